package core

import (
	"log/slog"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/safety"
	"github.com/evenwatt/evenwatt/internal/model"
)

// DimmingKind is that of the stored documents which hold a Dimming each. Their names sort by time.
const DimmingKind = "section_14a"

// The inputs by which the §14a signal comes. Each has a limit of its own, with its name as the id.
const (
	ByContact = "contact"
	// BySilence stands in for a contact that cannot be read.
	BySilence = "silent_contact"
	ByAPI     = "api"
	ByMQTT    = "mqtt"
)

// After a signal the limit rises in steps, so that a street's sites do not all return to full power at once.
const (
	releaseID     = "release-"
	releaseSteps  = 2
	releaseLength = 5 * time.Minute
)

// Dim is a §14a signal from one input. It lasts until that input ends it, or until Until.
type Dim struct {
	Input string
	IsOn  bool
	// MaxKW is nil for the site's own figure.
	MaxKW *float64
	Until time.Time
}

func (e Dim) apply(c *Core) error {
	err := c.setSignal(e)
	c.recordDimming()
	return err
}

func (c *Core) setSignal(e Dim) error {
	held := slices.IndexFunc(*c.limits, func(l model.Limit) bool { return isSignal(l) && l.ID == e.Input })
	if !e.IsOn {
		c.dropLimits(func(l model.Limit) bool { return isSignal(l) && l.ID == e.Input })
		return nil
	}
	limit := model.Limit{ID: e.Input, Source: model.LimitSection14a, Until: e.Until, ChargersOnly: true, MaxKW: c.site.DimmedKW()}
	if e.MaxKW != nil {
		limit.MaxKW = *e.MaxKW
	}
	if held >= 0 && (*c.limits)[held].MaxKW == limit.MaxKW && (*c.limits)[held].Until.Equal(limit.Until) {
		return nil
	}
	return SetLimit{limit}.apply(c)
}

func isSignal(l model.Limit) bool {
	return l.Source == model.LimitSection14a && !strings.HasPrefix(l.ID, releaseID)
}

// ContactRead is the state of the §14a contact, or why it cannot be read.
type ContactRead struct {
	Signals bool
	Err     error
}

func (e ContactRead) apply(c *Core) error {
	d := &c.dimming
	c.out.IsChanged = (e.Err == nil) != (d.contactErr == nil)
	if d.contactErr == nil {
		d.silentSince = c.now
	}
	if d.contactErr = e.Err; e.Err != nil {
		return nil //nolint:nilerr // The event is taken in: it is the contact that failed.
	}
	if err := c.setSignal(Dim{Input: ByContact, IsOn: e.Signals}); err != nil {
		return err
	}
	return Dim{Input: BySilence}.apply(c)
}

// Dimming is the record of one time for which the chargers were dimmed.
type Dimming struct {
	From time.Time `json:"from"`
	// Until is zero while it lasts.
	Until  time.Time `json:"until,omitzero"`
	Inputs []string  `json:"inputs"`
	MaxKW  float64   `json:"max_kw"`
	// MetAt is when the chargers' draw from the grid was first within the limit, and HighestKW its peak from then on.
	MetAt     time.Time `json:"met_at,omitzero"`
	HighestKW float64   `json:"highest_kw"`
}

type dimming struct {
	// record is nil while there is no signal.
	record     *Dimming
	storedJSON string
	// silentSince is when the contact began to fail with contactErr.
	contactErr  error
	silentSince time.Time
}

// watchDimming follows what the passing of time does to the signal.
func (c *Core) watchDimming() {
	contact, d := c.site.Live.Contact(), &c.dimming
	switch {
	case contact == nil:
		d.contactErr = nil
		c.dropLimits(func(l model.Limit) bool { return isSignal(l) && (l.ID == ByContact || l.ID == BySilence) })
	case d.contactErr != nil && contact.WhenSilent != "keep" && c.now.Sub(d.silentSince) >= model.ContactPatience:
		_ = c.setSignal(Dim{Input: BySilence, IsOn: true}) // The site's own figure is valid.
	}
	c.recordDimming()
}

// recordDimming begins a new record whenever the limit changes.
func (c *Core) recordDimming() {
	d, maxKW := &c.dimming, model.Unlimited()
	var inputs []string
	for _, limit := range *c.limits {
		if isSignal(limit) {
			maxKW, inputs = min(maxKW, limit.MaxKW), append(inputs, limit.ID)
		}
	}
	if d.record != nil && d.record.MaxKW != maxKW {
		d.record.Until = c.now
		c.storeDimming()
		c.release(d.record.MaxKW, maxKW)
		d.record = nil
	}
	if inputs == nil {
		return
	}
	if d.record == nil {
		d.record = &Dimming{From: c.now, MaxKW: maxKW}
	}
	d.record.Inputs = slices.Compact(slices.Sorted(slices.Values(append(inputs, d.record.Inputs...))))
	// Tenths are enough, and keep a restless reading from being stored each second.
	drawKW := math.Round(c.chargersFromGridKW()*10) / 10
	if d.record.MetAt.IsZero() && drawKW <= maxKW+0.05 {
		d.record.MetAt = c.now
	}
	if !d.record.MetAt.IsZero() {
		d.record.HighestKW = max(d.record.HighestKW, drawKW)
	}
	c.storeDimming()
}

func (c *Core) storeDimming() {
	const sortable = "2006-01-02T15:04:05.000000000Z"
	c.storeDocument(DimmingKind, c.dimming.record.From.UTC().Format(sortable), c.dimming.record, &c.dimming.storedJSON)
}

// release follows the end of a signal with limits that rise towards what the chargers could take.
func (c *Core) release(fromKW, nextSignalKW float64) {
	if nextSignalKW != model.Unlimited() {
		return
	}
	fullKW := 0.0
	for _, ch := range c.chargers {
		fullKW += ch.profiles.Outlet.MaxKW * float64(len(ch.connectors))
	}
	fullKW = min(fullKW, c.limitKW(safety.Instant(c.now), nil))
	c.note(slog.LevelInfo, "the §14a signal has ended")
	for step := 1; step <= releaseSteps && fullKW > fromKW; step++ {
		c.putLimit(model.Limit{
			ID: releaseID + strconv.Itoa(step), Source: model.LimitSection14a, ChargersOnly: true,
			From: c.now, Until: c.now.Add(releaseLength * time.Duration(step) / releaseSteps),
			MaxKW: fromKW + (fullKW-fromKW)*float64(step)/(releaseSteps+1),
		})
	}
}

// chargersFromGridKW is the chargers' draw, less the solar power that the building leaves.
func (c *Core) chargersFromGridKW() float64 {
	now := safety.Instant(c.now)
	kw := min(c.conditions(now).BaseKW, 0)
	for _, ch := range c.chargers {
		for _, cn := range ch.connectors {
			// A reading from before a cut must not be added to the limit of a vehicle that was given its room.
			kw += min(cn.likelyKW(c.now), cn.profiles.BoundKW(now)+cn.profiles.OnePhaseBoundKW(now))
		}
	}
	return max(kw, 0)
}

// restoreDimming takes up a record that a restart interrupted.
func (c *Core) restoreDimming(decode func(any) error) error {
	var record Dimming
	err := decode(&record)
	if err == nil && record.Until.IsZero() {
		c.dimming.record = &record
	}
	return err
}

func (c *Core) warnOfContact(warn warnFunc) {
	// A contact on MQTT is not known in the first moments after a start.
	const grace = 5 * time.Second
	if d, contact := &c.dimming, c.site.Live.Contact(); contact != nil && d.contactErr != nil && c.now.Sub(d.silentSince) >= grace {
		outcome := "after two minutes of that the chargers are dimmed"
		if contact.WhenSilent == "keep" {
			outcome = "its last state holds"
		}
		warn(ContactSilent, "", "the §14a contact cannot be read, and %s: %v", outcome, d.contactErr)
	}
}

// IsDimmed reports whether a §14a signal is in force.
func (s *State) IsDimmed() bool { return slices.ContainsFunc(s.Limits, isSignal) }
