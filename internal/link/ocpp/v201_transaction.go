package ocpp

import (
	"cmp"
	"slices"

	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

// transaction is what earlier events on this connection have said of one.
type transaction struct {
	id, tag text
	// begun is its Started event, if that came on this connection.
	begun *Start
	// outlet is set once the handler knows of the transaction.
	outlet int
	state  State
	// reply is the handler's verdict on the tag. deniedIn is the event whose Start it denied, if it did.
	reply    Reply
	deniedIn *transactionEvent
}

type transactionEvent struct {
	EventType, Timestamp, TriggerReason, Offline text
	TransactionInfo                              struct{ TransactionID, ChargingState, StoppedReason text }
	Evse                                         struct{ ID number }
	IDToken                                      *idToken
	MeterValue                                   list[meterValue]
}

// transactionEvent splits one message into the events it stands for. If one fails, the charger repeats them all.
func (v *v201) transactionEvent(event *transactionEvent) (any, error) {
	id := event.TransactionInfo.TransactionID
	if id == "" {
		return nil, &ocppj.Error{Code: ocppj.PropertyViolation, Description: "the transaction has no id"}
	}
	i := slices.IndexFunc(v.transactions, func(t *transaction) bool { return t.id == id })
	if i < 0 {
		v.transactions = remember(v.transactions, &transaction{id: id})
		i = len(v.transactions) - 1
	}
	t := v.transactions[i]
	if asked := v.trigger.Load(); asked != nil && event.TriggerReason.is("Trigger") && v.trigger.CompareAndSwap(asked, nil) {
		defer close(asked.answered)
		if t.outlet == 0 && !event.Evse.ID.Known {
			event.Evse.ID = number(Known(float64(asked.outlet)))
		}
	}
	steps := []func(*transaction, *transactionEvent) error{v.begin, v.checkTag, v.update}
	if event.EventType.is("Ended") {
		steps = []func(*transaction, *transactionEvent) error{v.checkTag, v.end}
	}
	for _, step := range steps {
		if err := step(t, event); err != nil {
			return nil, err
		}
	}
	if event.IDToken == nil {
		return struct{}{}, nil
	}
	return ocppj.Object{"idTokenInfo": tagInfo(t.reply)}, nil
}

// begin reports the start once the EVSE is known. A transaction that begins with a card swipe has none at first.
func (v *v201) begin(t *transaction, event *transactionEvent) error {
	if t.outlet != 0 {
		return nil
	}
	start := Start{Transaction: string(t.id), At: v.c.timeOf(event.Timestamp), Inferred: !event.EventType.is("Started")}
	if t.begun != nil {
		start = *t.begun
	}
	if !start.EnergyWh.Known {
		start.EnergyWh = v.c.firstEnergy(event.MeterValue)
	}
	if event.IDToken != nil {
		start.Tag, start.VehicleID = string(event.IDToken.IDToken), event.IDToken.vehicleID()
	}
	outlet := v.evseOf(event, &start)
	if outlet == 0 {
		if !start.Inferred {
			t.begun = &start
		}
		return nil
	}
	start.Outlet = outlet
	reply, err := v.c.handle(start)
	if err == nil {
		t.outlet, t.tag, t.reply, t.begun = cmp.Or(reply.Outlet, outlet), text(start.Tag), reply, nil
		if reply.Denied {
			t.deniedIn = event
		}
	}
	return err
}

// evseOf returns the EVSE that an event names, or else the only one that fits, or else 0.
func (v *v201) evseOf(event *transactionEvent, start *Start) int {
	if outlet, _ := event.Evse.ID.outlet(); outlet != 0 {
		return outlet
	}
	if _, hasVehicle := stateOf(event.TransactionInfo.ChargingState); !hasVehicle && !start.EnergyWh.Known {
		return 0
	}
	if !start.Inferred {
		return v.onlyPossibleEVSE()
	}
	// The EVSE was named before this connection began. The connectors' states tell which it was, unless none has
	// come yet, the event is from the offline queue, or another transaction is looking for its EVSE too.
	hasRival := slices.ContainsFunc(v.transactions, func(t *transaction) bool {
		return t.outlet == 0 && t.begun == nil && string(t.id) != start.Transaction
	})
	if hasRival || event.Offline.is("true") || !slices.ContainsFunc(v.connectors, func(c connector) bool { return c.evse > 0 }) {
		return 0
	}
	return v.onlyPossibleEVSE()
}

// onlyPossibleEVSE places a transaction that has a vehicle but never names its EVSE, or returns 0 if in doubt.
func (v *v201) onlyPossibleEVSE() int {
	if !slices.ContainsFunc(v.connectors, func(c connector) bool { return c.evse > 1 }) {
		return 1
	}
	found := 0
	for _, c := range v.connectors {
		if c.state != Occupied || slices.ContainsFunc(v.transactions, func(t *transaction) bool { return t.outlet == c.evse }) {
			continue
		}
		if found != 0 && found != c.evse {
			return 0
		}
		found = c.evse
	}
	return found
}

func (v *v201) checkTag(t *transaction, event *transactionEvent) error {
	// A denied tag is asked about again, as it may have been allowed since, but not twice in one event.
	isSettled := !t.reply.Denied || t.deniedIn == event
	if event.IDToken == nil || event.IDToken.IDToken == "" || event.IDToken.IDToken.is(string(t.tag)) && isSettled {
		return nil
	}
	authorize := Authorize{Tag: string(event.IDToken.IDToken), VehicleID: event.IDToken.vehicleID()}
	// The card that stops a transaction is not the one that pays for it.
	if t.begun == nil && !event.EventType.is("Ended") && !event.TriggerReason.is("StopAuthorized", "Deauthorized") {
		authorize.Transaction = string(t.id)
	}
	reply, err := v.c.handle(authorize)
	if err == nil {
		t.tag, t.reply = event.IDToken.IDToken, reply
	}
	return err
}

func (v *v201) update(t *transaction, event *transactionEvent) error {
	state, ok := stateOf(event.TransactionInfo.ChargingState)
	// A state from the offline queue is outdated, and the connector's own status may already have overtaken it.
	if ok && state != t.state && t.outlet != 0 && !event.Offline.is("true") {
		if _, err := v.c.handle(Status{Outlet: t.outlet, At: v.c.timeOf(event.Timestamp), State: state}); err != nil {
			return err
		}
		t.state = state
	}
	if t.begun != nil {
		return nil
	}
	reply, err := v.c.meter(t.outlet, string(t.id), v.c.readings(event.MeterValue))
	t.outlet = cmp.Or(t.outlet, reply.Outlet)
	return err
}

func (v *v201) end(t *transaction, event *transactionEvent) error {
	stop := Stop{
		Outlet:      t.outlet,
		Transaction: string(t.id),
		At:          v.c.timeOf(event.Timestamp),
		Reason:      string(event.TransactionInfo.StoppedReason),
	}
	stop.EnergyWh, stop.SoCPercent = v.c.lastReading(event.MeterValue)
	if stop.Outlet == 0 {
		stop.Outlet, _ = event.Evse.ID.outlet()
	}
	if stop.Reason == "" {
		stop.Reason = "Local"
	}
	// A card swipe that no vehicle followed is a transaction to the charger, but never was one to the handler.
	if t.begun == nil {
		if _, err := v.c.handle(stop); err != nil {
			return err
		}
	}
	v.transactions = slices.DeleteFunc(v.transactions, func(other *transaction) bool { return other == t })
	if t.state == "" || v.stateOfEVSE(stop.Outlet) != Occupied {
		return nil
	}
	// The connector stays Occupied, so no StatusNotification follows to replace the last chargingState.
	_, err := v.c.handle(Status{Outlet: stop.Outlet, At: stop.At, State: Finishing})
	return err
}
