package relay

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
	"github.com/evenwatt/evenwatt/internal/model"
)

func TestFramesKeepTheirBytes(t *testing.T) {
	g := newRig(t, ocpp.V16)
	for _, exchange := range [][2]string{
		{`[2, 5, "Unheard", {"b":1.50,"a":"\u00e9<"}]`, `[3, 5, {"n":18446744073709551615}]`},
		{`[2,"x","DataTransfer",{}]`, `[4,"x","NotSupported","no",{"why":1}]`},
		{`[2,"x","Dance",{"broken`, `[4,"x","FormationViolation","",{}]`},
	} {
		g.charger(exchange[0])
		g.expect(&g.up, exchange[0])
		g.backend(exchange[1])
		g.expect(&g.down, exchange[1])
		if json.Valid([]byte(exchange[0])) {
			g.backend(exchange[0])
			g.expect(&g.down, exchange[0])
			g.charger(exchange[1])
			g.expect(&g.up, exchange[1])
		}
	}
}

func TestTheControllerHearsOfReadingsAtOnceAndOfAStartWithItsVerdict(t *testing.T) {
	g := newRig(t, ocpp.V16)
	g.charger(callFrame("1", "StartTransaction", start16))
	equal(t, g.observed, nil)
	g.backend(resultFrame("1", `{"idTagInfo":{"status":"Blocked"},"transactionId":77}`))
	g.charger(callFrame("2", "MeterValues", "{}"))
	equal(t, g.observed, []Observation{
		{"StartTransaction", json.RawMessage(start16), ocpp.Reply{Denied: true, Transaction: 77}},
		{"MeterValues", json.RawMessage("{}"), ocpp.Reply{}},
	})
}

func TestASessionInAnOutageArrivesUnderTheBackEndsID(t *testing.T) {
	g := newRig(t, ocpp.V16)
	g.loseBackend()
	g.charger(callFrame("1", "StartTransaction", start16))
	g.expect(&g.down) // the back end is dialled once more first
	g.loseBackend()
	equal(t, value(g.take(&g.down).Payload).get("transactionId").text(), standInID)
	reading := func(id string) string {
		return `{"connectorId":1, "transactionId":` + id + `, "signed":"OCMF|{\"a\":1.0}"}`
	}
	g.locally("2", "MeterValues", reading(standInID))

	g.restart()
	g.step(ChargerConnected{ocpp.V16}, BackendConnected{ocpp.V16})
	g.expect(&g.up, callFrame("1", "StartTransaction", start16))
	g.locally("repeat", "MeterValues", reading(standInID))
	g.backend(resultFrame("1", started16))
	g.expect(&g.up, callFrame("2", "MeterValues", reading("77")))
	g.backend(resultFrame("2", "{}"))
	g.expect(&g.up)
	g.expect(&g.down)

	request, _ := g.relayed("RemoteStopTransaction", `{"transactionId":77}`, accepted)
	equal(t, request, `{"transactionId":`+standInID+`}`)
	g.charger(callFrame("3", "StopTransaction", reading(standInID)))
	g.step(ChargerLeft{})
	g.expect(&g.up, callFrame("3", "StopTransaction", reading("77")))
	equal(t, g.relay.WantedVersion(), ocpp.V16)
	g.backend(resultFrame("3", "{}"))
	equal(t, g.relay.WantedVersion(), "")
}

func TestASlowBackEndGetsNothingTwice(t *testing.T) {
	g := newRig(t, ocpp.V16)
	g.charger(callFrame("1", "StartTransaction", start16))
	g.pass(10 * time.Second)
	g.charger(callFrame("again", "StartTransaction", start16))
	g.pass(time.Second)
	g.backend(resultFrame("1", started16))
	g.expect(&g.up, callFrame("1", "StartTransaction", start16))
	g.expect(&g.down, resultFrame("again", started16))
	equal(t, string(g.locally("once more", "StartTransaction", start16)), started16)

	g.charger(callFrame("2", "MeterValues", "{}"))
	g.pass(noticePatience)
	g.expect(&g.down, resultFrame("2", "{}"))
	equal(t, g.relay.Status().State, Slow)
	g.pass(answerTimeout)
	g.expect(&g.up, callFrame("2", "MeterValues", "{}"))
	equal(t, g.hungUp, true)
}

func TestCardsWhileTheBackEndIsAway(t *testing.T) {
	for rule, want := range map[string]string{
		"": "Accepted Invalid Invalid Invalid", model.CardsAll: "Accepted Invalid Accepted Accepted", model.CardsNone: "Invalid Invalid Invalid Invalid",
	} {
		g := newRig(t, ocpp.V16)
		g.through("Authorize", `{"idTag":"good"}`, `{"idTagInfo":{"status":"Accepted"}}`)
		g.through("Authorize", `{"idTag":"stolen"}`, `{"idTagInfo":{"status":"Blocked"}}`)
		g.through("Authorize", `{"idTag":"old"}`, `{"idTagInfo":{"status":"Accepted","expiryDate":"2026-03-02T12:30:00Z"}}`)
		g.pass(time.Hour)
		g.config.OfflineCards = rule
		g.restart()
		g.step(ChargerConnected{ocpp.V16})
		var verdicts []string
		for _, card := range []string{"GOOD", "stolen", "old", "new"} {
			g.charger(callFrame("1", "Authorize", `{"idTag":"`+card+`"}`))
			g.loseBackend()
			verdicts = append(verdicts, value(g.take(&g.down).Payload).get("idTagInfo", "status").text())
		}
		equal(t, strings.Join(verdicts, " "), want)
		equal(t, g.relay.Status().Queued, 0)
	}
}

func TestACardThatIsTakenOffTheLocalListIsNoLongerKnown(t *testing.T) {
	g := newRig(t, ocpp.V16)
	const info = `,"idTagInfo":{"status":"Accepted"}`
	g.relayed("SendLocalList", `{"localAuthorizationList":[{"idTag":"stays"`+info+`},{"idTag":"goes"`+info+`}]}`, accepted)
	g.relayed("SendLocalList", `{"updateType":"Differential","localAuthorizationList":[{"idTag":"goes"}]}`, accepted)
	g.restart()
	for card, want := range map[string]bool{"stays": true, "goes": false} {
		known, _ := g.config.Cards.find(card, g.now)
		equal(t, known.IsAccepted, want)
	}
}

func TestTheBackEndLearnsThatEventsAreQueued201(t *testing.T) {
	g := newRig(t, ocpp.V201)
	g.loseBackend()
	free := g.locally("1", "TransactionEvent", `{"idToken":{"idToken":"","type":"NoAuthorization"},"transactionInfo":{"transactionId":"t1"}}`)
	equal(t, free.get("idTokenInfo", "status").text(), "Accepted")
	g.step(BackendConnected{ocpp.V201})
	g.up = nil
	for request, want := range map[string]bool{`{}`: true, `{"transactionId":"t1"}`: true, `{"transactionId":"t"}`: false} {
		_, result := g.relayed("GetTransactionStatus", request, `{"messagesInQueue":false}`)
		equal(t, result, fmt.Sprintf(`{"messagesInQueue":%t}`, want))
	}
}

func TestACardThatIsRefusedLateIsStopped(t *testing.T) {
	for version, test := range map[ocpp.Version][3]string{
		ocpp.V16:  {"StartTransaction", start16, `RemoteStopTransaction {"transactionId":` + standInID + `}`},
		ocpp.V201: {"TransactionEvent", start201, `RequestStopTransaction {"transactionId":"t"}`},
	} {
		g := newRig(t, version)
		g.charger(callFrame("1", test[0], test[1]))
		g.pass(g.config.Patience)
		equal(t, isDenial(value(g.take(&g.down).Payload)), false)
		g.backend(resultFrame("1", `{"idTagInfo":{"status":"Invalid"},"transactionId":77}`))
		stop := g.take(&g.down)
		equal(t, stop.Action+" "+string(stop.Payload), test[2])
		equal(t, g.capKW(1, 0), 0)
	}
}

func TestErrorsOfTheBackEndLoseNothing(t *testing.T) {
	g := newRig(t, ocpp.V16)
	g.charger(callFrame("1", "StopTransaction", "{}"))
	g.backend(`[4,"1","InternalError","",{}]`)
	g.expect(&g.down, resultFrame("1", "{}"))
	g.up = nil
	g.locally("2", "MeterValues", "{}")
	g.through("Authorize", `{"idTag":"a"}`, "{}")
	for range maxRefusals - 1 {
		g.pass(longestRetryDelay / 2)
		g.backend(errorFrame(g.repeat("StopTransaction", "{}"), "FormationViolation"))
	}
	g.expect(&g.up, callFrame("2", "MeterValues", "{}"))
	g.restart()
	equal(t, g.relay.Undelivered(), []Undelivered{
		{noon, callFrame("1", "StopTransaction", "{}"), "FormationViolation"}, {noon, callFrame("2", "MeterValues", "{}"), ""},
	})
	g.step(Discard{})
	g.restart()
	equal(t, len(g.relay.Undelivered()), 1)
}

func TestAnIDOfTheChargersLastConnectionIsReplaced(t *testing.T) {
	g := newRig(t, ocpp.V16)
	g.charger(callFrame("1", "MeterValues", "{}"))
	g.step(ChargerLeft{}, ChargerConnected{ocpp.V16})
	g.backend(resultFrame("1", "{}"))
	g.up = nil
	g.charger(callFrame("1", "StartTransaction", start16))
	g.expect(&g.up, callFrame("1", "StartTransaction", start16))
	g.backend(errorFrame("1", ocppj.ProtocolError))
	g.backend(resultFrame(g.repeat("StartTransaction", start16), started16))
	g.expect(&g.down, resultFrame("1", started16))

	// Where the id was not the cause, the charger gets the error.
	g.charger(callFrame("2", "Authorize", "{}"))
	g.up = nil
	g.backend(errorFrame("2", ocppj.ProtocolError))
	g.backend(errorFrame(g.repeat("Authorize", "{}"), ocppj.ProtocolError))
	g.expect(&g.down, errorFrame("2", ocppj.ProtocolError))
}

func TestAQueuedMessageOutlastsSecurityErrors(t *testing.T) {
	g := newRig(t, ocpp.V16)
	g.loseBackend()
	g.locally("1", "StopTransaction", "{}")
	g.step(BackendConnected{ocpp.V16})
	id := "1"
	g.expect(&g.up, callFrame(id, "StopTransaction", "{}"))
	for range maxRefusals + 1 {
		g.backend(errorFrame(id, ocppj.SecurityError))
		g.pass(longestRetryDelay / 2)
		id = g.repeat("StopTransaction", "{}")
	}
	// An attempt that got no answer is repeated as it was, so that the back end can recognise it.
	g.restart()
	g.step(BackendConnected{ocpp.V16})
	g.expect(&g.up, callFrame(id, "StopTransaction", "{}"))
}

func TestABootInAnOutageIsRepeatedUntilItIsAccepted(t *testing.T) {
	g := newRig(t, ocpp.V16)
	for _, id := range []string{"1", "2"} {
		g.loseBackend()
		g.charger(callFrame(id, "BootNotification", "{}"))
		g.loseBackend()
		g.expect(&g.down, resultFrame(id, `{"currentTime":"2026-03-02T12:00:00Z","interval":60,"status":"Accepted"}`))
	}
	g.locally("3", "MeterValues", "{}")
	g.step(BackendConnected{ocpp.V16})
	g.backend(resultFrame("2", `{"status":"Pending","interval":20}`))
	equal(t, g.relay.Status().State, NotAccepted)
	g.expect(&g.up, callFrame("2", "BootNotification", "{}"))
	g.pass(20 * time.Second)
	g.backend(resultFrame(g.repeat("BootNotification", "{}"), accepted))
	g.expect(&g.up, callFrame("3", "MeterValues", "{}"))
}

func TestAWrongClockDoesNotReachTheCharger(t *testing.T) {
	g := newRig(t, ocpp.V16)
	g.through("Heartbeat", "{}", `{"currentTime":"2026-03-02T12:00:03.5Z"}`)
	g.charger(callFrame("1", "Heartbeat", "{}"))
	g.backend(resultFrame("1", `{"currentTime":"2026-03-02T11:00:00Z"}`))
	g.expect(&g.down, resultFrame("1", `{"currentTime":"2026-03-02T12:00:00Z"}`))
	equal(t, g.relay.Status().ClockOffset, -time.Hour)
}

func TestTheQueueHasABound(t *testing.T) {
	g := newRig(t, ocpp.V16)
	g.loseBackend()
	// Only its size is set, since filling it would take seconds.
	g.relay.queue.bytes = maxQueueBytes - 3*entryOverheadBytes
	for i := range 3 {
		equal(t, g.relay.IsFull(), false)
		g.locally("1", "MeterValues", fmt.Sprintf(`{"n":%d}`, i))
	}
	equal(t, g.relay.IsFull(), true)
	g.step(BackendConnected{ocpp.V16})
	g.backend(resultFrame("1", "{}"))
	equal(t, g.relay.IsFull(), false)
}

func TestOurCommandsGoFirstAndUnseen(t *testing.T) {
	g := newRig(t, ocpp.V16)
	g.backend(callFrame("1", "GetDiagnostics", "{}"))
	g.backend(callFrame("2", "Reset", "{}"))
	g.step(Command{"cut", "SetChargingProfile", json.RawMessage("{}")})
	g.expect(&g.down, callFrame("1", "GetDiagnostics", "{}"))
	g.pass(yieldAfter)
	g.expect(&g.down, callFrame("cut", "SetChargingProfile", "{}"))
	for _, id := range []string{"cut", "cut", "1"} {
		g.charger(resultFrame(id, accepted))
	}
	equal(t, len(g.answers), 1)
	g.expect(&g.down, callFrame("2", "Reset", "{}"))
	g.step(ChargerLeft{})
	g.expect(&g.up, resultFrame("1", accepted), `[4,"2","GenericError","the charger is offline",{}]`)
}

func TestWhatWeTriggerStaysHere(t *testing.T) {
	g := newRig(t, ocpp.V16)
	const available, faulted = `{"connectorId":1,"status":"Available"}`, `{"connectorId":1,"status":"Faulted"}`
	g.through("StatusNotification", available, "{}")
	g.command("TriggerMessage", `{"requestedMessage":"StatusNotification"}`, accepted)
	g.locally("1", "StatusNotification", available)
	g.through("StatusNotification", faulted, "{}")
	g.command("TriggerMessage", `{"requestedMessage":"MeterValues"}`, accepted)
	g.through("MeterValues", `{"meterValue":[{"sampledValue":[{"value":"1"}]}]}`, "{}")
	g.locally("2", "MeterValues", `{"meterValue":[{"sampledValue":[{"value":"1","context":"Trigger"}]}]}`)
	equal(t, len(g.observed), 5)
}

func TestTheOperatorSkipsOnlyAFailingMessage(t *testing.T) {
	g := newRig(t, ocpp.V16)
	g.charger(callFrame("1", "StartTransaction", start16))
	g.step(Skip{})
	g.backend(`[4,"1","InternalError","the connector is busy",{}]`)
	g.up, g.down = nil, nil
	g.locally("2", "StopTransaction", `{"transactionId":`+standInID+`}`)
	g.step(Skip{})
	g.expect(&g.up, callFrame("2", "StopTransaction", `{"transactionId":-1}`))
	equal(t, g.relay.Status().Refused, 1)
}

func TestOurCommandsWaitUntilTheChargerIsAccepted(t *testing.T) {
	g := newRig(t, ocpp.V16)
	g.through("BootNotification", "{}", `{"status":"Pending"}`)
	g.step(Command{"ours", "SetChargingProfile", json.RawMessage("{}")})
	g.relayed("GetConfiguration", "{}", "{}")
	g.charger(callFrame("2", "BootNotification", "{}"))
	g.backend(resultFrame("2", accepted))
	g.expect(&g.down, resultFrame("2", accepted), callFrame("ours", "SetChargingProfile", "{}"))
}

func TestWhatOnlyWeHoldIsSyncedFirst(t *testing.T) {
	g := newRig(t, ocpp.V16)
	reading := func(id string) Event { return FromCharger(callFrame(id, "MeterValues", `{"n":`+id+`}`)) }
	for i, step := range []struct {
		event Event
		later bool
	}{
		{reading("1"), true}, {FromBackend(resultFrame("1", "{}")), true},
		{BackendLost{errBackendAway}, false}, {reading("2"), false}, {reading("3"), false},
		{BackendConnected{ocpp.V16}, false}, {FromBackend(resultFrame("2", "{}")), false}, {FromBackend(resultFrame("3", "{}")), false},
	} {
		if got := g.relay.Step(noon, step.event).MaySyncLater; got != step.later {
			t.Errorf("step %d may sync later: %v", i, got)
		}
	}
}
