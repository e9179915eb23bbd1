package feeder

import (
	"math"
	"time"
)

// A loan ends, and the chargers' profiles that it paid for have expired, before any promise behind it does. Each
// site measures these on its own monotonic clock; no two clocks are compared.
const (
	// term is how long a site may stay above its share after a grant.
	term = 20 * time.Second
	// Linger is the longest that a site's charger may keep a profile without hearing from it again.
	Linger = 2 * time.Minute
	// Hold is how long a site keeps a promise. The rest allows for a late tick and for clocks' drift.
	Hold = term + Linger + 10*time.Second
)

// lease is one site's side of the bargain. It knows no clock and no network.
type lease struct {
	shareKW float64
	// kw caps the site until holdUntil; any part of it above the share counts only until borrowUntil.
	kw                     float64
	holdUntil, borrowUntil time.Time
	// promisedTo is the cohort that relies on kw.
	promisedTo string

	cohort string
	// last is the report that the next verdict settles, or nil.
	last *report
	// answered holds the times of the last answer and of the one before it.
	answered [2]time.Time
}

func (l *lease) capKW(now time.Time) float64 {
	switch {
	case !now.Before(l.holdUntil):
		return l.shareKW
	case !now.Before(l.borrowUntil):
		return min(l.kw, l.shareKW)
	}
	return l.kw
}

func (l *lease) begin(cohort string, now time.Time) {
	l.cohort, l.last, l.answered = cohort, nil, [2]time.Time{now, now}
}

// bound reports whether a site that is not in this cohort may still be using what this one lent.
func (l *lease) bound(now time.Time) bool { return l.promisedTo != l.cohort && now.Before(l.holdUntil) }

// promise takes up a verdict and renews the promise, at the cap or the new target, whichever is lower. It returns
// the target, or false while the site is bound.
func (l *lease) promise(v *verdict, now time.Time) (targetKW float64, ok bool) {
	last, answeredBefore := l.last, l.answered[1]
	l.last, l.answered = nil, [2]time.Time{now, l.answered[0]}
	if l.bound(now) {
		return 0, false
	}
	targetKW = l.shareKW
	if last != nil && v.Level != nil {
		targetKW = math.Floor(last.demand.served(*v.Level)/grainKW) * grainKW
	}
	if last != nil && v.Grant != nil {
		l.kw = last.heldKW + last.raiseKW*min(max(*v.Grant, 0), 1)
		// The others made their promises after this site's answer of the round before, however late any message was.
		l.borrowUntil = answeredBefore.Add(term)
	}
	l.kw = min(l.capKW(now), targetKW)
	l.holdUntil, l.promisedTo = now.Add(Hold), l.cohort
	return targetKW, true
}

// report follows promise, with the state that the site gave under the new cap.
func (l *lease) report(state *State, targetKW, limitKW float64) *report {
	heldKW := max(l.kw, state.EntitledKW)
	l.last = &report{
		shareKW: l.shareKW, heldKW: heldKW, raiseKW: max(targetKW-heldKW, 0), demand: demandOf(state, l.shareKW, limitKW),
	}
	return l.last
}
