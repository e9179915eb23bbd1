package storage

import (
	"math"
	"slices"
)

func (l *outlook) capKW(w int, levelKW float64) float64 {
	return min(max(l.paidKW[w], levelKW), l.limitKW)
}

// chooseLevel finds the lowest peak that the stored energy holds on every similar day, and if the present load
// persists. Raising the peak early and a little costs far less than running empty, which lets the whole load through.
func (l *outlook) chooseLevel(bank *Bank) {
	const halvings = 12
	l.levelKW = 0
	raiseFor := func(loads *profile) {
		holds := func(levelKW float64) bool {
			neededKWh, possible := l.neededKWh(loads, 0, levelKW, bank)
			return possible && neededKWh <= bank.UsableKWh
		}
		if holds(l.levelKW) {
			return
		}
		low := l.levelKW
		l.levelKW = max(low, slices.Max(loads[:]))
		for range halvings {
			if middle := (low + l.levelKW) / 2; holds(middle) {
				l.levelKW = middle
			} else {
				low = middle
			}
		}
	}
	raiseFor(&l.persistingKW)
	for i := range l.days {
		raiseFor(&l.days[i])
	}
}

// chooseReserve is warier than chooseLevel, since energy that is kept back can still be sold later, while a peak
// cannot be lowered again. It takes the adjusted days, and has each peak last longer than it did.
func (l *outlook) chooseReserve(bank *Bank) {
	l.reserveKWh = 0
	keepFor := func(loads profile) {
		for w := horizon - 1; w > 0; w-- {
			loads[w] = slices.Max(loads[max(w-lateWindows, 0) : w+1])
		}
		neededKWh, _ := l.neededKWh(&loads, 1, l.levelKW, bank)
		l.reserveKWh = max(l.reserveKWh, neededKWh)
	}
	keepFor(l.persistingKW)
	for _, loads := range l.adjusted {
		keepFor(loads)
	}
	if !math.IsInf(l.capKW(0, 0), 1) {
		l.reserveKWh += reserveShare * bank.CapacityKWh
	}
}

// neededKWh is the energy that must be stored at the start of a window to hold a level from then on. It is not
// possible if a later peak is too high or too long even for a full battery.
func (l *outlook) neededKWh(loads *profile, from int, levelKW float64, bank *Bank) (kWh float64, possible bool) {
	kWh, possible = min(l.endKWh, bank.CapacityKWh), true
	for w := horizon - 1; w >= from; w-- {
		if overKW := loads[w] - l.capKW(w, levelKW); overKW > 0 {
			kWh += min(overKW, bank.MaxKW) * windowHours / bank.OneWay
			// A higher level is no help where the connection is the limit.
			possible = possible && (overKW <= bank.MaxKW && kWh <= bank.CapacityKWh || l.capKW(w, levelKW) == l.limitKW)
			kWh = min(kWh, bank.CapacityKWh)
		} else {
			kWh = max(kWh-min(-overKW, bank.MaxKW)*windowHours*bank.OneWay, 0)
		}
	}
	return kWh, possible
}
