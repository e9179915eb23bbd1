package transaction

import (
	"strconv"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Authority says who may charge, and numbers 1.6's transactions. It is this site, or a back end that it proxies.
type Authority interface {
	Admits(tag string) bool
	TransactionID(sessionID int64) int
}

// Totals are kept for the whole site.
type Totals struct {
	LastSessionID int64
	// SessionsStarted and DeliveredKWh count from the start of the process.
	SessionsStarted int
	DeliveredKWh    float64
}

// Env is what applying a message needs to know of the site.
type Env struct {
	Now       time.Time
	Tariff    *model.Tariff
	Authority Authority
	Totals    *Totals
	// Outage is how long the charger was offline, if it may be sending what it queued then by a clock that is wrong.
	Outage time.Duration
}

// Update applies one message to a charger's sessions.
type Update struct {
	Env
	// Doubt is what the message has shown to be wrong with the charger's register, if anything.
	Doubt    Doubt
	charger  *Charger
	sessions history
}

// Update prepares for one message. found holds the answers to its Query.
func (ch *Charger) Update(env Env, found []store.Session) *Update {
	return &Update{Env: env, charger: ch, sessions: ch.history(found)}
}

// Sessions returns every session that the update may have changed.
func (u *Update) Sessions() []*Session { return u.sessions }

// Start begins a session, or recognises one that has begun.
func (u *Update) Start(event ocpp.Start) ocpp.Reply {
	s := u.sessions.byStartKey(startKey(event))
	if s == nil && event.Transaction != "" {
		s = u.sessions.byID(event.Transaction)
		// A charger that counts its transactions from each boot uses an id again.
		if s != nil && s.StopReceived && !event.Inferred && event.At.After(s.Started) && !event.At.Before(s.Ended.Truncate(time.Second)) {
			s = nil
		}
	}
	if s == nil {
		s = u.begin(event.Outlet, event.Transaction, Believable(event.At, u.Now), event.EnergyWh)
		s.StartKey, s.Tag, s.register.roseAt = startKey(event), event.Tag, s.Started
		// A transaction that is first seen in its middle was authorised by the back end before us.
		if !u.Authority.Admits(event.Tag) && (event.Tag != "" || !event.Inferred) {
			s.Mode = model.ModeDenied
		}
	}
	reply := ocpp.Reply{Denied: s.Mode == model.ModeDenied && s.Tag != "", Outlet: s.Connector}
	if event.Transaction == "" {
		reply.Transaction = u.Authority.TransactionID(s.ID)
	}
	return reply
}

// begin records a new session. Without a transaction id, it gets one from the authority.
func (u *Update) begin(number int, transaction string, at time.Time, registerWh ocpp.Value) *Session {
	number = u.charger.numberOf(number)
	before, c := u.sessions.before(number, at), u.charger.connector(number)
	isOver := c == nil || c.isIdle() && c.status.At.Sub(at) > time.Minute
	if c != nil && c.running != nil {
		// An earlier time alone may be a clock that was set back; with an earlier register it is a replay.
		if running := c.running; at.Before(running.Started) && registerWh.Known && running.FirstWh != nil && registerWh.Number < *running.FirstWh {
			isOver = true
		} else {
			before = running
		}
	}
	if before != nil && !before.StopReceived {
		// Its stop was lost, so the energy up to this session's first reading is its own.
		if registerWh.Known && before.FirstWh != nil && u.continues(before, registerWh, at) {
			u.meter(before, registerWh.Number, at, false)
		}
		if before.isRunning {
			u.charger.End(before, at)
		}
	}

	s := u.add(number, transaction, at)
	if transaction == "" {
		s.Transaction = strconv.Itoa(u.Authority.TransactionID(s.ID))
	}
	if registerWh.Known {
		s.FirstWh, s.LastWh = &registerWh.Number, &registerWh.Number
	}
	s.follow(before)
	if !isOver {
		u.charger.open(s)
	}
	u.Totals.SessionsStarted++
	return s
}

// follow notes where the register stood after the connector's last session, which may be nil. That repairs a wrong
// first value.
func (s *Session) follow(before *Session) {
	if before == nil || before.LastWh == nil {
		return
	}
	s.register.otherOriginsWh = []float64{*before.LastWh}
	if s.FirstWh != nil && *s.FirstWh == *before.LastWh {
		// If its start was lost, it may have begun at any time since.
		s.register.roseAt = model.Earlier(before.Ended, s.Started)
	}
}

// add records a session that has ended as soon as it started.
func (u *Update) add(number int, transaction string, at time.Time) *Session {
	u.Totals.LastSessionID++
	s := &Session{Session: store.Session{
		ID: u.Totals.LastSessionID, Charger: u.charger.ID, Connector: number, Transaction: transaction,
		Received: u.Now, Started: at, Ended: at, Mode: model.ModeSmart,
	}}
	u.sessions = append(u.sessions, s)
	return s
}

// Authorize reports whether a tag may charge, and gives it to the 2.0.1 transaction that began without one.
func (u *Update) Authorize(event ocpp.Authorize) bool {
	isAdmitted := u.Authority.Admits(event.Tag)
	if s := u.charger.runningByID(event.Transaction); s != nil && (s.Tag == "" || s.Mode == model.ModeDenied) {
		s.Tag = event.Tag
		if isAdmitted && s.Mode == model.ModeDenied {
			s.Mode = model.ModeSmart
		}
	}
	return isAdmitted
}

// Status presumes a session over once its connector is free, since some chargers never send the stop. If the stop
// does come, it corrects the record.
func (u *Update) Status(event ocpp.Status) {
	c := u.charger.connector(event.Outlet)
	if c == nil {
		return
	}
	event.At = Believable(event.At, u.Now)
	c.status = event
	if s := c.running; s != nil && c.isIdle() && !event.At.Before(s.Started.Truncate(time.Second)) {
		u.charger.End(s, event.At)
	}
}
