package sessions

import (
	"slices"

	"github.com/evenwatt/evenwatt/internal/input/column"
	"github.com/evenwatt/evenwatt/internal/input/form"
	h "github.com/evenwatt/evenwatt/internal/input/header"
)

// layout says where a file keeps each part of a session. Most of it may be nil.
type layout struct {
	id, charger, driver        *column.Column
	arrival, departure, stated column.When
	// departureIsClock is set where the departure has no date of its own.
	departureIsClock bool
	// spoke is false for a row whose stated columns are not the driver's words. Where it is nil, all are.
	spoke func(row int) bool

	duration, chargingTime        *column.Numbers
	energy, meterStart, meterStop *column.Numbers
	statedEnergy                  *column.Numbers
	capacity, soc, targetSoC      *column.Numbers
	dischargePower, spareEnergy   *column.Numbers
	maxPower, phases, priority    *column.Numbers
}

type (
	rule  = column.Rule
	needs = []h.Concept
)

const (
	begins   = h.Start | h.Arrive
	ends     = h.End | h.Leave
	money    = h.Price | h.Cost
	measured = h.Energy | h.EnergyUnit | h.Power | h.Meter | h.Value | h.SoC | h.Battery
	notATime = measured | money | h.Duration | h.Zone | h.Idle
	notAName = measured | money | h.PowerUnit | h.Duration | h.Date | h.Time | begins | ends | h.Other
)

var (
	hasDates     = (*column.Column).HasDates
	hasClocks    = (*column.Column).HasOnlyClocks
	hasNumbers   = (*column.Column).HasNumbers
	hasDurations = (*column.Column).HasDurations
	isFilled     = (*column.Column).IsFilled
)

// A role's last rule takes a plain header whatever its values, so that bad values are reported by their line.
var (
	arrivalRules = []rule{
		{Needs: needs{begins | h.Connect}, Never: notATime | ends, Likes: h.Arrive | h.Connect | h.Time, Dislikes: h.Stated | h.Other, Fits: hasDates},
		{Needs: needs{h.Date | h.Time | h.Created}, Never: notATime | ends | h.Other, Likes: h.Created | h.Time, Fits: hasDates},
		{Needs: needs{begins}, Never: notATime | ends | h.Other, Likes: h.Arrive, Plain: true},
	}
	departureRule      = rule{Needs: needs{ends}, Never: notATime, Likes: h.Leave | h.Connect | h.Time, Dislikes: h.Stated | h.Other, Fits: hasDates}
	plainDepartureRule = rule{Needs: needs{ends}, Never: notATime | h.Other, Likes: h.Leave, Dislikes: h.Stated, Plain: true}
	arrivalClockRules  = []rule{
		{Needs: needs{begins}, Never: notATime | ends, Likes: h.Arrive, Dislikes: h.Stated, Fits: hasClocks},
		{Needs: needs{h.Time}, Never: notATime | ends | h.Charging | h.Connect | h.Total, Fits: hasClocks, Plain: true},
		{Needs: needs{begins, h.Time}, Never: notATime | ends, Fits: isFilled, Plain: true},
	}
	departureClockRules = []rule{
		{Needs: needs{ends}, Never: notATime, Likes: h.Leave, Dislikes: h.Stated, Fits: hasClocks},
		{Needs: needs{ends, h.Time}, Never: notATime, Fits: isFilled, Plain: true},
	}
	statedRules = []rule{
		{Needs: needs{ends, h.Stated}, Never: notATime, Likes: h.Leave, Fits: hasDates},
		{Needs: needs{h.Leave, h.Stated}, Never: notATime, Plain: true},
	}
	notAStay      = measured | money | h.Start | ends | h.Idle | h.Stated | h.Other | h.Zone
	durationRules = []rule{
		{Needs: needs{h.Duration | h.Time | h.TimeUnit, h.Connect | h.Session}, Never: notAStay, Likes: h.Connect | h.Duration, Fits: hasDurations},
		{Needs: needs{h.Duration}, Never: notAStay | h.Charging, Likes: h.Total, Fits: hasDurations},
		{Needs: needs{h.Total, h.Time}, Never: notAStay | h.Charging, Fits: hasDurations},
	}
	chargingTimeRule = rule{Needs: needs{h.Charging, h.Duration | h.Time}, Never: notAStay | h.Arrive, Fits: hasDurations}

	notEnergy   = money | h.MoneyUnit | h.Meter | h.Capacity | h.SoC | h.PowerUnit | h.Duration | h.Other | h.Mean | h.Max | h.Solar | begins | ends
	energyRules = []rule{
		{Needs: needs{h.Energy | h.EnergyUnit}, Never: notEnergy, Likes: h.Energy | h.EnergyUnit | h.Delivered | h.Total, Dislikes: h.Stated | h.Battery, Fits: hasNumbers},
		// Some exports write kW where they mean kWh.
		{Needs: needs{h.Energy}, Never: notEnergy&^h.PowerUnit | h.Power, Fits: hasNumbers},
		{Needs: needs{h.Energy | h.EnergyUnit}, Never: notEnergy, Dislikes: h.Stated, Plain: true},
	}
	// vagueEnergyRules come after the meter readings: "kWh tot.", "Energy to vehicle", "Demand".
	vagueEnergyRules = []rule{
		{Needs: needs{h.Energy | h.EnergyUnit}, Never: notEnergy &^ (h.Start | h.End), Dislikes: h.Stated | h.Battery, Fits: hasNumbers},
		{Needs: needs{h.Delivered | h.Load}, Never: notEnergy | h.Power | h.Time, Fits: hasNumbers, Plain: true},
	}
	reading        = h.Meter | h.Value | h.Energy | h.EnergyUnit
	meterStartRule = rule{Needs: needs{begins, reading}, Never: ends | money | h.SoC | h.Battery, Likes: h.Meter, Fits: hasNumbers}
	meterStopRule  = rule{Needs: needs{ends, reading}, Never: begins | money | h.SoC | h.Battery, Likes: h.Meter, Fits: hasNumbers}
	capacityRules  = []rule{
		{Needs: needs{h.Capacity}, Never: h.Power | h.PowerUnit, Likes: h.Battery | h.EnergyUnit},
		{Needs: needs{h.Battery, h.EnergyUnit}, Never: begins | ends},
	}
	socRule    = rule{Needs: needs{h.SoC}, Never: ends | h.Target | h.Stated | h.Max, Likes: begins}
	targetRule = rule{Needs: needs{h.SoC, ends | h.Target | h.Stated}, Likes: h.Target}

	notPower   = money | h.Mean | h.EnergyUnit | h.Energy | h.Other | h.Time | h.Date | h.Solar
	powerRules = []rule{
		{Needs: needs{h.Power | h.PowerUnit}, Never: notPower, Likes: h.Max | h.Power, Dislikes: h.Stated | h.Charger | h.Station, Fits: hasNumbers},
		{Needs: needs{h.Power | h.PowerUnit, h.Max}, Never: notPower, Plain: true},
	}
	chargerRules = []rule{
		{Needs: needs{h.Charger | h.Space}, Never: notAName, Likes: h.Space | h.ID, Fits: isFilled},
		{Needs: needs{h.Station}, Never: notAName, Likes: h.ID, Fits: isFilled},
	}
	notAnID = notAName | h.Charger | h.Station | h.Space | h.Phases
	idRules = []rule{
		{Needs: needs{h.Session}, Never: notAnID, Likes: h.ID, Fits: isFilled},
		{Needs: needs{h.ID}, Never: notAnID, Plain: true, Fits: isFilled},
	}
)

var roles = []column.Role{
	column.ID, column.Charger, column.Arrival, column.ArrivalTime, column.Departure, column.DepartureTime, column.StatedDeparture,
	column.Duration, column.ChargingTime, column.Energy, column.MeterStart, column.MeterStop, column.Capacity, column.SoC,
	column.TargetSoC, column.MaxPower, column.Phases, column.Priority, column.TimeZone, column.Driver, column.StatedEnergy,
	column.DischargePower, column.SpareEnergy,
}

// Resembles reports whether a table's headers are those of sessions rather than of a series.
func Resembles(f *column.Frame) bool {
	has := func(rules ...rule) bool { return len(f.Best(rules...)) > 0 }
	hasEnergy := has(energyRules...) || has(meterStopRule)
	return has(rule{Needs: needs{h.Arrive | h.Leave | h.Session | h.Charger | h.Connect}, Never: h.Power | h.PowerUnit}) ||
		hasEnergy && (has(departureRule, departureClockRules[0], chargingTimeRule) || has(durationRules...))
}

func findLayout(f *column.Frame) (*layout, error) {
	if err := f.Expect(form.Sessions, column.Arrival); err != nil {
		return nil, err
	}
	a, err := f.Assign(roles...)
	if err != nil {
		return nil, err
	}
	l := &layout{dischargePower: findByName(f, a, column.DischargePower), spareEnergy: findByName(f, a, column.SpareEnergy)}
	if err := l.findTimes(f, a); err != nil {
		return nil, err
	}
	if err := l.findEnergy(f, a); err != nil {
		return nil, err
	}
	l.maxPower = f.Numbers(column.MaxPower, a.Find(column.MaxPower, powerRules...))
	l.phases = findCount(f, a, column.Phases, h.Phases)
	l.priority = findCount(f, a, column.Priority, h.Priority)
	l.charger = a.Find(column.Charger, chargerRules...)
	l.id = a.Find(column.ID, idRules...)
	l.findDriver(a)
	l.findUserInputs(f, a)
	l.spoke = f.RowTest(f.Known.StatedWhere)
	return l, nil
}

// findByName is for a column that only our own files have, under the name of its role.
func findByName(f *column.Frame, a *column.Assignment, role column.Role) *column.Numbers {
	if c := f.Named(string(role)); c != nil && !a.IsSettled(role) {
		a.Set(role, c)
	}
	return f.Numbers(role, a.Find(role))
}

// findCount passes over a column of words, such as "high", which would make every row dirty.
func findCount(f *column.Frame, a *column.Assignment, role column.Role, concept h.Concept) *column.Numbers {
	named := rule{Needs: needs{concept}, Never: notAName, Plain: true, Fits: hasNumbers}
	found := a.Find(role, named)
	named.Fits = isFilled
	if others := f.Best(named); !a.IsSettled(role) && len(others) > 0 {
		f.Notef("%s does not hold numbers, and was left out", column.Names(others))
	}
	return f.Numbers(role, found)
}

func (l *layout) findTimes(f *column.Frame, a *column.Assignment) error {
	if l.arrival.Date = a.Find(column.Arrival, arrivalRules...); l.arrival.Date == nil {
		return f.Missing(column.Arrival, "the arrival")
	}
	clockOf := func(date *column.Column, role column.Role, rules []rule) *column.Column {
		if date != nil && (date.HasTimesOfDay() || !date.HasDates()) {
			rules = nil
		}
		return a.Find(role, rules...)
	}
	clockRules := arrivalClockRules
	// "Connected time" is a duration, unless a "disconnected time" stands beside it.
	if len(f.Best(rule{Needs: needs{h.Leave}, Never: notATime, Fits: hasClocks})) > 0 {
		clockRules = append(slices.Clone(clockRules), rule{Needs: needs{h.Connect}, Never: notATime | ends, Fits: hasClocks})
	}
	l.arrival.Clock = clockOf(l.arrival.Date, column.ArrivalTime, clockRules)
	if a.Find(column.Duration) == nil {
		l.departure.Date = a.Find(column.Departure, departureRule)
		if l.departure.Date == nil {
			l.departure.Clock = a.Find(column.DepartureTime, departureClockRules[0])
		} else {
			l.departure.Clock = clockOf(l.departure.Date, column.DepartureTime, departureClockRules)
		}
	}
	if l.departure.Date != nil && l.departure.Date.HasOnlyClocks() {
		l.departure.Date, l.departure.Clock = nil, l.departure.Date
	}
	if l.departure.Date == nil && l.departure.Clock != nil {
		l.departure.Date, l.departureIsClock = l.arrival.Date, true
	}
	if l.departure.Date == nil || l.departureIsClock || a.Find(column.Duration) != nil {
		l.duration = f.Numbers(column.Duration, a.Find(column.Duration, durationRules...))
	}
	if l.departure.Date == nil && l.duration == nil {
		l.departure.Date = a.Find(column.Departure, plainDepartureRule)
	}
	l.stated.Date = a.Find(column.StatedDeparture, statedRules...)
	l.findChargingTime(f, a)
	if l.departure.Date == nil && l.duration == nil && l.chargingTime == nil {
		return f.Missing(column.Departure, "the departure (or the duration of the stay)")
	}
	l.arrival.Zone = a.Find(column.TimeZone, rule{Needs: needs{h.Zone}, Never: ends})
	l.departure.Zone, l.stated.Zone = l.arrival.Zone, l.arrival.Zone
	if own := f.Best(rule{Needs: needs{h.Zone, ends}}); len(own) > 0 && l.arrival.Zone != nil {
		l.departure.Zone = own[0]
	}
	return nil
}

// findChargingTime looks for the column only where it is of use: to judge power, or to explain a missing departure.
func (l *layout) findChargingTime(f *column.Frame, a *column.Assignment) {
	var rules []rule
	if len(f.Best(powerRules...)) == 0 || (l.departure.Date == nil && l.duration == nil) {
		rules = []rule{chargingTimeRule}
	}
	l.chargingTime = f.Numbers(column.ChargingTime, a.Find(column.ChargingTime, rules...))
}

func (l *layout) findEnergy(f *column.Frame, a *column.Assignment) error {
	mapped := func(role column.Role) bool { return a.Find(role) != nil }
	available := func(role column.Role, rules ...rule) bool {
		return mapped(role) || (!a.IsSettled(role) && len(f.Best(rules...)) > 0)
	}
	l.findStatedEnergy(f, a)
	energy := a.Find(column.Energy)
	if !mapped(column.MeterStop) && !mapped(column.SoC) {
		energy = a.FindExact(column.Energy, energyRules...)
	}
	l.energy = f.Numbers(column.Energy, energy)
	if energy == nil {
		if available(column.MeterStart, meterStartRule) && available(column.MeterStop, meterStopRule) {
			l.meterStart, l.meterStop = f.Meters(a.Find(column.MeterStart, meterStartRule), a.Find(column.MeterStop, meterStopRule))
			return nil
		}
	}
	// Rows of one file may give either an energy or a state of charge.
	if energy == nil || f.HasGaps(energy) {
		if available(column.Capacity, capacityRules...) && available(column.SoC, socRule) {
			l.capacity = f.Numbers(column.Capacity, a.Find(column.Capacity, capacityRules...))
			l.soc = f.Numbers(column.SoC, a.Find(column.SoC, socRule))
			l.targetSoC = f.Numbers(column.TargetSoC, a.Find(column.TargetSoC, targetRule))
		}
	}
	if l.energy == nil && l.soc == nil {
		l.energy = f.Numbers(column.Energy, a.Find(column.Energy, vagueEnergyRules...))
	}
	if l.energy == nil && l.soc == nil {
		return f.Missing(column.Energy, "the energy (energy_kwh, two meter readings, or capacity_kwh with soc)")
	}
	return nil
}
