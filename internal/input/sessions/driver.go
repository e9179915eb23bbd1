package sessions

import (
	"regexp"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/column"
	h "github.com/evenwatt/evenwatt/internal/input/header"
	"github.com/evenwatt/evenwatt/internal/model"
)

const notADriver = notAName&^(h.Driver|h.Card) | h.Charger | h.Station | h.Space | h.Session | h.Area | h.Stated

var (
	// A person is preferred to a card, of which one person may have several.
	driverRules = []rule{
		{Needs: needs{h.Driver}, Never: notADriver, Likes: h.ID, Plain: true, Fits: isFilled},
		{Needs: needs{h.Card}, Never: notADriver &^ h.Session, Likes: h.ID, Plain: true, Fits: isFilled},
		{Needs: needs{h.Driver | h.Card, h.ID}, Never: notADriver, Fits: isFilled},
		{Needs: needs{h.Vehicle, h.ID}, Never: notADriver, Plain: true, Fits: isFilled},
	}
	statedEnergyRules = []rule{
		{Needs: needs{h.Stated, h.Energy | h.EnergyUnit}, Never: notEnergy &^ h.Driver, Fits: hasNumbers},
		{Needs: needs{h.Stated, h.Energy | h.EnergyUnit}, Never: notEnergy, Plain: true},
	}
)

// findDriver lets a vehicle's id serve both as the session's name and as the driver.
func (l *layout) findDriver(a *column.Assignment) {
	l.driver = a.Find(column.Driver, driverRules...)
	if !a.IsSettled(column.Driver) && l.id != nil && l.id.Has(h.Vehicle) && !l.id.Has(h.Session) {
		l.driver = l.id
		a.Set(column.Driver, l.id)
	}
}

// findStatedEnergy leaves a requested energy to be the session's own where the file gives no other.
func (l *layout) findStatedEnergy(f *column.Frame, a *column.Assignment) {
	delivered := energyRules[0]
	delivered.Never |= h.Stated
	var rules []rule
	if a.Find(column.Energy) != nil || len(f.Best(delivered, meterStopRule)) > 0 {
		rules = statedEnergyRules
	}
	l.statedEnergy = f.Numbers(column.StatedEnergy, a.Find(column.StatedEnergy, rules...))
}

// ACN-Data flattened to CSV has a driver's statements in one cell, as a list in JSON or Python.
var (
	firstRequestedKWh       = regexp.MustCompile(`kWhRequested['"]: *([\d.]+)`)
	firstRequestedDeparture = regexp.MustCompile(`requestedDeparture['"]: *['"]([^'"]+)`)
)

// findUserInputs is only for a file whose statements have no columns of their own.
func (l *layout) findUserInputs(f *column.Frame, a *column.Assignment) {
	inputs := f.Named("userInputs")
	if inputs == nil || !inputs.IsFilled() {
		return
	}
	if !a.IsSettled(column.StatedEnergy) {
		a.Set(column.StatedEnergy, f.Extract(inputs, "kWhRequested", firstRequestedKWh))
		l.statedEnergy = f.Numbers(column.StatedEnergy, a.Find(column.StatedEnergy))
	}
	if !a.IsSettled(column.StatedDeparture) {
		a.Set(column.StatedDeparture, f.Extract(inputs, "requestedDeparture", firstRequestedDeparture))
		l.stated.Date = a.Find(column.StatedDeparture)
	}
}

// driverID is empty for the placeholders that exports write for anyone unknown, who must not count as one person.
func (r *reader) driverID(row int) string {
	id := name(r.driver.Text(row))
	switch strings.ToLower(strings.TrimLeft(id, "0")) {
	case "", ".0", "anonymous", "anonym", "unknown", "unbekannt", "guest", "gast":
		return ""
	}
	return id
}

// statedEnergyKWh is 0 where the driver said nothing.
func (r *reader) statedEnergyKWh(row int) float64 {
	if r.statedEnergy.IsMissing(row) {
		return 0
	}
	kWh, ok := r.statedEnergy.At(row)
	if !ok || kWh < 0 || kWh > model.MaxSessionEnergyKWh {
		r.badStatedEnergy.Add(r.frame.Line(row))
		return 0
	}
	return kWh
}
