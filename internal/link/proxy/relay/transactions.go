package relay

import (
	"encoding/json"
	"slices"
	"strconv"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

const (
	maxRunning = 128
	// maxAliases outlasts the transactions that can run at once, so that a late repeat still finds its id.
	maxAliases = 2 * maxRunning
)

// transaction is one that runs, as far as the messages that passed show.
type transaction struct {
	// ID is the one that the charger uses. Outlet is 0 until a message names it.
	ID      string    `json:"id"`
	Outlet  int       `json:"outlet"`
	Started time.Time `json:"started"`
	// Ready is when a 2.0.1 transaction was first both authorised and plugged in, which may be long after Started.
	Ready time.Time `json:"ready,omitzero"`
	// Card is a digest.
	Card     string `json:"card,omitempty"`
	IsDenied bool   `json:"denied,omitempty"`
	// IsRevoked is set where the card was accepted here and the back end has since refused it.
	IsRevoked bool `json:"revoked,omitempty"`
}

// alias pairs a stand-in transaction id with the one that the back end gave later.
type alias struct {
	StandIn int   `json:"stand_in"`
	Backend value `json:"backend"`
}

func transactionOf(payload value) string {
	if info := payload.get("transactionInfo"); info != nil {
		payload = info
	}
	return payload.get("transactionId").text()
}

func outletOf(payload value) int {
	if evse := payload.get("evse"); evse != nil {
		return evse.get("id").int()
	}
	if evse := payload.get("evseId"); evse != nil {
		return evse.int()
	}
	return payload.get("connectorId").int()
}

func (r *Relay) runningWhere(matches func(transaction) bool) *transaction {
	if i := slices.IndexFunc(r.Running, matches); i >= 0 {
		return &r.Running[i]
	}
	return nil
}

func (r *Relay) running(id string) *transaction {
	return r.runningWhere(func(t transaction) bool { return t.ID == id })
}

func (r *Relay) runningOn(outlet int) *transaction {
	return r.runningWhere(func(t transaction) bool { return t.Outlet == outlet })
}

// followCall keeps track of transactions from a charger's call, before it is answered.
func (r *Relay) followCall(action string, payload value) {
	id, outlet := transactionOf(payload), outletOf(payload)
	switch {
	case action == "BootNotification":
		r.charger.bootedAt, r.charger.isBooting = r.now, true
	case action == "StopTransaction" || action == "TransactionEvent" && payload.get("eventType").is("Ended"):
		r.end(func(t transaction) bool { return t.ID == id })
	case action == "StatusNotification":
		r.rememberStatus(payload)
		// In 2.0.1 an EVSE's other connector may be available while one charges.
		if outlet > 0 && payload.get("status").is("Available") {
			r.end(func(t transaction) bool { return t.Outlet == outlet })
		}
	case action == "TransactionEvent" || action == "MeterValues" && id != "0":
		r.begin(id, outlet, payload)
		isReady := payload.get("transactionInfo", "chargingState").is("Charging", "SuspendedEV", "SuspendedEVSE")
		if t := r.running(id); isReady && t != nil && t.Ready.IsZero() {
			t.Ready, r.isRecordChanged, r.profiles.isChanged = r.timeOf(payload), true, true
		}
	}
}

// timeOf returns a call's timestamp, or the present where that is missing or cannot be true.
func (r *Relay) timeOf(payload value) time.Time {
	at, ok := ocpp.ParseTime(payload.get("timestamp").text(), r.config.Zone)
	if !ok || at.After(r.now) || r.now.Sub(at) > 30*24*time.Hour {
		return r.now
	}
	return at
}

// begin notes that a transaction runs, in place of any other on its outlet.
func (r *Relay) begin(id string, outlet int, payload value) {
	if outlet == 0 && r.config.Connectors == 1 {
		outlet = 1
	}
	t := r.running(id)
	if id == "" || outlet < 0 || t != nil && (t.Outlet != 0 || outlet == 0) {
		return
	}
	r.end(func(other transaction) bool { return outlet != 0 && other.Outlet == outlet })
	if r.running(id) == nil {
		r.Running = keepLast(r.Running, transaction{ID: id, Started: r.timeOf(payload)}, maxRunning)
	}
	t = r.running(id)
	t.Outlet, r.isRecordChanged, r.profiles.isChanged = outlet, true, true
	r.bindProfiles(t, cardOf(payload))
}

func (r *Relay) end(matches func(transaction) bool) {
	for ended := r.runningWhere(matches); ended != nil; ended = r.runningWhere(matches) {
		id := ended.ID
		r.Running = slices.DeleteFunc(r.Running, func(t transaction) bool { return t.ID == id })
		r.dropProfiles(func(p *profile) bool { return p.Transaction == id })
		r.isRecordChanged, r.profiles.isChanged = true, true
	}
}

// followVerdict keeps track of transactions from the answer that the charger gets.
func (r *Relay) followVerdict(action string, payload, answer value) {
	id, card := transactionOf(payload), cardOf(payload)
	if action == "StartTransaction" {
		id = answer.get("transactionId").text()
		r.begin(id, outletOf(payload), payload)
	}
	if t := r.running(id); t != nil && card != "" {
		t.Card, t.IsDenied, r.isRecordChanged = cardDigest(card), isDenial(answer), true
		r.bindProfiles(t, card)
	}
}

// followAnswer takes what the back end's answer says of cards and transactions.
func (r *Relay) followAnswer(e *entry, answer value) {
	payload := e.payload()
	r.learnCard(cardOf(payload), answer.get("idTagInfo|idTokenInfo"))
	if r.backend.failure = ""; e.class != billing {
		return
	}
	if !e.IsAnswered {
		r.followVerdict(e.Action, payload, answer)
		return
	}
	id := transactionOf(payload)
	if theirs := answer.get("transactionId"); e.StandInID != 0 && theirs != nil {
		id = strconv.Itoa(e.StandInID)
		r.Aliases, r.isRecordChanged = keepLast(r.Aliases, alias{e.StandInID, theirs}, maxAliases), true
	}
	// Another card than the one that pays, such as a stranger's attempt to stop, says nothing of the transaction.
	card := cardOf(payload)
	if t := r.running(id); t != nil && isDenial(answer) && !t.IsDenied && !t.IsRevoked && (card == "" || t.Card == cardDigest(card)) {
		r.revoke(t)
	}
}

func (r *Relay) learnCard(id string, info value) {
	r.out.Store = append(r.out.Store, r.config.Cards.learn(id, info, r.now)...)
}

// revoke does what the charger would have done on the back end's verdict. The limit of 0 covers a charger that is
// offline or refuses the stop.
func (r *Relay) revoke(t *transaction) {
	r.note("the back end refuses the card of transaction %q, which began while it was away; stopping it", t.ID)
	t.IsRevoked, r.isRecordChanged, r.profiles.isChanged = true, true, true
	action, id := "RequestStopTransaction", encode(t.ID)
	if r.charger.version == ocpp.V16 {
		action, id = "RemoteStopTransaction", value(t.ID)
	}
	r.addCall(&call{frame: ocppj.CallFrame(newID(), action, json.RawMessage(encode(object{"transactionId": id}))), isOwn: true})
}

// withBackendID returns a charger's call with the back end's transaction id in place of a stand-in. Where the back
// end never took the start, that is -1, as 1.6 prescribes.
func (r *Relay) withBackendID(m *ocppj.Message) []byte {
	if r.StandInIDs == 0 || m.Err != nil || m.Action != "MeterValues" && m.Action != "StopTransaction" {
		return m.Data
	}
	payload := value(m.Payload)
	id, theirs := payload.get("transactionId").int(), value("-1")
	if i := slices.IndexFunc(r.Aliases, func(a alias) bool { return a.StandIn == id }); i >= 0 {
		theirs = r.Aliases[i].Backend
	} else if id < firstStandInID || id >= firstStandInID+min(r.StandInIDs, standInIDs) {
		return m.Data
	}
	return ocppj.CallFrame(m.ID, m.Action, json.RawMessage(payload.with("transactionId", theirs)))
}

// chargersID returns the id by which the charger knows one of the back end's transactions.
func (r *Relay) chargersID(theirs string) string {
	for _, a := range slices.Backward(r.Aliases) {
		if standIn := strconv.Itoa(a.StandIn); a.Backend.text() == theirs && r.running(standIn) != nil {
			return standIn
		}
	}
	return theirs
}
