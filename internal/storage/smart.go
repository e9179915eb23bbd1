package storage

import (
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// Until a similar day has been seen, a busy spell is taken to last this long, and always leastHoursLeft more.
	busyHours, leastHoursLeft = 11, 1.5
	// surpriseHours is the time over which a load above an earlier day's is expected to fade by a factor of e.
	surpriseHours = 4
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
	window time.Time
	tariff *model.Tariff
	price  profile
	// paidKW is the import that raises no demand charge.
	paidKW profile
	days   []profile
	// scenarios are the loads that a peak must be held against, and expectedKW is the load that energy is traded on.
	scenarios  []profile
	expectedKW profile
	// levelKW is the peak to hold where it is above what is paid for, and limitKW the connection's.
	levelKW, limitKW float64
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
	l, window := &s.outlook, o.From.Truncate(model.DemandWindow)
	if window.Equal(l.window) && o.Tariff == l.tariff {
		return false
	}
	known := 0
	if o.Tariff == l.tariff && window.Equal(l.window.Add(model.DemandWindow)) {
		known = copy(l.price[:], l.price[1:])
	}
	l.window, l.tariff, l.limitKW = window, o.Tariff, limitKW
	for w := range horizon {
		start := window.Add(time.Duration(w) * model.DemandWindow)
		if l.paidKW[w] = o.paidKW(start); w >= known {
			l.price[w] = o.Tariff.MeanPrice(start, start.Add(model.DemandWindow))
		}
	}
	l.days = s.history.similarDays(l.days[:0], window, o.Tariff.Local)
	l.scenarios, l.expectedKW = l.scenarios[:0], profile{}
	for _, loads := range l.days {
		surpriseKW, fade := o.LoadKW-loads[0], math.Exp(-windowHours/surpriseHours)
		for w := range loads {
			loads[w] += surpriseKW
			l.expectedKW[w] += loads[w] / float64(len(l.days))
			surpriseKW *= fade
		}
		l.scenarios = append(l.scenarios, loads)
	}
	l.scenarios = append(l.scenarios, s.persisting(o))
	if len(l.days) == 0 {
		l.expectedKW = l.scenarios[0]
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

func (l *outlook) capKW(w int, levelKW float64) float64 {
	return min(max(l.paidKW[w], levelKW), l.limitKW)
}

// chooseLevel finds the lowest peak that the stored energy holds in every scenario. Raising the peak early and a
// little costs far less than running empty, which lets the whole load through.
func (l *outlook) chooseLevel(bank *Bank) {
	holds := func(levelKW float64) bool {
		return !slices.ContainsFunc(l.scenarios, func(loads profile) bool {
			neededKWh, possible := l.neededKWh(&loads, 0, levelKW, bank)
			return !possible || neededKWh > bank.UsableKWh
		})
	}
	l.levelKW = 0
	if !holds(0) {
		low := 0.0
		for i := range l.scenarios {
			l.levelKW = max(l.levelKW, slices.Max(l.scenarios[i][:]))
		}
		for range 12 {
			if middle := (low + l.levelKW) / 2; holds(middle) {
				l.levelKW = middle
			} else {
				low = middle
			}
		}
	}
	l.reserveKWh = 0
	for i := range l.scenarios {
		neededKWh, _ := l.neededKWh(&l.scenarios[i], 1, l.levelKW, bank)
		l.reserveKWh = max(l.reserveKWh, neededKWh)
	}
	if !math.IsInf(l.capKW(0, 0), 1) {
		l.reserveKWh += reserveShare * bank.CapacityKWh
	}
}

// neededKWh is the energy that must be stored at the start of a window to hold a level from then on. It is not
// possible if a later peak is too high or too long even for a full battery.
func (l *outlook) neededKWh(loads *profile, from int, levelKW float64, bank *Bank) (kWh float64, possible bool) {
	possible = true
	for w := horizon - 1; w >= from; w-- {
		// What exceeds the connection is not drawn: vehicles wait instead.
		if overKW := loads[w] - l.capKW(w, levelKW); overKW > 0 {
			kWh += min(overKW, bank.MaxKW) * windowHours / bank.OneWay
			possible = possible && (overKW <= bank.MaxKW && kWh <= bank.CapacityKWh || l.capKW(w, levelKW) == l.limitKW)
			kWh = min(kWh, bank.CapacityKWh)
		} else {
			kWh = max(kWh-min(-overKW, bank.MaxKW)*windowHours*bank.OneWay, 0)
		}
	}
	return kWh, possible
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
