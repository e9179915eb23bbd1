package storage

import (
	"math"
	"slices"
	"time"
)

const (
	// Until a similar day has been seen, a busy spell is taken to last this long, and always leastHoursLeft more.
	busyHours, leastHoursLeft = 11, 1.5
	// A kind of day that has not been seen yet is prepared for as if it brought this many times the highest load so far.
	unknownDayFactor = 3
	// surpriseHours is the time over which a load above an earlier day's is expected to fade by a factor of e.
	surpriseHours = 4
	// The reserve allows for a peak that lasts lateWindows longer than on any similar day.
	lateWindows = 2
	// reserveShare of the capacity is kept, beyond what any scenario needs, for a peak that none foresees.
	reserveShare = 0.05
)

// Smart holds the lowest peak that it can be sure of, and trades the energy that this leaves over between cheap and
// dear hours. It plans a day ahead, from the loads of similar days. Its zero value knows no days yet.
type Smart struct {
	history history
	outlook outlook
	value   value
}

// outlook is what is expected of the horizon. It is worked out once in each demand window.
type outlook struct {
	prices
	// days are the loads of similar days, and persistingKW the load that follows from the vehicles present.
	days         []profile
	persistingKW profile
	// adjusted are the days as they would go on from the present load. Energy is traded on their mean, expectedKW.
	adjusted   []profile
	expectedKW profile
	// levelKW is the peak to hold where it is above what is paid for, and limitKW the connection's.
	levelKW, limitKW float64
	// endKWh is the energy to have at the end of the horizon, as far as it fits.
	endKWh float64
	// reserveKWh is the energy that the level needs at the end of the first window.
	reserveKWh float64
}

// Observe tells the site's load without the batteries over a span that has passed. Spans come in order.
func (s *Smart) Observe(from, to time.Time, loadKW float64) { s.history.add(from, to, loadKW) }

// TargetKW implements Rule.
func (s *Smart) TargetKW(o *Observation, bank *Bank) float64 {
	c := cycling{bank.MaxKW, bank.MaxKW, bank.OneWay, bank.OneWay, bank.WearPerKWh}
	if s.look(o, bank.ImportLimitKW) {
		s.outlook.chooseLevel(bank)
		s.outlook.chooseReserve(bank)
		s.valueEnergy(&c, bank.CapacityKWh)
	}
	capKW := min(max(o.importUpTo(max(s.outlook.levelKW, o.paidKW(s.outlook.window))), 0), bank.ImportLimitKW)
	hours := o.hours()
	now := market{hours, o.Tariff.MeanPrice(o.From, o.To), o.Tariff.ExportPerKWh, o.LoadKW, capKW}
	options := now.options(&c)
	changeKWh := max(s.value.best(&options, bank.UsableKWh), s.outlook.reserveKWh-bank.UsableKWh)
	return min(c.kw(changeKWh, hours), capKW-o.LoadKW)
}

// look brings the outlook up to date, and reports whether it had to.
func (s *Smart) look(o *Observation, limitKW float64) bool {
	l := &s.outlook
	if !l.update(o) {
		return false
	}
	l.limitKW = limitKW
	var coversTomorrow bool
	if l.days, coversTomorrow = s.history.similarDays(l.days[:0], l.window, o.Tariff.Local); coversTomorrow {
		l.endKWh = 0
	} else {
		l.endKWh = unknownDayFactor * max(s.history.highestKW(), o.LoadKW) * busyHours
	}
	l.adjusted, l.expectedKW, l.persistingKW = l.adjusted[:0], profile{}, s.persisting(o)
	for _, loads := range l.days {
		surpriseKW, fade := o.LoadKW-loads[0], math.Exp(-windowHours/surpriseHours)
		for w := range loads {
			loads[w] += surpriseKW
			l.expectedKW[w] += loads[w] / float64(len(l.days))
			surpriseKW *= fade
		}
		l.adjusted = append(l.adjusted, loads)
	}
	if len(l.days) == 0 {
		l.expectedKW = l.persistingKW
	}
	return true
}

// persisting is the scenario in which the building's load stays as it is, and the vehicles' lasts until those
// present are full, or longer where no similar day says when it ends.
func (s *Smart) persisting(o *Observation) (loads profile) {
	hours := 0.0
	if o.ChargingKW > 0 {
		hours = o.NeedKWh / o.ChargingKW
	}
	if len(s.outlook.days) == 0 {
		hours = max(hours+leastHoursLeft, busyHours-s.busyHours(o))
	}
	for w := range loads {
		loads[w] = o.LoadKW - o.ChargingKW*min(max(float64(w+1)-hours/windowHours, 0), 1)
	}
	return loads
}

// busyHours is for how long the load has been above half of what it is now.
func (s *Smart) busyHours(o *Observation) float64 {
	now, past := windowNumber(o.From), 0
	for ; past < horizon; past++ {
		if kw, seen := s.history.meanKW(now - int64(past) - 1); !seen || kw < o.LoadKW/2 {
			break
		}
	}
	return float64(past) * windowHours
}

// valueEnergy finds what stored energy is worth after the first window.
func (s *Smart) valueEnergy(c *cycling, capacityKWh float64) {
	l := &s.outlook
	// What is left at the end saves buying it at the lowest price.
	s.value.pieces = append(s.value.pieces[:0], piece{capacityKWh, slices.Min(l.price[:]) / c.in})
	for w := horizon - 1; w > 0; w-- {
		m := market{windowHours, l.price[w], l.tariff.ExportPerKWh, l.expectedKW[w], l.capKW(w, l.levelKW)}
		options := m.options(c)
		s.value.before(&options, capacityKWh)
	}
}
