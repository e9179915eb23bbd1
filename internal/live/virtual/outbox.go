package virtual

import (
	"cmp"
	"strconv"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
)

// message is a queued event. It gets its transaction's id only when it is sent, since 1.6 may not have one before.
type message struct {
	event       ocpp.Event
	transaction *transaction
	hasHugeID   bool
}

func (c *Charger) send(event ocpp.Event, t *transaction) {
	c.outbox = append(c.outbox, message{event, t, c.hasOverflowed})
}

func (m *message) id() string {
	switch {
	case m.transaction == nil:
		return ""
	case m.hasHugeID:
		return HugeID
	}
	return m.transaction.id
}

// Next returns the oldest event that the server has not acknowledged, and the same again until [Charger.Ack].
func (c *Charger) Next() (ocpp.Event, bool) {
	if len(c.outbox) == 0 {
		return nil, false
	}
	m := c.outbox[0]
	switch event := m.event.(type) {
	case ocpp.Meter:
		event.Transaction = m.id()
		return event, true
	case ocpp.Stop:
		event.Transaction = m.id()
		return event, true
	}
	return m.event, true
}

// Ack takes the server's reply to [Charger.Next]. A 1.6 start that gets no number, as when the charger gives up
// on it, leaves its transaction with the id -1.
func (c *Charger) Ack(reply ocpp.Reply) {
	m := c.outbox[0]
	c.outbox[0], c.outbox = message{}, c.outbox[1:]
	if m.transaction != nil {
		m.transaction.acknowledged++
	}
	start, ok := m.event.(ocpp.Start)
	if !ok {
		return
	}
	if m.transaction.id == "" {
		m.transaction.id = strconv.Itoa(cmp.Or(reply.Transaction, -1))
	}
	if reply.Denied && c.outlets[start.Outlet-1].transaction == m.transaction {
		c.stop(start.Outlet, "DeAuthorized")
		c.report()
	}
}

// RequestStatus queues the state of every outlet.
func (c *Charger) RequestStatus() {
	for i := range c.outlets {
		c.outlets[i].reported = ""
	}
	c.report()
}

// report queues the state of each outlet where it has changed.
func (c *Charger) report() {
	c.stopIfPaused()
	for i := range c.outlets {
		o := &c.outlets[i]
		if state := c.state(i + 1); state != o.reported {
			o.reported = state
			c.send(ocpp.Status{Outlet: i + 1, At: c.now, State: state}, o.transaction)
		}
	}
}

func (c *Charger) state(n int) ocpp.State {
	switch o := &c.outlets[n-1]; {
	case o.vehicle == nil:
		return ocpp.Available
	case o.finished:
		return ocpp.Finishing
	case !c.isDelivering(n):
		return ocpp.Occupied
	case c.Offered(n).Amps == 0:
		return ocpp.SuspendedByCharger
	case c.Drawn(n).Amps == 0:
		return ocpp.SuspendedByVehicle
	}
	return ocpp.Charging
}
