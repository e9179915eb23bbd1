package relay

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

// class says what becomes of a charger's call when the back end does not answer it in time.
type class uint8

const (
	// opaque is any call that is not listed. No answer can be made up for it, so the charger gets an error. It is
	// queued all the same, since vendors put signed readings in DataTransfer.
	opaque class = iota
	// billing is stored on arrival, and never given up.
	billing
	// notice has an empty answer, and is queued.
	notice
	// boot is queued, and replaced by a later one.
	boot
	// question is of no use late, and is dropped.
	question
)

var classes = map[string]class{
	"StartTransaction": billing, "StopTransaction": billing, "MeterValues": billing, "TransactionEvent": billing,

	"BootNotification": boot,

	"Heartbeat": question, "Authorize": question, "NotifyEVChargingNeeds": question, "NotifyEVChargingSchedule": question,
	"Get15118EVCertificate": question, "GetCertificateStatus": question, "SignCertificate": question,

	"StatusNotification": notice, "ClearedChargingLimit": notice, "DiagnosticsStatusNotification": notice,
	"FirmwareStatusNotification": notice, "LogStatusNotification": notice, "NotifyChargingLimit": notice,
	"NotifyCustomerInformation": notice, "NotifyDisplayMessages": notice, "NotifyEvent": notice,
	"NotifyMonitoringReport": notice, "NotifyReport": notice, "PublishFirmwareStatusNotification": notice,
	"ReservationStatusUpdate": notice, "SecurityEventNotification": notice, "SignedFirmwareStatusNotification": notice,
}

// entry is a call on its way to the back end.
type entry struct {
	Number  int64        `json:"number"`
	Version ocpp.Version `json:"version"`
	Action  string       `json:"action"`
	Frame   []byte       `json:"frame"`
	At      time.Time    `json:"at"`
	// Key is the same for a repeat of the call.
	Key string `json:"key"`
	// IsAnswered is set once the charger has been answered here. StandInID is the id that a 1.6 start then got.
	IsAnswered bool `json:"answered,omitempty"`
	StandInID  int  `json:"stand_in_id,omitempty"`
	// NewID, if set, replaces the charger's message id, which the back end has already answered.
	NewID value `json:"new_id,omitempty"`
	// Refusal is the back end's last error, once the call has been set aside for it.
	Refusal string `json:"refusal,omitempty"`

	class    class
	isStored bool
	// waiter is the message id under which the charger awaits the answer, until the deadline, or nil.
	waiter   json.RawMessage
	deadline time.Time
	// needsVerdict is set where the controller hears of the call only with its answer.
	needsVerdict bool
	// After failures, it is not sent again before retryAt.
	failures int
	retryAt  time.Time
}

func (e *entry) message() ocppj.Message { return ocppj.Parse(e.Frame) }
func (e *entry) payload() value         { return value(e.message().Payload) }
func (e *entry) name() string           { return fmt.Sprintf("%s%012d", queuePrefix, e.Number) }

// outgoing returns the call under the message id that the back end is to get.
func (e *entry) outgoing() ocppj.Message {
	m := e.message()
	if e.NewID == nil {
		return m
	}
	return ocppj.Parse(ocppj.CallFrame(json.RawMessage(e.NewID), m.Action, m.Payload))
}

// keyOf leaves out what a charger changes when it repeats a billing message: the message id, and 2.0.1's offline
// flag. Other calls may be alike without being repeats.
func keyOf(m *ocppj.Message) string {
	content := m.Data
	if classes[m.Action] != notice && m.Err == nil {
		var compact bytes.Buffer
		_ = json.Compact(&compact, value(m.Payload).without("offline")) // it has been parsed
		content = compact.Bytes()
	}
	digest := sha256.Sum256(append([]byte(m.Action), content...))
	return hex.EncodeToString(digest[:12])
}

// maxReceipts is more than one because a charger may send statuses and readings between a message and its repeat.
const maxReceipts = 8

// receipt is the answer to a billing message.
type receipt struct {
	Key    string `json:"key"`
	Answer value  `json:"answer"`
	// promptOn is the number of the charger's connection on which the back end's own answer was passed without delay,
	// or 0. A repeat on that connection is not caused by the proxy, and is passed on like any message.
	promptOn int
}
