package control

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// maxOutlets bounds the connectors that a charger may add to those in the site file.
	maxOutlets = 16
	// tinyKW is below anything a charger can tell apart, and above floating-point error.
	tinyKW = 1e-7
)

// charger is a station of the site, connected or not.
type charger struct {
	spec *model.Charger
	// electrical describes each of its outlets, and fullKW is what one draws with no limit.
	electrical grid.Outlet
	fullKW     float64
	dossier
	outlets []*outlet

	// link is nil while it is offline.
	link ocpp.Charger
	// life counts its connections and reboots. What it confirmed in an earlier life is sent again.
	life int
	// pending is the one call in flight, or nil.
	pending *command
	// retry concerns the default profile and the clearing before it.
	retry retry
	// installed is the default that it confirmed in installedLife.
	installed     fallback
	installedLife int
	// shareKW is the safe share that each outlet should have.
	shareKW float64
	// decidedHoldKW is the holdKW that the last decision left room for.
	decidedHoldKW float64
	// Capabilities and meter settings are renewed seldom: some chargers reboot when they are set up.
	askedAt, meterSetAt time.Time
	// ignoredQuestion is set where a hurried question for its capabilities got no answer.
	ignoredQuestion bool
	statusLife      int
	clock           clockWatch
	remoteTag       string
	remoteTagUntil  time.Time
}

// outlet is one connector.
type outlet struct {
	charger *charger
	number  int
	allowance
	// status has held since heardAt.
	status  ocpp.Status
	heardAt time.Time
	// loweredAt is when a confirmation last took away a permission. Readings from before it may show more.
	loweredAt time.Time
	session   *session
}

// retry spaces out the attempts at something that fails.
type retry struct {
	failures int
	// refusals counts those of the failures that the charger itself answered.
	refusals int
	at       time.Time
}

func (r *retry) fail(now time.Time, refused bool) {
	const longestShift = 6 // 64 s
	r.at = now.Add(time.Second << min(r.failures, longestShift))
	r.failures++
	if refused {
		r.refusals++
	}
}

func (ch *charger) configure(spec *model.Charger, electrical grid.Outlet) {
	if ch.spec != nil && (ch.spec.Live.RateUnit != spec.Live.RateUnit || ch.spec.Live.RelativeProfiles != spec.Live.RelativeProfiles) {
		ch.life++
	}
	electrical.NeverPause = electrical.NeverPause || spec.Live.CannotPause
	ch.spec, ch.electrical, ch.fullKW = spec, electrical, spec.MaxKW
	if electrical.KWPerAmp > 0 {
		ch.fullKW = min(spec.MaxKW, spec.MaxAmps*electrical.KWPerAmp)
	}
	ch.grow(max(spec.Connectors, 1))
	ch.rewire()
}

func (ch *charger) grow(outlets int) {
	for len(ch.outlets) < outlets {
		ch.outlets = append(ch.outlets, &outlet{charger: ch, number: len(ch.outlets) + 1})
	}
}

// rewire forgets limits that were sent for another wiring or voltage, as they no longer mean the same power.
func (ch *charger) rewire() {
	if ch.Seen && math.Abs(ch.KWPerAmp-ch.electrical.KWPerAmp) > tinyKW {
		ch.Limited, ch.Fallbacks = false, nil
		ch.life++
		for _, o := range ch.outlets {
			for i := range o.Grants {
				o.Grants[i].KW = ch.fullKW
			}
		}
		if ch.pending != nil {
			ch.pending.fallback.HoldKW, ch.pending.fallback.ShareKW, ch.pending.grant.KW = ch.fullKW, ch.fullKW, ch.fullKW
		}
	}
	ch.KWPerAmp = ch.electrical.KWPerAmp
}

// isSilent reports whether the charger cannot be counted on to take a new limit soon.
func (ch *charger) isSilent(now time.Time) bool {
	return ch.link == nil || ch.retry.failures > 0 || ch.pending != nil && now.After(ch.pending.dueAt)
}

// isUnbounded reports whether no default profile can be relied on to hold the charger back.
func (ch *charger) isUnbounded() bool {
	return ch.spec.Live.FailsOpen || ch.Seen && !ch.Limited && (ch.link == nil || ch.retry.failures > 0)
}

// settingKW returns the highest setting at or below kw that the charger accepts and the wire can carry.
func (ch *charger) settingKW(kw float64) float64 {
	kw = ch.electrical.FloorKW(kw)
	if ch.electrical.StepKW > 0 {
		return kw
	}
	tenthKW := 0.1
	if ch.electrical.KWPerAmp > 0 {
		tenthKW *= ch.electrical.KWPerAmp
	}
	return ch.electrical.FloorKW(math.Floor((kw+tinyKW)/tenthKW) * tenthKW)
}

// lowestKW is the least setting at which a vehicle charges.
func (ch *charger) lowestKW() float64 {
	if ch.electrical.MinKW > 0 {
		return ch.electrical.MinKW
	}
	return ch.settingKW(min(1, ch.electrical.MaxKW))
}

// clockWatch estimates how far a charger's clock is ahead of ours. Messages may be replayed late but never come
// early, so the least delayed of the recent ones tells.
type clockWatch struct {
	ahead time.Duration
	// isFast is set where that is more than profiles allow for.
	isFast bool
	// best is the same for the messages since the window began.
	best        time.Duration
	windowStart time.Time
}

func (w *clockWatch) observe(stamp time.Time, h *horizon) {
	const window = 10 * time.Minute
	now, ahead := h.now, stamp.Sub(h.now)
	switch age := now.Sub(w.windowStart); {
	case age > 2*window:
		// After a silence there is too little to go by: a backlog would look like a slow clock.
		w.windowStart, w.best = now, ahead
	case age > window:
		w.ahead, w.windowStart, w.best = w.best, now, ahead
	}
	w.best, w.ahead = max(w.best, ahead), max(w.ahead, ahead)
	w.isFast = w.ahead > h.clockMargin()
}
