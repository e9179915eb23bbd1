package control

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// lostStart is the id that a 1.6 charger uses when it never learnt the transaction's own.
	lostStart = "-1"
	// A message older than this was replayed, and says nothing of the present.
	replayAge = 150 * time.Second
)

// start begins a session, or recognises one that has begun.
func (c *Controller) start(ctx context.Context, ch *charger, event ocpp.Start, now time.Time) (ocpp.Reply, error) {
	key := fmt.Sprintf("%d %d %g %q %q", event.Outlet, event.At.UnixMilli(), event.EnergyWh.Number, event.Tag, event.Transaction)
	s, err := c.live(c.records.SessionByStartKey(ctx, ch.spec.ID, key))
	if s == nil && err == nil && event.Transaction != "" {
		s, err = c.named(ctx, ch, event.Transaction)
		// A charger that counts its transactions from each boot uses an id again.
		if s != nil && s.StopReceived && !event.Inferred && event.At.After(s.Started) && !event.At.Before(s.Ended.Truncate(time.Second)) {
			s = nil
		}
	}
	if err != nil {
		return ocpp.Reply{}, err
	}
	if s == nil {
		at := believable(event.At, now)
		if s, err = c.begin(ctx, ch, event.Outlet, event.Transaction, at, event.EnergyWh, now); err != nil {
			return ocpp.Reply{}, err
		}
		s.StartKey, s.Tag = key, event.Tag
		// A transaction that is first seen in its middle was let in by whoever came before.
		if !c.admits(ch, event.Tag, now) && (event.Tag != "" || !event.Inferred) {
			s.Mode = store.ModeDenied
		}
	}
	reply := ocpp.Reply{Denied: s.Mode == store.ModeDenied && s.Tag != ""}
	if event.Transaction == "" {
		reply.Transaction = int(s.ID)
	}
	return reply, nil
}

// begin records a new session. An empty transaction is named after the session.
func (c *Controller) begin(ctx context.Context, ch *charger, connector int, transaction string, at time.Time, registerWh ocpp.Value, now time.Time) (*session, error) {
	if connector == 0 && len(ch.outlets) == 1 {
		connector = 1
	}
	before, err := c.live(c.records.SessionBefore(ctx, ch.spec.ID, connector, at))
	if err != nil {
		return nil, err
	}
	o := c.outletOf(ch, connector)
	isOver := o == nil || o.isIdle() && o.status.At.Sub(at) > time.Minute
	if o != nil && o.session != nil {
		// An earlier time alone may be a clock that was set back; with an earlier register it is a replay.
		running := o.session
		if at.Before(running.Started) && registerWh.Known && running.FirstWh != nil && registerWh.Number < *running.FirstWh {
			isOver = true
		} else {
			before = running
		}
	}
	if before != nil && !before.StopReceived {
		// Its stop was lost, so the energy up to this session's first reading is its own.
		if registerWh.Known && before.FirstWh != nil && registerWh.Number >= *before.FirstWh {
			c.meter(before, registerWh.Number, at, false)
		}
		if before.outlet != nil {
			c.end(before, at)
		}
	}

	c.lastSessionID++
	s := &session{Session: store.Session{
		ID: c.lastSessionID, Charger: ch.spec.ID, Connector: connector, Transaction: transaction,
		Received: now, Started: at, Ended: at, Mode: store.ModeSmart,
	}}
	if transaction == "" {
		s.Transaction = strconv.FormatInt(s.ID, 10)
	}
	if registerWh.Known {
		s.FirstWh, s.LastWh = &registerWh.Number, &registerWh.Number
	}
	if !isOver {
		c.open(s, o)
	}
	c.unsaved.addSession(s)
	c.counters.SessionsStarted++
	c.log.Info("session started", "charger", s.Charger, "connector", connector, "session", s.ID)
	return s, nil
}

// readings takes in meter values.
func (c *Controller) readings(ctx context.Context, ch *charger, event ocpp.Meter, now time.Time) error {
	s, err := c.sessionOfReadings(ctx, ch, event, now)
	if s == nil || err != nil {
		return err
	}
	h := c.horizonAt(now)
	for i := range event.Readings {
		reading := &event.Readings[i]
		ch.clock.observe(reading.At, &h)
		at := believable(reading.At, now)
		// Outside a transaction the register may be another one, so it counts only if it continues this one.
		continues := s.LastWh != nil && reading.EnergyWh.Number >= *s.LastWh
		hadNeed, previousKWh, previousAt := s.wantsEnergy(), s.EnergyKWh, s.ReadAt
		if reading.EnergyWh.Known && (event.Transaction != "" || continues) {
			c.meter(s, reading.EnergyWh.Number, at, false)
		}
		stored := store.Reading{At: at, SessionID: s.ID}
		if reading.EnergyWh.Known {
			stored.RegisterWh = &reading.EnergyWh.Number
		}
		if d, known := measure(ch, reading, at, s.EnergyKWh-previousKWh, previousAt); known {
			stored.KW = &d.kw
			c.observe(s, d, now)
		}
		if reading.SoCPercent.Known {
			s.soc = reading.SoCPercent
		}
		c.unsaved.readings = append(c.unsaved.readings, stored)
		if hadNeed != s.wantsEnergy() {
			c.replan()
		}
	}
	// A charger that goes on metering a session that was presumed over knows better.
	last := event.Readings[len(event.Readings)-1].At
	if o := c.outletOf(ch, s.Connector); o != nil && o.session == nil && event.Transaction == s.Transaction &&
		!s.StopReceived && last.After(s.Ended) && now.Sub(last) < replayAge && (!o.isIdle() || last.After(o.status.At)) {
		c.open(s, o)
		c.unsaved.addSession(s)
	}
	c.touch()
	return nil
}

// sessionOfReadings finds the session that readings belong to. It begins one if the start never arrived, and
// returns nil for readings outside any.
func (c *Controller) sessionOfReadings(ctx context.Context, ch *charger, event ocpp.Meter, now time.Time) (*session, error) {
	if len(event.Readings) == 0 {
		return nil, nil
	}
	first := &event.Readings[0]
	at := believable(first.At, now)
	if event.Transaction == "" {
		if o := c.outletOf(ch, event.Outlet); o != nil && o.session != nil && !at.Before(o.session.Started) {
			return o.session, nil
		}
		return nil, nil
	}
	if event.Transaction != lostStart {
		s, err := c.named(ctx, ch, event.Transaction)
		if s == nil && err == nil && event.Outlet > 0 {
			s, err = c.begin(ctx, ch, event.Outlet, event.Transaction, at, first.EnergyWh, now)
		}
		if s != nil {
			s.isNamed = true
		}
		return s, err
	}
	// The start may have arrived, with only its answer lost.
	before, err := c.live(c.records.SessionBefore(ctx, ch.spec.ID, event.Outlet, at))
	switch {
	case err != nil || event.Outlet == 0:
		return nil, err
	case before != nil && before.hasPassed(first.EnergyWh, at):
		return nil, nil
	case before != nil && (before.outlet != nil || !at.After(before.Ended) || !before.StopReceived && before.Transaction == lostStart):
		before.isNamed = false
		if before.outlet != nil && before.Transaction != lostStart {
			// Plans have to name the transaction as the charger does.
			before.Transaction, before.retry = lostStart, retry{}
			c.unsaved.addSession(before)
			c.replan()
		}
		return before, nil
	}
	return c.begin(ctx, ch, event.Outlet, lostStart, at, registerAfter(before, first.EnergyWh), now)
}

// hasPassed reports whether a message without an id is a repeat, from this session or an earlier one. The register
// tells better than the time, which may have been replaced on arrival.
func (s *session) hasPassed(registerWh ocpp.Value, at time.Time) bool {
	if !registerWh.Known || s.LastWh == nil {
		return s.StopReceived && !at.After(s.Ended)
	}
	return registerWh.Number < *s.LastWh && at.Sub(s.ReadAt) < replayAge ||
		registerWh.Number == *s.LastWh && s.StopReceived && at.Sub(s.Ended) < time.Minute
}

// registerAfter is the best first register for a session whose start was lost: where the one before it stopped.
func registerAfter(before *session, readingWh ocpp.Value) ocpp.Value {
	if before != nil && before.LastWh != nil && readingWh.Known && *before.LastWh <= readingWh.Number {
		return ocpp.Known(*before.LastWh)
	}
	return readingWh
}

// stop ends a session for good.
func (c *Controller) stop(ctx context.Context, ch *charger, event ocpp.Stop, now time.Time) error {
	at := believable(event.At, now)
	var s *session
	var err error
	if event.Transaction != lostStart {
		s, err = c.named(ctx, ch, event.Transaction)
	}
	if s == nil && err == nil {
		s, err = c.sessionOfStrayStop(ctx, ch, event, at, now)
	}
	if err != nil || s.StopReceived {
		return err
	}
	if event.EnergyWh.Known {
		c.meter(s, event.EnergyWh.Number, at, true)
	}
	c.end(s, at)
	s.StopReceived = true
	// A plan ends with its transaction. After a stop that named no session, or none at all, it is left to expire.
	if o := c.outletOf(ch, s.Connector); o != nil && event.Transaction == s.Transaction && s.Transaction != lostStart {
		o.Grants = slices.DeleteFunc(o.Grants, func(g grant) bool { return g.Transaction == s.Transaction })
		c.unsaved.addCharger(ch)
		c.replan()
	}
	return nil
}

// sessionOfStrayStop finds the session that a stop with an unknown id most likely ends, or records an orphan.
func (c *Controller) sessionOfStrayStop(ctx context.Context, ch *charger, event ocpp.Stop, at, now time.Time) (*session, error) {
	justBefore := at.Add(-time.Millisecond)
	var match, repeated, last *session
	for connector := range len(ch.outlets) + 1 {
		s, err := c.live(c.records.SessionBefore(ctx, ch.spec.ID, connector, at))
		if s != nil && s.Started.After(justBefore) && s.Transaction != lostStart && at.Equal(event.At) {
			// That is the next session, which began in the same second.
			s, err = c.live(c.records.SessionBefore(ctx, ch.spec.ID, connector, justBefore))
		}
		if err != nil {
			return nil, err
		}
		if s == nil || event.Outlet != 0 && connector != event.Outlet {
			continue
		}
		last = s
		registerWh := event.EnergyWh.Or(0)
		switch {
		case s.StopReceived && s.hasPassed(event.EnergyWh, at):
			repeated = s
		case s.outlet != nil && (s.isNamed || event.Transaction != lostStart):
		case s.StopReceived || s.LastWh != nil && event.EnergyWh.Known && *s.LastWh > registerWh:
		case match == nil || match.LastWh == nil || s.LastWh != nil && *s.LastWh > *match.LastWh:
			match = s
		}
	}
	if s := cmp.Or(match, repeated); s != nil {
		return s, nil
	}
	// The orphan goes on an outlet only where that is certain and disturbs no session that may still be running.
	connector, firstWh := 0, event.EnergyWh
	if len(ch.outlets) == 1 && (last == nil || last.StopReceived) {
		connector, firstWh = 1, registerAfter(last, event.EnergyWh)
	}
	c.lastSessionID++
	orphan := &session{Session: store.Session{
		ID: c.lastSessionID, Charger: ch.spec.ID, Connector: connector, Transaction: event.Transaction,
		Received: now, Started: justBefore, Mode: store.ModeSmart,
	}}
	if firstWh.Known {
		orphan.FirstWh = &firstWh.Number
	}
	c.log.Warn("a charger stopped a transaction that it never started", "charger", ch.spec.ID, "session", orphan.ID)
	return orphan, nil
}

// named returns the session that a charger knows by this name, or nil.
func (c *Controller) named(ctx context.Context, ch *charger, transaction string) (*session, error) {
	for _, o := range ch.outlets {
		if o.session != nil && o.session.Transaction == transaction {
			return o.session, nil
		}
	}
	return c.live(c.records.SessionByTransaction(ctx, ch.spec.ID, transaction))
}

// live turns the result of a look-up into the controller's own copy of that session, if it has one.
func (c *Controller) live(stored *store.Session, err error) (*session, error) {
	if stored == nil || err != nil {
		return nil, err
	}
	for _, known := range [...]map[int64]*session{c.sessions, c.unsaved.sessions} {
		if s := known[stored.ID]; s != nil {
			return s, nil
		}
	}
	return &session{Session: *stored}, nil
}

// believable replaces a time from the future, or from a clock that was never set, with that of arrival.
func believable(stamp, now time.Time) time.Time {
	if stamp.After(now) || now.Sub(stamp) > model.MaxStay {
		return now
	}
	return stamp
}
