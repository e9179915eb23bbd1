package model

import (
	"errors"
	"fmt"
	"slices"
	"time"
)

// Limits on a timetable: a year of dated departures, two a day.
const (
	MaxTrips   = 750
	MaxDaysOff = 400
	// TimetableDays is how far ahead a departure is looked for.
	TimetableDays = 30
)

// Timetable says when a vehicle leaves, and with what. Its times and dates are on the site's clock.
type Timetable struct {
	Trips []Trip `json:"trips,omitempty"`
	// Except lists the days on which the weekly trips do not run.
	Except []DateRange `json:"except,omitempty"`
}

// Trip is a line of a timetable.
type Trip struct {
	// Days has bit d set for time.Weekday(d); 0 means every day.
	Days uint8 `json:"days,omitempty"`
	// Date, as 2006-01-02, makes this a single trip. It replaces that day's weekly ones.
	Date string `json:"date,omitempty"`
	// Minute is the departure, counted from midnight.
	Minute int `json:"minute"`
	// AwayMinutes is the time on the clock until the vehicle is back; 0 where that is not known.
	AwayMinutes int `json:"away_minutes,omitempty"`
	// EnergyKWh is to be charged before the trip. With SoCPercent, it stands in until a charger reports the state of
	// charge.
	EnergyKWh  float64 `json:"energy_kwh,omitempty"`
	SoCPercent float64 `json:"soc_percent,omitempty"`
}

// DateRange includes both its dates, each as 2006-01-02.
type DateRange struct {
	From string `json:"from"`
	To   string `json:"to"`
}

// Departure is a trip on one day.
type Departure struct {
	At time.Time
	// Returns is zero where the timetable does not say.
	Returns               time.Time
	EnergyKWh, SoCPercent float64
}

// Validate says which key is wrong, if one is.
func (t *Trip) Validate() error {
	switch {
	case t.Date != "" && t.Days != 0:
		return errors.New("date and days exclude each other")
	case !within(t.EnergyKWh, 0, MaxSessionEnergyKWh):
		return fmt.Errorf("energy_kwh is %g; it must be above 0 and at most %g", t.EnergyKWh, float64(MaxSessionEnergyKWh))
	case !within(t.SoCPercent, 0, 100):
		return fmt.Errorf("soc_percent is %g; it must be above 0 and at most 100", t.SoCPercent)
	case t.SoCPercent > 0 && t.SoCPercent <= 1:
		return fmt.Errorf("soc_percent is %g; write a percentage, such as 80", t.SoCPercent)
	case t.EnergyKWh == 0 && t.SoCPercent == 0:
		return errors.New("a departure needs energy_kwh or soc_percent")
	}
	return nil
}

// Validate says which key is wrong, if one is.
func (t *Timetable) Validate() error {
	switch {
	case len(t.Trips) > MaxTrips:
		return fmt.Errorf("departs lists %d departures; the limit is %d", len(t.Trips), MaxTrips)
	case len(t.Except) > MaxDaysOff:
		return fmt.Errorf("except lists %d dates; the limit is %d", len(t.Except), MaxDaysOff)
	}
	for i := range t.Trips {
		trip := &t.Trips[i]
		if err := trip.Validate(); err != nil {
			return err
		}
		if slices.ContainsFunc(t.Trips[:i], trip.coincidesWith) {
			return fmt.Errorf("departs has two departures at %02d:%02d on the same day", trip.Minute/60, trip.Minute%60)
		}
	}
	return nil
}

func (t *Trip) coincidesWith(other Trip) bool {
	return t.Minute == other.Minute && t.Date == other.Date && (t.Days == 0 || other.Days == 0 || t.Days&other.Days != 0)
}

// On returns the departures of the day that holds an instant, in order. The instant's location is the clock.
func (t *Timetable) On(day time.Time) (departures []Departure) {
	date := day.Format(time.DateOnly)
	isWeekly := !slices.ContainsFunc(t.Trips, func(trip Trip) bool { return trip.Date == date }) &&
		!slices.ContainsFunc(t.Except, func(off DateRange) bool { return off.From <= date && date <= off.To })
	for i := range t.Trips {
		trip := &t.Trips[i]
		if trip.Date != date && (!isWeekly || trip.Date != "" || trip.Days != 0 && trip.Days&(1<<day.Weekday()) == 0) {
			continue
		}
		departure := Departure{At: atMinute(day, trip.Minute), EnergyKWh: trip.EnergyKWh, SoCPercent: trip.SoCPercent}
		if trip.AwayMinutes > 0 {
			departure.Returns = atMinute(day, trip.Minute+trip.AwayMinutes)
		}
		departures = append(departures, departure)
	}
	slices.SortFunc(departures, func(a, b Departure) int { return a.At.Compare(b.At) })
	return departures
}

// Next returns the first departure after an instant, within TimetableDays. The instant's location is the clock.
func (t *Timetable) Next(after time.Time) (Departure, bool) {
	for days := 0; days < TimetableDays && len(t.Trips) > 0; days++ {
		for _, departure := range t.On(noon(after, days)) {
			if departure.At.After(after) {
				return departure, true
			}
		}
	}
	return Departure{}, false
}

// Previous returns the last departure before an instant, within TimetableDays.
func (t *Timetable) Previous(before time.Time) (Departure, bool) {
	for days := 0; days < TimetableDays && len(t.Trips) > 0; days++ {
		for _, departure := range slices.Backward(t.On(noon(before, -days))) {
			if departure.At.Before(before) {
				return departure, true
			}
		}
	}
	return Departure{}, false
}

// noon stands for a day, since no clock change skips it.
func noon(from time.Time, daysLater int) time.Time {
	year, month, day := from.Date()
	return time.Date(year, month, day+daysLater, 12, 0, 0, 0, from.Location())
}

// atMinute is when a day's clock shows a time. One that a clock change skips or repeats gives the earlier of its two
// readings, so that a vehicle is ready too soon rather than too late.
func atMinute(day time.Time, minute int) time.Time {
	year, month, date := day.Date()
	wall := time.Date(year, month, date, 0, minute, 0, 0, time.UTC)
	reading := func(offsetAt time.Time) (at time.Time, exists bool) {
		_, offset := offsetAt.In(day.Location()).Zone()
		at = wall.Add(-time.Duration(offset) * time.Second).In(day.Location())
		_, actual := at.Zone()
		return at, actual == offset
	}
	before, beforeExists := reading(wall.AddDate(0, 0, -1))
	after, afterExists := reading(wall.AddDate(0, 0, 1))
	switch {
	case beforeExists == afterExists:
		return Earlier(before, after)
	case beforeExists:
		return before
	}
	return after
}
