package profile

import (
	"errors"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
)

const (
	// MeterInterval is how often chargers are asked to send meter values.
	MeterInterval = 30 * time.Second
	// setUpInterval keeps questions and settings seldom: some chargers reboot when they are set up.
	setUpInterval = time.Hour
	// statusWait is how long a charger may take to send the statuses that it was asked for.
	statusWait = 2 * time.Second
	// Where a transaction's status has not come, it is asked for again after statusRetry, up to statusTries times in all.
	statusRetry, statusTries = time.Minute, 4
	// readingsWait is how long a transaction may take to announce itself before it is asked for.
	readingsWait = 3 * time.Second
)

// clearings are tried in order on a charger that is new to us: everything at once, then each purpose.
var clearings = [...]ocpp.ProfileFilter{{}, {Purpose: ocpp.StationMax}, {Purpose: ocpp.TxProfile}, {Purpose: ocpp.TxDefault}}

// clearingStationMax may fail, since many chargers know no such purpose, and an old cap mostly just lowers a limit.
const clearingStationMax = 1

// setUp is how far the calls that install no limit have come.
type setUp struct {
	askedAt, meterSetAt, statusAskedAt time.Time
	// ignoredQuestion is set where a hurried question for its capabilities got no answer.
	ignoredQuestion bool
	// These hold the generation in which each was last done.
	statusAskedIn, clearedIn, comparedIn int
	// statusTried counts the times that statuses were asked for in this generation, last at statusTriedAt.
	statusTried   int
	statusTriedAt time.Time
	// clearing is the next of clearings to try. They were last begun at clearedAt.
	clearing  int
	clearedAt time.Time
	// readingsAskedFor is the start of the last use that readings were asked for, by connector number.
	readingsAskedFor map[int]time.Time
	removal          retry
}

// KeepsOldProfiles reports whether the charger has failed to clear the profiles that it came with.
func (ch *Charger) KeepsOldProfiles() bool { return !ch.Cleared && ch.setUp.clearing == len(clearings) }

// firstContact returns the call that has to come before any profile, or nil.
func (ch *Charger) firstContact() *Call {
	s := &ch.setUp
	if ch.KeepsOldProfiles() && s.clearedIn != ch.generation && ch.site.Now.Sub(s.clearedAt) > setUpInterval/4 {
		s.clearing = 0
	}
	switch {
	case ch.site.AreOnlyCutsAllowed || ch.strategy.defaultPurpose == 0:
	case !ch.IsLimited() && (s.askedAt.IsZero() || s.ignoredQuestion && ch.retry.refusals > 0):
		// Once a default has been refused, the answer is worth waiting for.
		return &Call{Kind: AskCapabilities, IsHurried: ch.retry.refusals == 0}
	case !ch.Cleared && s.clearing < len(clearings):
		return &Call{Kind: ClearOldProfiles, Filter: clearings[s.clearing]}
	}
	return nil
}

// nextQuestion returns a call that can wait until the limits are in place, or nil.
func (ch *Charger) nextQuestion() *Call {
	s, now := &ch.setUp, ch.site.Now
	switch {
	case ch.site.AreOnlyCutsAllowed:
		return nil
	case ch.KeepsOldProfiles() && s.comparedIn != ch.generation && ch.Connectors[0].installed != nil && ch.Connectors[0].Transaction == nil:
		return &Call{Kind: AskCompositeSchedule, Connector: 1, Length: 2 * ch.site.Hold(), Unit: ch.unit(), IsHurried: true}
	case s.statusAskedIn == ch.generation:
	case now.Sub(s.askedAt) > setUpInterval:
		return &Call{Kind: AskCapabilities, IsHurried: true}
	case now.Sub(s.meterSetAt) > setUpInterval:
		return &Call{Kind: SetUpMeter, WantsSoC: ch.Outlet.KWPerAmp == 0, IsHurried: s.ignoredQuestion}
	default:
		return &Call{Kind: AskStatus, IsHurried: s.ignoredQuestion}
	}
	for _, c := range ch.Connectors {
		if c.Transaction != nil && !c.hasStatus && s.statusTried < statusTries && now.Sub(s.statusTriedAt) >= statusRetry {
			// Without it, a charger that withholds current looks like a vehicle that takes none.
			return &Call{Kind: AskStatus, IsHurried: true}
		}
		if since := c.inUseSince; c.Transaction == nil && !since.IsZero() && now.Sub(since) >= readingsWait && !s.readingsAskedFor[c.number].Equal(since) {
			// Its readings name the transaction, which began under another back end.
			return &Call{Kind: AskReadings, Connector: c.number, IsHurried: true}
		}
	}
	return nil
}

func (ch *Charger) finishSetUp(call *Call, answer *Answer) {
	s, now := &ch.setUp, ch.site.Now
	switch call.Kind {
	case AskCapabilities:
		s.askedAt, s.ignoredQuestion = now, call.IsHurried && answer.Err != nil && !errors.Is(answer.Err, ocpp.ErrRejected)
		if answer.Err == nil {
			ch.WattsOnly, ch.OnePeriod = !answer.Capabilities.Amps, answer.Capabilities.MaxPeriods == 1
			ch.chooseStrategy()
		}
	case ClearOldProfiles:
		ch.finishClearing(call, answer.Err)
	case AskCompositeSchedule:
		s.comparedIn = call.generation
		ch.Cleared = ch.Cleared || answer.Err == nil && ch.agreesWithDefault(&answer.Composite)
	case AskStatus:
		if s.statusAskedIn != call.generation {
			s.statusTried = 0
		}
		s.statusTried, s.statusTriedAt = s.statusTried+1, now
		if s.statusAskedIn = call.generation; ch.IsOnline && call.generation == ch.generation && (answer.Err == nil || errors.Is(answer.Err, ocpp.ErrRejected)) {
			s.statusAskedAt = now
		}
	case SetUpMeter:
		s.meterSetAt = now
	case AskReadings:
		if s.readingsAskedFor == nil {
			s.readingsAskedFor = map[int]time.Time{}
		}
		s.readingsAskedFor[call.Connector] = ch.Connectors[call.Connector-1].inUseSince
	}
}

// finishClearing believes only a confirmation. Without one the charger still gets our profiles, but counts at
// full power, since an old one at a higher stack level would override them.
func (ch *Charger) finishClearing(call *Call, err error) {
	s := &ch.setUp
	if errors.Is(err, ocpp.ErrNotSent) || call.generation != ch.generation && err != nil || !ch.IsOnline && err != nil {
		return
	}
	if !errors.Is(err, ocpp.ErrRejected) {
		ch.forgetProfiles()
	}
	s.clearedIn, s.clearedAt = ch.generation, ch.site.Now
	switch {
	case err == nil && (s.clearing == 0 || s.clearing == len(clearings)-1):
		ch.Cleared = true
	case s.clearing == 0 && !errors.Is(err, ocpp.ErrRejected):
		// A charger that is slow to answer is not kept from its first limit by a call that it can do without.
		s.clearing = clearingStationMax + 1
	case err == nil || s.clearing <= clearingStationMax:
		s.clearing++
	default:
		s.clearing = len(clearings)
	}
}

// agreesWithDefault reports whether an idle connector's composite schedule allows no more than our default does.
func (ch *Charger) agreesWithDefault(composite *ocpp.Profile) bool {
	installed := ch.Connectors[0].installed
	if installed == nil || composite.Unit != ch.unit() || len(composite.Periods) == 0 {
		return false
	}
	for _, period := range composite.Periods {
		kw := installed.schedule(ch.site.Now).at(ch.site.Now.Add(period.Offset + time.Second))
		if period.Limit > ch.period(0, kw, false).Limit+0.1 {
			return false
		}
	}
	return true
}
