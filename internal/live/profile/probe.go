package profile

import (
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/safety"
	"github.com/evenwatt/evenwatt/internal/model"
)

// probe is what an installer's check has changed about a charger. Its limits are ordinary targets.
type probe struct {
	// connector is the one being checked, or nil. While there is one, only the check changes the strategy.
	connector *Connector
	// until, if set, is when the connector's limit is to change to the safe share without being renewed.
	until time.Time
	// isAtFull counts the charger at full power, for a power cycle. It may outlast the check.
	isAtFull bool
	// compositeKW is what the charger said of the limit that was written at askedFor.
	askedFor    time.Time
	compositeKW ocpp.Value
	boots       int
}

func (p *probe) isActive() bool { return p.connector != nil || p.isAtFull }

// Learnt is what a check changes as it tries strategies, and puts back if none passes. Its JSON is stored.
type Learnt struct {
	Choice        Choice `json:"choice,omitzero"`
	IsStationWide bool   `json:"station_wide,omitempty"`
}

// BeginProbe hands the choice of strategy to a check of this connector. It returns what had been learnt, and the
// strategies to try, the one in use first.
func (c *Connector) BeginProbe() (Learnt, []model.Strategy) {
	ch := c.charger
	ch.probe = probe{connector: c, isAtFull: ch.probe.isAtFull}
	names := []model.Strategy{ch.strategy.name}
	for i := range strategies {
		if s := &strategies[i]; ch.spec.Live.Profiles == "" && ch.canUse(s) && !slices.Contains(names, s.name) {
			names = append(names, s.name)
		}
	}
	ch.retry = retry{}
	return Learnt{ch.Choice, ch.IsStationWide}, names
}

// Try puts a strategy in force with nothing held against it.
func (ch *Charger) Try(name model.Strategy) {
	ch.retry, ch.setUp.removal = retry{}, retry{}
	ch.Choose(Choice{Strategy: name})
}

// EndProbe leaves the charger with what has been learnt. Full power stays reserved until ReleaseFullPower.
func (ch *Charger) EndProbe(learnt Learnt) {
	ch.probe, ch.IsStationWide, ch.retry = probe{isAtFull: ch.probe.isAtFull}, learnt.IsStationWide, retry{}
	ch.Choose(learnt.Choice)
	for _, c := range ch.Connectors {
		if ch.probe.isAtFull {
			// The link may have been cut unnoticed, so only a new confirmation frees the room.
			c.installedIn = 0
		}
	}
}

// ReserveFullPower counts the charger at full power whatever it confirms.
func (ch *Charger) ReserveFullPower() { ch.probe.isAtFull = true }

// ReleaseFullPower undoes ReserveFullPower once every default has been confirmed on the present link. It reports
// whether the reservation is over.
func (ch *Charger) ReleaseFullPower() bool {
	if ch.IsOnline && !slices.ContainsFunc(ch.Connectors, func(c *Connector) bool { return !c.hasDefault() }) {
		ch.probe.isAtFull = false
	}
	return !ch.probe.isAtFull
}

// HasRoomForFullPower reports whether what the other chargers may draw leaves that much, now and for ever.
func (ch *Charger) HasRoomForFullPower() bool {
	roomKW := ch.site.Guard.CeilingKW(&ch.Outlet, safety.Span{From: ch.site.Now}, func(safety.Span) float64 { return 0 },
		safety.Booking{Outlet: &ch.Outlet, Bound: ch.BoundKW}, safety.Booking{Outlet: &ch.OnePhase, Bound: ch.OnePhaseBoundKW})
	return roomKW >= ch.FullKW*float64(len(ch.Connectors))-toleranceKW
}

// LetFallAt has the checked connector's limit change to the safe share at that time, by its own schedule. The zero
// time returns to limits that are renewed.
func (c *Connector) LetFallAt(until time.Time) {
	if p := &c.charger.probe; !p.until.Equal(until) {
		p.until = until
		c.Resend()
	}
}

// probed shortens the checked connector's schedule, and lets a fixed limit go below the safe share.
func (c *Connector) probed(s schedule) schedule {
	site := c.charger.site
	switch p := &c.charger.probe; {
	case p.connector != c:
	case c.IsFixed():
		return constant(min(s.KW, c.Transaction.TargetKW))
	case site.Now.Before(p.until) && p.until.Before(s.Until):
		if s.Until = p.until; !s.isLoan() && !c.charger.strategy.expires {
			// The share now begins before the horizon, where others may have borrowed its room.
			s.ThenKW = c.allowedKW(s.ThenKW, site.Near())
		}
	}
	return s
}

// isLeftToFall reports whether the schedule asked for with LetFallAt is in place, and nothing calls for a cut.
func (c *Connector) isLeftToFall() bool {
	p := &c.charger.probe
	if p.connector != c || p.until.IsZero() {
		return false
	}
	have, _ := c.confirmedLimit()
	return have.Until.Equal(p.until) && isSame(have.KW, c.Transaction.TargetKW) && have.ThenKW <= c.failsafeKW()+toleranceKW
}

// hasDefault reports whether a default in the strategy's form has been confirmed on the present link.
func (c *Connector) hasDefault() bool {
	return c.installed != nil && c.installedIn == c.charger.generation && c.installed.form == c.defaultOf(schedule{}).form
}

// canVary reports whether the running transaction can be given a limit of its own.
func (c *Connector) canVary() bool {
	return c.charger.strategy.carrier == inTxProfile || c.carriesLimitInDefault()
}

// isConfirmed reports whether the strategy's own profiles, and no others of ours, limit the running transaction.
func (c *Connector) isConfirmed() bool {
	_, isSure := c.confirmedLimit()
	hasOldTxProfile := c.charger.strategy.carrier != inTxProfile && len(c.TxProfiles) > 0
	return c.hasDefault() && (isSure || !c.canVary()) && !hasOldTxProfile && !c.HasLeftover
}

// Standing is how the checked connector's limit stands.
type Standing struct {
	// LimitKW is the limit now. IsConfirmed is set once the present strategy has put it there.
	LimitKW     float64
	IsConfirmed bool
	// Failures counts the calls in a row that were refused or not answered.
	Failures int
	// CanVary is false where the connector only ever has the safe share, and IsFixed set where it never has more.
	CanVary, IsFixed bool
	// FailsafeKW is what it falls to without a controller. It does so by ChangesBy, if LetFallAt has been obeyed.
	FailsafeKW float64
	ChangesBy  time.Time
	// CompositeKW is the limit by the charger's own composite schedule.
	CompositeKW ocpp.Value
	// PermittedKW is the most that its profiles allow now, if the charger has kept them.
	PermittedKW float64
	// Boots counts the restarts that the charger has announced during the check.
	Boots int
}

// Standing describes the checked connector.
func (c *Connector) Standing() Standing {
	ch, tx := c.charger, c.Transaction
	s := Standing{Failures: ch.retry.failures + ch.setUp.removal.failures, FailsafeKW: ch.ShareKW, PermittedKW: c.keptKW(), Boots: ch.probe.boots}
	if tx == nil {
		return s
	}
	s.LimitKW, s.IsConfirmed, s.Failures, s.CanVary, s.IsFixed = c.limitKW(), c.isConfirmed(), s.Failures+tx.retry.failures, c.canVary(), c.IsFixed()
	if s.IsFixed {
		s.FailsafeKW = c.fixedKW()
	} else if !ch.strategy.expires {
		s.FailsafeKW = c.failsafeKW()
	}
	if have, _ := c.confirmedLimit(); c.isLeftToFall() {
		if s.FailsafeKW, s.ChangesBy = have.ThenKW, have.Until; !have.isLoan() {
			s.ChangesBy = have.Until.Add(ch.site.ClockMargin())
		}
	}
	if ch.probe.askedFor.Equal(tx.writtenAt) {
		s.CompositeKW = ch.probe.compositeKW
	}
	return s
}

// keptKW is PermittedKW now, for a charger that is not counted at full power.
func (c *Connector) keptKW() float64 {
	now := safety.Instant(c.charger.site.Now)
	if c.installed == nil {
		return c.charger.FullKW
	}
	return max(c.OrphanKW(now), c.installed.schedule(c.nextStart()).highestKW(now, c.charger.Clock.Offset == 0))
}

// probeQuestion asks for the checked connector's composite schedule once after each limit, or returns nil.
func (ch *Charger) probeQuestion() *Call {
	p, c := &ch.probe, ch.probe.connector
	if c == nil || c.Transaction == nil || p.askedFor.Equal(c.Transaction.writtenAt) || !c.isConfirmed() || ch.site.AreOnlyCutsAllowed {
		return nil
	}
	p.askedFor, p.compositeKW = c.Transaction.writtenAt, ocpp.Value{}
	return &Call{Kind: AskCompositeSchedule, Connector: c.number, Length: time.Minute, IsHurried: true, connector: c}
}

func (ch *Charger) finishProbeQuestion(answer *Answer) {
	if ch.probe.connector == nil || answer.Err != nil || len(answer.Composite.Periods) == 0 {
		return
	}
	if limit := answer.Composite.Periods[0].Limit; answer.Composite.Unit == ocpp.Watts {
		ch.probe.compositeKW = ocpp.Known(limit / 1000)
	} else if ch.Outlet.KWPerAmp > 0 {
		ch.probe.compositeKW = ocpp.Known(limit * ch.Outlet.KWPerAmp)
	}
}
