package model

import "time"

// Limit is a bound on power that is set from outside the site file, for a time or until further notice.
type Limit struct {
	// ID tells the limits of one source apart.
	ID     string
	Source LimitSource
	// The limit holds from From up to Until. A zero time leaves that end open.
	From, Until time.Time
	// Circuit is empty for the whole site.
	Circuit string
	// ChargersOnly bounds what the chargers draw from the grid: the building is exempt, and surplus solar power
	// comes on top.
	ChargersOnly bool
	MaxKW        float64
}

// LimitSource is who set a limit. Beside those below, a caller of the API may give any name.
type LimitSource string

// The sources of a limit.
const (
	LimitOperator LimitSource = "operator"
	// LimitFeeder is the site's part of a feeder that it shares with others.
	LimitFeeder LimitSource = "feeder"
	// LimitSection14a is the German grid operator's signal; see Section14a.
	LimitSection14a LimitSource = "section_14a"
)

// Overlaps reports whether the limit holds at any time in [from, to). A zero to means for ever, and an empty span
// stands for its start.
func (l *Limit) Overlaps(from, to time.Time) bool {
	hasEnded := !l.Until.IsZero() && !l.Until.After(from)
	return !hasEnded && (to.IsZero() || l.From.Before(to) || !l.From.After(from))
}

// TotalKW is the bound on the circuit's whole load, given the building's load less solar power on it.
func (l *Limit) TotalKW(baseKW float64) float64 {
	if l.ChargersOnly {
		return l.MaxKW + max(baseKW, 0)
	}
	return l.MaxKW
}

// Limits is a site's list of limits, present and future, in any order.
type Limits []Limit

// Tightest returns the limit that leaves a circuit least in [from, to), or nil. baseKW is as for TotalKW.
func (list Limits) Tightest(circuit string, from, to time.Time, baseKW float64) *Limit {
	var tightest *Limit
	for i := range list {
		l := &list[i]
		if l.Circuit == circuit && l.Overlaps(from, to) && (tightest == nil || l.TotalKW(baseKW) < tightest.TotalKW(baseKW)) {
			tightest = l
		}
	}
	return tightest
}

// NextChange returns the first instant after t at which a limit begins or ends, or zero if there is none.
func (list Limits) NextChange(t time.Time) time.Time {
	var next time.Time
	for i := range list {
		for _, edge := range [...]time.Time{list[i].From, list[i].Until} {
			if edge.After(t) && (next.IsZero() || edge.Before(next)) {
				next = edge
			}
		}
	}
	return next
}
