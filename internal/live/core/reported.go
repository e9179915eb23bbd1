package core

import (
	"log/slog"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/live/transaction"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Reported is a message from a charger.
type Reported struct {
	Charger string
	Event   ocpp.Event
	// Verdict is the answer of a back end that owns authorisation and transaction ids, or nil where this site does.
	Verdict *ocpp.Reply
	// Found answers the Output.Query of an earlier step with this event, once IsLookedUp is set.
	Found      []store.Session
	IsLookedUp bool
}

func (e Reported) apply(c *Core) error {
	// A query changes nothing, so it leaves the charger untouched.
	if ch := c.byID[e.Charger]; ch != nil && !e.IsLookedUp {
		if c.out.Query = ch.transactions.Query(e.Event, c.now); c.out.Query != nil {
			return nil
		}
	}
	ch, err := c.charger(e.Charger)
	if err != nil {
		return err
	}
	ch.profiles.Taken()
	var authority transaction.Authority = siteAuthority{c, ch}
	if e.Verdict != nil {
		authority = backEndAuthority(*e.Verdict)
	}
	env := transaction.Env{Now: c.now, Tariff: c.tariff, Authority: authority, Totals: &c.totals}
	if ch.profiles.Clock.Offset != 0 {
		env.Outage = ch.profiles.TimeAway()
	}
	update := ch.transactions.Update(env, e.Found)
	switch event := e.Event.(type) {
	case ocpp.Boot:
		ch.profiles.Booted(event)
	case ocpp.Status:
		ch.connector(event.Outlet)
		update.Status(event)
		c.syncSessions(ch)
		c.takeStatus(ch, event)
	case ocpp.Authorize:
		c.out.Reply.Denied = !update.Authorize(event)
	case ocpp.Start:
		ch.connector(event.Outlet)
		c.out.Reply = update.Start(event)
	case ocpp.Meter:
		c.takeReadings(ch, update, event)
	case ocpp.Stop:
		c.takeStop(ch, update.Stop(event), event)
	case ocpp.Needs:
		c.out.Reply.Denied = !c.takeNeeds(ch.connector(event.Outlet), event)
	}
	c.syncSessions(ch)
	c.noteTag(ch, e.Event)
	if update.Doubt != "" {
		ch.doubt, ch.doubtAt = update.Doubt, c.now
	}
	for _, s := range update.Sessions() {
		c.storeSession(s)
	}
	return nil
}

// siteAuthority admits the tags that the site file lists and those of known vehicles, and numbers transactions after their sessions.
type siteAuthority struct {
	core    *Core
	charger *charger
}

// Admits compares tags without case, as OCPP does.
func (a siteAuthority) Admits(tag string) bool {
	c, ch := a.core, a.charger
	return len(c.tags) == 0 || c.tags[strings.ToUpper(tag)] || c.vehicles().ByTag(tag) != nil ||
		c.now.Before(ch.remoteTagUntil) && strings.EqualFold(tag, ch.remoteTag)
}

func (siteAuthority) TransactionID(sessionID int64) int { return int(sessionID) }

// backEndAuthority repeats what a back end has answered.
type backEndAuthority ocpp.Reply

func (a backEndAuthority) Admits(string) bool      { return !a.Denied }
func (a backEndAuthority) TransactionID(int64) int { return a.Transaction }

// observeClock dates the last draws back if the clock turns out less slow than it was taken to be: they were old.
func (ch *charger) observeClock(stamp time.Time, mayBeOld bool) {
	before := ch.profiles.Clock.Offset
	ch.profiles.ObserveClock(stamp, mayBeOld)
	if shift := before - ch.profiles.Clock.Offset; shift < 0 && before < 0 {
		for _, cn := range ch.connectors {
			cn.draw.from, cn.draw.at = cn.draw.from.Add(shift), cn.draw.at.Add(shift)
		}
	}
}

func (c *Core) takeStatus(ch *charger, event ocpp.Status) {
	ch.observeClock(event.At, true)
	if event.Outlet == 0 {
		ch.fault = event
	}
	cn := ch.connector(event.Outlet)
	if cn == nil {
		return
	}
	if event.State != cn.status.State {
		cn.statusAt, cn.isStatusNewer = c.now, true
	}
	cn.status = event
	cn.profiles.Status(event.State, event.At)
}

func (c *Core) takeReadings(ch *charger, update *transaction.Update, event ocpp.Meter) {
	cn := ch.connector(event.Outlet)
	record, gains := update.Meter(event)
	c.syncSessions(ch)
	if record == nil {
		gains = make([]transaction.Gain, len(event.Readings))
	} else {
		cn, c.out.Reply.Outlet = ch.connector(record.Connector), record.Connector
	}
	// A repeat tells nothing of the present: neither of the clock nor of the draw.
	isRepeat := record != nil && record.HasGonePast(&event.Readings[len(event.Readings)-1])
	for i := range event.Readings {
		reading := &event.Readings[i]
		if ch.observeClock(reading.At, isRepeat || i < len(event.Readings)-1); cn == nil {
			continue
		}
		d, isMeasured := measure(&ch.profiles, reading, c.now, gains[i])
		if isMeasured && !isRepeat {
			c.observe(cn, d)
		}
		if record == nil {
			continue
		}
		stored := store.Reading{At: transaction.Believable(reading.At, c.now), SessionID: record.ID}
		if reading.EnergyWh.Known {
			stored.RegisterWh = &reading.EnergyWh.Number
		}
		if isMeasured {
			stored.KW, record.PeakKW = &d.kw, max(record.PeakKW, d.kw)
		}
		c.out.Store.Readings = append(c.out.Store.Readings, stored)
		cn.checkTimeAway(gains[i].KWh, gains[i].Since, stored.At)
		if s := c.sessions[record.ID]; s != nil {
			cn.profiles.Heard(reading.At)
			if reading.SoCPercent.Known {
				s.soc = reading.SoCPercent
			}
		}
	}
}

func (c *Core) takeStop(ch *charger, ended *transaction.Session, event ocpp.Stop) {
	if ended == nil {
		return
	}
	if ended.Received.Equal(c.now) && ended.StartKey == "" {
		c.note(slog.LevelWarn, "a charger stopped a transaction that it never started", "charger", ch.spec.ID, "session", ended.ID)
	}
	cn := ch.connector(ended.Connector)
	if cn == nil {
		return
	}
	if ended.StartKey != "" {
		cn.checkTimeAway(ended.TrustedKWh(), ended.Started, ended.Ended)
	}
	// A TxProfile ends with its transaction. After a stop that named no session, it is left to expire.
	if event.Transaction == ended.Transaction && event.Transaction != transaction.LostStart {
		cn.profiles.Stopped(event.Transaction)
	}
}

// takeNeeds takes in what a vehicle asks for under ISO 15118, and reports whether a TxProfile will follow.
func (c *Core) takeNeeds(cn *connector, event ocpp.Needs) bool {
	if cn == nil || cn.session == nil {
		return false
	}
	s, outlet := cn.session, &cn.charger.profiles.Outlet
	s.vehicleMinAmps, s.vehicleMaxAmps = event.MinAmps, event.MaxAmps
	s.vehicleMaxKW = ocpp.Value{Number: event.MaxW.Number / 1000, Known: event.MaxW.Known}
	if event.SoCPercent.Known {
		s.soc = event.SoCPercent
	}
	if event.Phases > 0 && outlet.KWPerAmp > 0 {
		s.phaseFraction = float64(min(event.Phases, outlet.Phases)) / float64(outlet.Phases)
		if event.Phases == 1 {
			s.onePhaseSince = c.now.Add(-onePhaseProof)
		}
	}
	// What a person has said outranks the vehicle's own settings.
	if s.Request.Source == model.SourceNone || s.Request.Source == model.SourceVehicle {
		s.Request = model.Request{Source: model.SourceVehicle}
		if event.Departure.After(c.now) && event.Departure.Sub(c.now) < maxRequestStay {
			s.Request.Departure = event.Departure
		}
		if kwh := event.EnergyWh.Or(0) / 1000; kwh > 0 && kwh < model.MaxSessionEnergyKWh {
			s.Request.EnergyKWh = s.EnergyKWh + kwh
		}
	}
	// The charger waits for a profile, even an unchanged one.
	s.needsCount++
	s.limit.HasTarget = false
	cn.profiles.Resend()
	return true
}
