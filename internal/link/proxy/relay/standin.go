package relay

import (
	"cmp"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// Stand-in transaction ids lie at the top of the 32-bit range, which back ends that count do not reach.
	firstStandInID, standInIDs = 2_100_000_001, 40_000_000
	// standInVerdictLife is how long a charger may cache a verdict on a card that the back end has not seen.
	standInVerdictLife = 5 * time.Minute
)

var errBackendAway = &ocppj.Error{Code: ocppj.InternalError, Description: "the back end does not answer"}

// standIn answers the charger in the back end's place.
func (r *Relay) standIn(e *entry) {
	id, payload := e.waiter, e.payload()
	r.release(e)
	answer := r.standInAnswer(e, payload)
	if e.IsAnswered = true; e.class == question {
		r.dropUnsent(e)
	} else {
		r.store(e)
	}
	if answer == nil {
		r.toCharger(ocppj.ErrorFrame(id, errBackendAway))
		return
	}
	if e.class == billing {
		r.addReceipt(receipt{Key: e.Key, Answer: answer})
		r.followVerdict(e.Action, payload, answer)
	}
	if e.needsVerdict {
		r.observe(e, payload, answer)
	}
	r.acknowledge(id, answer)
}

// standInAnswer returns nil where only the back end can answer.
func (r *Relay) standInAnswer(e *entry, payload value) value {
	card, answer := cardOf(payload), object{}
	switch e.Action {
	case "BootNotification":
		// A charger that is not accepted has no clock and takes no profile.
		answer = object{"status": cmp.Or(r.BootStatus, "Accepted"), "interval": cmp.Or(r.HeartbeatSeconds, 60)}
		fallthrough
	case "Heartbeat":
		answer["currentTime"] = ocppj.Timestamp(r.now)
	case "Authorize":
		answer = r.standInVerdict(e.Version, card, r.config.OfflineCards)
	case "StartTransaction":
		// The charger has admitted the card already, after an Authorize or by its own list.
		answer = r.standInVerdict(e.Version, card, model.CardsAll)
		e.StandInID = firstStandInID + r.StandInIDs%standInIDs
		answer["transactionId"] = e.StandInID
		r.StandInIDs++
	case "TransactionEvent":
		if payload.get("idToken") != nil { // also the empty one of free vending
			answer = r.standInVerdict(e.Version, card, model.CardsAll)
		}
	case "NotifyEVChargingNeeds", "NotifyEVChargingSchedule":
		answer["status"] = "Accepted"
	default:
		if e.class != billing && e.class != notice {
			return nil
		}
	}
	return encode(answer)
}

func (r *Relay) standInVerdict(version ocpp.Version, card, rule string) object {
	field, expiry, group, unknown := "idTagInfo", "expiryDate", "parentIdTag", "Invalid"
	if version == ocpp.V201 {
		field, expiry, group, unknown = "idTokenInfo", "cacheExpiryDateTime", "groupIdToken", "Unknown"
	}
	info := object{"status": unknown, expiry: ocppj.Timestamp(r.now.Add(standInVerdictLife))}
	known, isKnown := r.config.Cards.find(card, r.now)
	if rule != model.CardsNone && known.IsAccepted || rule == model.CardsAll && !isKnown {
		info["status"] = "Accepted"
		// Any card of a group may stop the group's transactions. The group is text in 1.6, and an object in 2.0.1.
		if len(known.Group) > 0 && (known.Group[0] == '{') == (version == ocpp.V201) {
			info[group] = known.Group
		}
	}
	return object{field: info}
}
