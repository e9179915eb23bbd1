package ocpp

import (
	"cmp"
	"slices"
)

// problem is a fault of the station as a whole, named by its component and variable.
type problem struct{ name, info string }

type eventData struct {
	Timestamp, ActualValue, Cleared, TechCode, TechInfo text
	Component                                           struct {
		Name text
		Evse struct{ ID, ConnectorID number }
	}
	Variable struct{ Name text }
}

// notifyEvent takes the changed variables that stand for a status: a connector's state, which a charger may report
// here in place of a StatusNotification, and the station's own, for which 2.0.1 has no other message.
func (v *v201) notifyEvent(request *struct{ EventData list[eventData] }) (any, error) {
	for _, event := range request.EventData {
		var err error
		isState := event.Variable.Name.is("AvailabilityState")
		switch isStation := event.Component.Evse.ID.Number == 0; {
		case isStation && (isState || event.Variable.Name.is("Problem", "Tripped", "Overload")):
			err = v.stationEvent(&event)
		case isState && event.Component.Name.is("Connector"):
			err = v.connectorEvent(&event)
		}
		if err != nil {
			return nil, err
		}
	}
	return struct{}{}, nil
}

func (v *v201) connectorEvent(event *eventData) error {
	evse, hasEVSE := event.Component.Evse.ID.outlet()
	state, hasState := stateOf(event.ActualValue)
	if !hasEVSE || !hasState {
		return nil
	}
	id, _ := event.Component.Evse.ConnectorID.outlet()
	return v.setConnector(connector{evse, id, state}, event.Timestamp)
}

// stationEvent reports the station's faults as 1.6 does, in a [Status] for outlet 0.
func (v *v201) stationEvent(event *eventData) error {
	name := string(event.Component.Name + "." + event.Variable.Name)
	v.problems = slices.DeleteFunc(v.problems, func(p problem) bool { return p.name == name })
	if event.ActualValue.is("true", "Faulted") && !event.Cleared.is("true") {
		v.problems = remember(v.problems, problem{name, string(cmp.Or(event.TechInfo, event.TechCode))})
	}
	status := Status{At: v.c.timeOf(event.Timestamp), State: Available}
	if len(v.problems) > 0 {
		latest := v.problems[len(v.problems)-1]
		status.State, status.Fault, status.Info = Faulted, latest.name, latest.info
	} else if event.ActualValue.is("Unavailable") {
		status.State = Unavailable
	}
	_, err := v.c.handle(status)
	return err
}
