package ocpp

import (
	"slices"

	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

// transaction is what earlier events on this connection have said of one.
type transaction struct {
	id, tag text
	// begun is its Started event, if that came on this connection.
	begun *Start
	// outlet is set once the handler has heard of the start.
	outlet int
	state  State
	reply  Reply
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
		start.Tag = string(event.IDToken.IDToken)
	}
	outlet, _ := event.Evse.ID.outlet()
	if _, hasVehicle := stateOf(event.TransactionInfo.ChargingState); outlet == 0 && !start.Inferred && (hasVehicle || start.EnergyWh.Known) {
		outlet = v.onlyPossibleEVSE()
	}
	if outlet == 0 {
		if !start.Inferred {
			t.begun = &start
		}
		return nil
	}
	start.Outlet = outlet
	reply, err := v.c.handle(start)
	if err == nil {
		t.outlet, t.tag, t.reply, t.begun = outlet, text(start.Tag), reply, nil
	}
	return err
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
	if event.IDToken == nil || event.IDToken.IDToken.is("", string(t.tag)) {
		return nil
	}
	authorize := Authorize{Tag: string(event.IDToken.IDToken)}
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
	// A state from the offline queue is history, and the connector's own status may already have overtaken it.
	if ok && state != t.state && t.outlet != 0 && !event.Offline.is("true") {
		if _, err := v.c.handle(Status{Outlet: t.outlet, At: v.c.timeOf(event.Timestamp), State: state}); err != nil {
			return err
		}
		t.state = state
	}
	if t.begun != nil {
		return nil
	}
	return v.c.meter(t.outlet, t.id, event.MeterValue)
}

func (v *v201) end(t *transaction, event *transactionEvent) error {
	stop := Stop{
		Outlet:      t.outlet,
		Transaction: string(t.id),
		At:          v.c.timeOf(event.Timestamp),
		EnergyWh:    v.c.lastEnergy(event.MeterValue),
		Reason:      string(event.TransactionInfo.StoppedReason),
	}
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
	// The connector stays Occupied and so says nothing, but the state last reported is over.
	_, err := v.c.handle(Status{Outlet: stop.Outlet, At: stop.At, State: Finishing})
	return err
}
