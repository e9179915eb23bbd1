package relay

import (
	"fmt"
	"slices"
	"time"
)

// triggerWindow is how long after a TriggerMessage a charger's message may be the one that it asked for.
const triggerWindow = 30 * time.Second

// triggers tells the messages that we asked the charger for, which the back end is not to see, from its own.
type triggers struct {
	statusUntil, meterUntil time.Time
	// statusSeen has the connectors whose asked-for status has come.
	statusSeen []string
}

// spareTrigger notes a TriggerMessage of ours. It returns an answer where the charger is better not asked.
func (r *Relay) spareTrigger(action string, payload value) value {
	if action != "TriggerMessage" {
		return nil
	}
	switch payload.get("requestedMessage").text() {
	case "StatusNotification":
		// After a boot the charger sends its statuses anyway.
		if r.now.Sub(r.charger.bootedAt) < triggerWindow {
			return status("Accepted")
		}
		r.triggers.statusUntil, r.triggers.statusSeen = r.now.Add(triggerWindow), nil
	case "MeterValues":
		r.triggers.meterUntil = r.now.Add(triggerWindow)
	case "TransactionEvent":
		// Such an event takes a sequence number, so it cannot be kept from the back end. It is worth that only to
		// find the EVSE of a transaction that names none.
		if r.runningOn(0) == nil {
			return status("Rejected")
		}
	}
	return nil
}

// isOurs reports whether a charger's call only answers a command of ours. In doubt it does not: a message too many
// does the back end less harm than one too few.
func (r *Relay) isOurs(action string, payload value) bool {
	switch t := &r.triggers; {
	case action == "StatusNotification" && r.now.Before(t.statusUntil):
		connector, state := statusOf(payload)
		if r.Statuses[connector] == state && !slices.Contains(t.statusSeen, connector) {
			t.statusSeen = append(t.statusSeen, connector)
			return true
		}
	case action == "MeterValues" && r.now.Before(t.meterUntil):
		for _, reading := range payload.get("meterValue").items() {
			if slices.ContainsFunc(reading.get("sampledValue").items(), func(s value) bool { return !s.get("context").is("Trigger") }) {
				return false
			}
		}
		t.meterUntil = time.Time{}
		return true
	}
	return false
}

func statusOf(payload value) (connector, state string) {
	return fmt.Sprint(payload.get("evseId").int(), "/", payload.get("connectorId").int()),
		fmt.Sprintf("%.40s %.40s", payload.get("status|connectorStatus").text(), payload.get("errorCode").text())
}

func (r *Relay) rememberStatus(payload value) {
	connector, state := statusOf(payload)
	if before, isKnown := r.Statuses[connector]; before != state && (isKnown || len(r.Statuses) < maxRunning) {
		r.Statuses[connector], r.isRecordChanged = state, true
	}
}
