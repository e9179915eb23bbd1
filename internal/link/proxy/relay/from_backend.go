package relay

import (
	"encoding/json"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

// request is a call of the back end's.
type request struct {
	ocppj.Message
	payload value
	// connection is the one that it came on, and the only one on which it is answered.
	connection int
}

func (r *Relay) takeBackendCall(m ocppj.Message) {
	req := &request{m, value(m.Payload), r.backend.connection}
	if m.Err != nil {
		code := ocppj.FormatViolation
		if r.backend.version == ocpp.V16 {
			code = "FormationViolation"
		}
		r.toBackend(ocppj.ErrorFrame(m.ID, &ocppj.Error{Code: code, Description: "the message is not a call in valid JSON"}))
		return
	}
	// Some chargers read an action's name as loosely as this.
	switch strings.ToLower(strings.TrimSpace(m.Action)) {
	case "setchargingprofile":
		r.reply(req, status(r.setProfile(req.payload)))
	case "clearchargingprofile":
		r.reply(req, status(r.clearProfiles(req.payload)))
	case "getcompositeschedule":
		r.reply(req, r.compositeSchedule(req.payload))
	case "getchargingprofiles":
		r.reportProfiles(req)
	case "remotestarttransaction", "requeststarttransaction":
		r.remoteStart(req)
	case "remotestoptransaction":
		if theirs := transactionOf(req.payload); r.chargersID(theirs) != theirs {
			req.payload = req.payload.with("transactionId", value(r.chargersID(theirs)))
		}
		r.forward(req, req.payload, nil)
	case "changeconfiguration", "setvariables":
		r.changeSettings(req, true)
	case "getconfiguration", "getvariables":
		r.forward(req, req.payload, r.withWishes)
	case "setnetworkprofile":
		r.refuseSetting(m.Action)
		r.reply(req, status("Rejected"))
	case "triggermessage", "extendedtriggermessage":
		r.triggers = triggers{} // what comes next is the back end's
		r.forward(req, req.payload, nil)
	case "gettransactionstatus":
		// The charger takes what is queued here for delivered.
		r.forward(req, req.payload, func(result value) value {
			if r.queue.holdsEventOf(transactionOf(req.payload)) {
				return result.with("messagesInQueue", encode(true))
			}
			return result
		})
	case "clearcache":
		r.out.Store = append(r.out.Store, r.config.Cards.clear()...)
		r.forward(req, req.payload, nil)
	case "sendlocallist":
		for _, listed := range req.payload.get("localAuthorizationList").items() {
			if info := listed.get("idTagInfo|idTokenInfo"); info != nil {
				r.learnCard(cardOf(listed), info)
			} else { // which is how a card is taken off the list
				r.out.Store = append(r.out.Store, r.config.Cards.withdraw(cardOf(listed))...)
			}
		}
		r.forward(req, req.payload, nil)
	default:
		r.forward(req, req.payload, nil)
	}
}

func (r *Relay) reply(req *request, answer value) {
	r.replyWith(req, ocppj.ResultFrame(req.ID, json.RawMessage(answer)))
}

func (r *Relay) replyWith(req *request, frame []byte) {
	if req.connection == r.backend.connection {
		r.toBackend(frame)
	}
}

// forward passes a call to the charger, and its answer back. edit, if set, sees a result first, and returns the one
// to pass on, or nil if it takes over the answering.
func (r *Relay) forward(req *request, payload value, edit func(result value) value) {
	switch {
	case r.charger.version != r.backend.version:
		r.replyWith(req, ocppj.ErrorFrame(req.ID, errChargerAway))
		return
	case len(r.calls.waiting) >= maxCalls:
		r.replyWith(req, ocppj.ErrorFrame(req.ID, &ocppj.Error{Code: "GenericError", Description: "too many calls are unanswered"}))
		return
	}
	frame := req.Data
	if string(payload) != string(req.Payload) {
		frame = ocppj.CallFrame(req.ID, req.Action, json.RawMessage(payload))
	}
	r.addCall(&call{frame: frame, finish: func(answer ocppj.Message) {
		result := value(answer.Payload)
		if edit != nil && answer.Err == nil {
			result = edit(result)
		}
		if string(result) == string(answer.Payload) {
			r.replyWith(req, answer.Data)
		} else if result != nil {
			r.reply(req, result)
		}
	}})
}

// remoteStartWindow is how long after a remote start its transaction may begin.
const remoteStartWindow = 10 * time.Minute

// remoteStart takes out the TxProfile that may come with it, and keeps that for the transaction.
func (r *Relay) remoteStart(req *request) {
	payload, card := req.payload, cardOf(req.payload)
	var attached *profile
	if content := payload.get("chargingProfile"); content != nil {
		payload = payload.without("chargingProfile")
		if p := r.readProfile(outletOf(payload), content); p != nil && p.parsed.Purpose == ocpp.TxProfile {
			p.Transaction, p.Card, attached = "", cardDigest(card), p
		}
	}
	r.forward(req, payload, func(result value) value {
		if !result.get("status").is("Accepted") {
			return result
		}
		// The charger may now ask to authorise the card, which the back end has just vouched for.
		if known, _ := r.config.Cards.find(card, r.now); !known.IsAccepted {
			r.learnCard(card, encode(object{"status": "Accepted", "expiryDate": r.now.Add(remoteStartWindow)}))
		}
		if attached != nil && r.install(attached) {
			// In 2.0.1 the transaction may have begun with the cable, and some chargers start before they answer.
			started := r.runningWhere(func(t transaction) bool {
				return t.ID == transactionOf(result) || t.Card == attached.Card && !t.Started.Before(attached.Received.Truncate(time.Second))
			})
			if started != nil {
				r.bindProfiles(started, card)
			}
		}
		return result
	})
}
