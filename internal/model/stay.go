package model

import (
	"cmp"
	"time"
)

// Habit is what a vehicle's last stay suggests of its next, where the timetable is silent. Its JSON is a stored form.
type Habit struct {
	Charger string `json:"charger,omitempty"`
	// Away is the time from the departure before that stay to its arrival.
	Away      time.Duration `json:"away_ns,omitempty"`
	EnergyKWh float64       `json:"energy_kwh,omitempty"`
}

// HabitOf learns from a stay that began at an arrival on the site's clock.
func (v *Vehicle) HabitOf(charger string, arrival time.Time, energyKWh float64) Habit {
	habit := Habit{Charger: charger, EnergyKWh: energyKWh}
	if before, found := v.Timetable.Previous(arrival); found && arrival.Sub(before.At) < 24*time.Hour {
		habit.Away = arrival.Sub(before.At)
	}
	return habit
}

// Stay is a vehicle's time at the site between two trips, as its timetable has it.
type Stay struct {
	// Arrival is zero, and NeedKWh 0, where neither timetable nor habit tells.
	Arrival   time.Time
	NeedKWh   float64
	Departure Departure
}

// NextStay returns the stay that ends with the first departure after an instant on the site's clock.
func (v *Vehicle) NextStay(after time.Time, habit Habit) (Stay, bool) {
	departure, found := v.Timetable.Next(after)
	if !found {
		return Stay{}, false
	}
	stay := Stay{Departure: departure, NeedKWh: cmp.Or(departure.EnergyKWh, habit.EnergyKWh)}
	if before, found := v.Timetable.Previous(departure.At); found {
		if stay.Arrival = before.Returns; stay.Arrival.IsZero() && habit.Away > 0 {
			stay.Arrival = before.At.Add(habit.Away)
		}
	}
	return stay, true
}

// DepartureGrace is how long after a departure a vehicle that is plugged in is still taken to be leaving on it.
const DepartureGrace = 30 * time.Minute

// Due returns the departure that a vehicle which is plugged in at an instant is charged for.
func (t *Timetable) Due(at time.Time) (Departure, bool) { return t.Next(at.Add(-DepartureGrace)) }
