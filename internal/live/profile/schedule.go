package profile

import (
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/safety"
)

// schedule is a limit that changes at most once: KW up to Until, and ThenKW ever after. Where the two are the same,
// Until is zero. Powers are settings on all of a connector's phases.
type schedule struct {
	KW, ThenKW float64
	Until      time.Time
}

func constant(kw float64) schedule { return schedule{KW: kw, ThenKW: kw} }

func (s schedule) isLoan() bool { return s.KW > s.ThenKW+toleranceKW }

func (s schedule) at(t time.Time) float64 {
	if t.Before(s.Until) {
		return s.KW
	}
	return s.ThenKW
}

// highestKW is the most that the schedule allows in a span. By a clock that is not trusted, it may change early.
func (s schedule) highestKW(span safety.Span, isClockTrusted bool) float64 {
	switch {
	case !span.From.Before(s.Until):
		return s.ThenKW
	case isClockTrusted && !span.EndsAfter(s.Until):
		return s.KW
	}
	return max(s.KW, s.ThenKW)
}

func (s schedule) lowestKW(span safety.Span) float64 {
	if span.EndsAfter(s.Until) {
		return min(s.at(span.From), s.ThenKW)
	}
	return s.KW
}

// covers reports whether the schedule allows at least as much as another at every instant from now on.
func (s schedule) covers(other schedule, now time.Time) bool {
	for _, t := range [...]time.Time{now, s.Until, other.Until} {
		if !t.Before(now) && other.at(t) > s.at(t)+toleranceKW {
			return false
		}
	}
	return true
}

// defaultProfile is the profile that stays on a connector. Its JSON is stored.
type defaultProfile struct {
	// It allows HoldKW up to From, or for the first HoldSeconds of each transaction, and ShareKW ever after.
	HoldKW      float64   `json:"hold_kw"`
	ShareKW     float64   `json:"share_kw"`
	From        time.Time `json:"from,omitzero"`
	HoldSeconds int       `json:"hold_seconds,omitempty"`
	form
}

// form is how a default profile is written, apart from its limits.
type form struct {
	IsRelative    bool `json:"relative,omitempty"`
	IsStationMax  bool `json:"station_max,omitempty"`
	IsStationWide bool `json:"station_wide,omitempty"`
	InWatts       bool `json:"watts,omitempty"`
}

func (f form) purpose() ocpp.Purpose {
	if f.IsStationMax {
		return ocpp.StationMax
	}
	return ocpp.TxDefault
}

// schedule is what the default allows a transaction whose time counts from start.
func (p *defaultProfile) schedule(start time.Time) schedule {
	if p.HoldSeconds > 0 {
		return schedule{p.HoldKW, p.ShareKW, start.Add(time.Duration(p.HoldSeconds) * time.Second)}
	}
	return schedule{p.HoldKW, p.ShareKW, p.From}
}

func (p *defaultProfile) delay(by time.Duration) {
	if !p.From.IsZero() && p.HoldKW > p.ShareKW {
		p.From = p.From.Add(by)
	}
}

// txProfile is the limit of one transaction. Its JSON is stored.
type txProfile struct {
	Transaction string    `json:"transaction"`
	KW          float64   `json:"kw"`
	Until       time.Time `json:"until,omitzero"`
	// With Lasts set it allows ThenKW after Until. Otherwise it expires, and the default applies.
	Lasts  bool    `json:"lasts,omitempty"`
	ThenKW float64 `json:"then_kw,omitempty"`
	// IsOnePhase is set where it allows current on the first phase only.
	IsOnePhase bool `json:"one_phase,omitempty"`
}

func (p *txProfile) schedule() schedule { return schedule{p.KW, p.ThenKW, p.Until} }

func (p *txProfile) delay(by time.Duration) {
	if p.schedule().isLoan() {
		p.Until = p.Until.Add(by)
	}
}

// withDefault adds a default that may be installed, and drops those that it covers.
func withDefault(known []defaultProfile, p defaultProfile, now time.Time) []defaultProfile {
	return append(slices.DeleteFunc(slices.Clone(known), func(k defaultProfile) bool {
		return k.HoldSeconds == p.HoldSeconds && k.form == p.form && p.schedule(now).covers(k.schedule(now), now)
	}), p)
}

// withTxProfile adds a TxProfile that may be installed, and drops those that it covers.
func withTxProfile(known []txProfile, p txProfile, now time.Time) []txProfile {
	return append(slices.DeleteFunc(slices.Clone(known), func(k txProfile) bool {
		return k.Transaction == p.Transaction && k.Lasts == p.Lasts && k.IsOnePhase == p.IsOnePhase && p.schedule().covers(k.schedule(), now)
	}), p)
}

func isSame(aKW, bKW float64) bool { return math.Abs(aKW-bKW) <= toleranceKW }
