package control

import (
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// dossier is what is stored about a charger. Its JSON keys must be read by every later release.
type dossier struct {
	Seen     bool   `json:"seen"`
	Vendor   string `json:"vendor,omitempty"`
	Model    string `json:"model,omitempty"`
	Serial   string `json:"serial,omitempty"`
	Firmware string `json:"firmware,omitempty"`
	// KWPerAmp is the conversion that the limits below were sent with.
	KWPerAmp  float64 `json:"kw_per_amp"`
	WattsOnly bool    `json:"watts_only,omitempty"`
	// OnePeriod is set where a profile cannot change its limit over time.
	OnePeriod bool `json:"one_period,omitempty"`
	// PerOutlet is set where the default profile has to be sent to each outlet.
	PerOutlet bool `json:"per_outlet,omitempty"`
	// Cleared is set once an earlier operator's profiles are gone, and Limited once a default of ours is confirmed.
	Cleared bool `json:"cleared"`
	Limited bool `json:"limited"`
	// Fallbacks holds each default profile that may be installed: the last confirmed, and any sent in vain since.
	Fallbacks []fallback `json:"fallbacks"`
}

// allowance is what is stored about an outlet.
type allowance struct {
	// Grants holds each plan that may be installed.
	Grants []grant `json:"grants"`
	// IgnoredKW is the draw measured above the outlet's limit; it is 0 while the outlet obeys.
	IgnoredKW float64 `json:"ignored_kw,omitempty"`
}

// fallback is a default profile: HoldKW for each outlet until From, and ShareKW ever after.
type fallback struct {
	HoldKW  float64   `json:"hold_kw"`
	ShareKW float64   `json:"share_kw"`
	From    time.Time `json:"from"`
}

// grant is a plan: one limit for one transaction, which expires.
type grant struct {
	Transaction string    `json:"transaction"`
	KW          float64   `json:"kw"`
	Until       time.Time `json:"until"`
}

// span is a stretch of time. A zero end is for ever.
type span struct{ from, to time.Time }

func (f *fallback) highestKW(s span) float64 {
	switch {
	case !s.to.IsZero() && !s.to.After(f.From):
		return f.HoldKW
	case s.from.Before(f.From):
		return max(f.HoldKW, f.ShareKW)
	}
	return f.ShareKW
}

func (g *grant) highestKW(s span) float64 {
	if g.Until.After(s.from) {
		return g.KW
	}
	return 0
}

// defaultKW is the most that a transaction without a plan may draw on the charger during a span.
func (c *Controller) defaultKW(ch *charger, s span) float64 {
	switch {
	case ch.spec.Live.FailsOpen || ch.Seen && !ch.Limited || !ch.Seen && c.site.Live.UnseenChargers == model.UnseenAtFull:
		return ch.fullKW
	case !ch.Seen:
		return ch.shareKW
	}
	if ch.clock.isFast {
		// It may have reached its share already.
		s.to = time.Time{}
	}
	kw := 0.0
	for i := range ch.Fallbacks {
		kw = max(kw, ch.Fallbacks[i].highestKW(s))
	}
	if ch.pending != nil && ch.pending.kind == sendDefault {
		kw = max(kw, ch.pending.fallback.highestKW(s))
	}
	return min(kw, ch.fullKW)
}

// entitledKW is the most that an outlet may draw at any instant of a span, if nothing more were sent to it.
func (c *Controller) entitledKW(o *outlet, s span) float64 {
	return max(c.permittedKW(o, s), o.IgnoredKW)
}

// permittedKW is the same for an outlet that obeys. A plan overrides the default, but the default counts even so:
// the transaction may end and another begin at any time.
func (c *Controller) permittedKW(o *outlet, s span) float64 {
	return max(c.defaultKW(o.charger, s), o.grantedKW(s))
}

// grantedKW is the most that any plan which may be installed allows during a span.
func (o *outlet) grantedKW(s span) float64 {
	kw := 0.0
	for i := range o.Grants {
		kw = max(kw, o.Grants[i].highestKW(s))
	}
	if cmd := o.charger.pending; cmd != nil && cmd.outlet == o {
		kw = max(kw, cmd.grant.highestKW(s))
	}
	return min(kw, o.charger.fullKW)
}

// withFallback adds a default that may be installed, unless another allows as much at all times.
func withFallback(known []fallback, f fallback) []fallback {
	if slices.ContainsFunc(known, func(k fallback) bool {
		return k.HoldKW >= f.HoldKW && k.ShareKW >= f.ShareKW && !k.From.After(f.From)
	}) {
		return known
	}
	return append(slices.Clip(known), f)
}

// withGrant adds a plan that may be installed, and drops those that have expired or that it covers.
func withGrant(known []grant, g grant, now time.Time) []grant {
	return append(slices.DeleteFunc(slices.Clone(known), func(k grant) bool {
		return !k.Until.After(now) || k.Transaction == g.Transaction && k.KW <= g.KW && !k.Until.After(g.Until)
	}), g)
}
