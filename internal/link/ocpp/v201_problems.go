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
		Evse struct{ ID number }
	}
	Variable struct{ Name text }
}

// notifyEvent reports the station's faults as 1.6 does, in a [Status] for outlet 0. 2.0.1 has no status message for
// the station: it tells of changed variables instead. An EVSE's faults come in its own StatusNotification.
func (v *v201) notifyEvent(request *struct{ EventData list[eventData] }) (any, error) {
	for _, event := range request.EventData {
		isState := event.Variable.Name.is("AvailabilityState")
		if event.Component.Evse.ID.Number != 0 || !isState && !event.Variable.Name.is("Problem", "Tripped", "Overload") {
			continue
		}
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
		if _, err := v.c.handle(status); err != nil {
			return nil, err
		}
	}
	return struct{}{}, nil
}
