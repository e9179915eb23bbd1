package sessions

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/column"
	"github.com/evenwatt/evenwatt/internal/model"
)

// fault is why a row cannot be used.
type fault struct{ reason, detail string }

func timeFault(what string, err error, detail string) *fault {
	if errors.Is(err, column.ErrNoTime) {
		return &fault{"no " + what, detail}
	}
	return &fault{what + " is " + err.Error(), detail}
}

// session reads one row. MaxKW is left 0 where the row gives none.
func (r *reader) session(row int) (s model.Session, f *fault) {
	if s.Arrival, s.Departure, f = r.stay(row); f != nil {
		return s, f
	}
	if s.EnergyKWh, f = r.energyKWh(row); f != nil {
		return s, f
	}
	if s.MaxKW, f = r.powerKW(row); f != nil {
		return s, f
	}
	if s.Priority, f = optional(r.priority, row, "priority", model.MaxPriority); f != nil {
		return s, f
	}
	if s.Discharge.MaxKW, f = optional(r.dischargePower, row, "discharge_kw", model.MaxSessionKW); f != nil {
		return s, f
	}
	if s.Discharge.SpareKWh, f = optional(r.spareEnergy, row, "spare_kwh", model.MaxSessionEnergyKWh); f != nil {
		return s, f
	}
	phases, f := optional(r.phases, row, "phases", 3)
	if f == nil && phases != math.Trunc(phases) {
		f = &fault{"phases is not 1, 2 or 3", r.phases.Show(row)}
	}
	if f != nil {
		return s, f
	}
	s.Phases = int(phases)
	s.ID, s.Charger = name(r.id.Text(row)), name(r.charger.Text(row))
	if s.Driver = r.driverID(row); r.spoke == nil || r.spoke(row) {
		s.StatedDeparture, s.StatedEnergyKWh = r.statedDeparture(row, s.Arrival), r.statedEnergyKWh(row)
	}
	return s, nil
}

func (r *reader) stay(row int) (arrival, departure time.Time, f *fault) {
	from, err := r.calendar.At(row, r.arrival)
	if err != nil {
		return arrival, departure, timeFault("arrival", err, r.arrival.Show(row))
	}
	arrival = from.Early
	show := func() string { return r.departure.Show(row) }
	switch {
	case r.duration != nil:
		show = func() string { return r.duration.Show(row) }
		hours, f := required(r.duration, row, "duration")
		if f != nil {
			return arrival, departure, f
		}
		hours = max(min(hours, 2*model.MaxStay.Hours()), 0)
		departure = arrival.Add(time.Duration(hours * float64(time.Hour)).Round(time.Second))
	case r.departure.Date == nil:
		return arrival, departure, &fault{reason: reasonNoDeparture}
	default:
		to, err := r.calendar.At(row, r.departure)
		if err != nil {
			return arrival, departure, timeFault("departure", err, show())
		}
		if r.departureIsClock && to.Late.Before(arrival) {
			to = to.NextDay()
		}
		// In the hour that autumn repeats, only the order of the two times tells which is meant.
		if departure = to.Early; !departure.After(arrival) && !to.Wall.Equal(from.Wall) {
			departure = to.Late
		}
		// A clock that was not put forward in spring must not turn the stay round.
		if from.Skipped && !departure.After(arrival) {
			departure = arrival.Add(to.Wall.Sub(from.Wall))
		}
	}
	if !departure.After(arrival) {
		return arrival, departure, &fault{"departure is not after arrival", r.arrival.Show(row) + ", " + show()}
	}
	if departure.Sub(arrival) > model.MaxStay {
		return arrival, departure, &fault{fmt.Sprintf("stay is longer than %.0f days", model.MaxStay.Hours()/24), show()}
	}
	return arrival, departure, nil
}

func (r *reader) statedDeparture(row int, arrival time.Time) time.Time {
	stated, err := r.calendar.At(row, r.stated)
	switch {
	case errors.Is(err, column.ErrNoTime):
	case err != nil:
		r.unreadableStated.Add(r.frame.Line(row))
	case !stated.Late.After(arrival) || stated.Late.Sub(arrival) > model.MaxStay:
		r.impossibleStated.Add(r.frame.Line(row))
	default:
		return stated.Late
	}
	return time.Time{}
}

func (r *reader) energyKWh(row int) (kWh float64, f *fault) {
	var show func(int) string
	switch {
	case r.meterStop != nil:
		var start, stop float64
		if start, f = required(r.meterStart, row, "meter reading"); f == nil {
			stop, f = required(r.meterStop, row, "meter reading")
		}
		// Rounding takes away what subtraction adds to large readings.
		kWh = math.Round((stop-start)*1e6) / 1e6
		show = func(row int) string { return r.meterStart.Show(row) + ", " + r.meterStop.Show(row) }
	case r.soc != nil && r.energy.IsMissing(row) && (r.energy == nil || !r.soc.IsMissing(row)):
		kWh, f = r.energyToTarget(row)
		show = func(row int) string { return r.capacity.Show(row) + ", " + r.soc.Show(row) }
	default:
		kWh, f = required(r.energy, row, "energy")
		show = r.energy.Show
	}
	switch {
	case f != nil:
	case kWh == 0:
		f = &fault{"zero energy", show(row)}
	case kWh < 0:
		f = &fault{"negative energy", show(row)}
	case !(kWh <= model.MaxSessionEnergyKWh):
		f = &fault{fmt.Sprintf("energy above %.0f kWh", model.MaxSessionEnergyKWh), show(row)}
	}
	return kWh, f
}

func (r *reader) energyToTarget(row int) (float64, *fault) {
	capacity, f := required(r.capacity, row, "capacity")
	if f != nil {
		return 0, f
	}
	if capacity < 0 {
		return 0, &fault{"negative capacity", r.capacity.Show(row)}
	}
	soc, f := share(r.soc, row)
	target := 1.0
	if f == nil && !r.targetSoC.IsMissing(row) {
		target, f = share(r.targetSoC, row)
	}
	return capacity * max(target-soc, 0), f
}

// powerKW is 0 where a row gives none. That leaves the row usable, unless the reading is strict and the cell dirty.
func (r *reader) powerKW(row int) (float64, *fault) {
	if _, ok := r.maxPower.At(row); ok || r.maxPower == nil {
		return optional(r.maxPower, row, "power", model.MaxSessionKW)
	}
	if r.frame.Options.Strict && (!r.maxPower.IsMissing(row) || strings.EqualFold(r.maxPower.Text(row), "NaN")) {
		return 0, &fault{"power is not a number", r.maxPower.Show(row)}
	}
	return 0, nil
}

func share(n *column.Numbers, row int) (float64, *fault) {
	value, f := required(n, row, "state of charge")
	if f == nil && (value < 0 || value > 1) {
		f = &fault{"state of charge is not between empty and full", n.Show(row)}
	}
	return value, f
}

func required(n *column.Numbers, row int, what string) (float64, *fault) {
	value, ok := n.At(row)
	switch {
	case ok:
		return value, nil
	case n.IsMissing(row):
		return 0, &fault{"no " + what, n.Show(row)}
	}
	return 0, &fault{what + " is not a number", n.Show(row)}
}

// optional returns 0 for a missing value.
func optional(n *column.Numbers, row int, what string, most float64) (float64, *fault) {
	if n.IsMissing(row) {
		return 0, nil
	}
	value, f := required(n, row, what)
	switch {
	case f != nil:
	case value < 0:
		f = &fault{"negative " + what, n.Show(row)}
	case value > most:
		f = &fault{fmt.Sprintf("%s above %g", what, most), n.Show(row)}
	}
	return value, f
}
