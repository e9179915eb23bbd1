package ocpp

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"
)

const atNoon = `"timestamp":"2026-03-02T12:00:00Z"`

// exchange is a charger's call, the answer it should get, and what the handler should see.
type exchange struct {
	action, payload, answer string
	events                  []Event
}

func play(t *testing.T, version Version, exchanges []exchange) {
	t.Helper()
	s := newSite(t, Options{})
	s.hook = func(_ Charger, event Event) (Reply, error) {
		return Reply{Transaction: 7, Denied: strings.Contains(fmt.Sprint(event), "stolen")}, nil
	}
	w := s.connect("a", version)
	for _, e := range exchanges {
		equal(t, w.call(e.action, e.payload), e.answer)
		equal(t, take(s, &s.events), e.events)
	}
}

const booted = `{"currentTime":"2026-03-02T13:00:00Z","interval":60,"status":"Accepted"}`

func TestEvents16(t *testing.T) {
	long := strings.Repeat("9", 33)
	play(t, V16, []exchange{
		// No boot has come yet, and may never.
		{"StatusNotification", `{"connectorId":"2","status":"suspendedEVSE","errorCode":"NoError"}`, "{}",
			[]Event{Status{Outlet: 2, At: arrival, State: SuspendedByCharger}}},
		{"BootNotification", `{"chargePointVendor":"<b>\u001b[2J","chargePointModel":7,"chargeBoxSerialNumber":"` + long + `","extra":1}`, booted,
			[]Event{Boot{Vendor: "<b>[2J", Model: "7", Serial: long}}},
		{"StatusNotification", `{"connectorId":0,"status":"Faulted","errorCode":"GroundFailure",` + atNoon + `}`, "{}",
			[]Event{Status{At: noon, State: Faulted, Fault: "GroundFailure"}}},
		{"Authorize", `{"idTag":"stolen"}`, `{"idTagInfo":{"status":"Invalid"}}`, []Event{Authorize{Tag: "stolen"}}},
		{"StartTransaction", `{"connectorId":1,"idTag":"` + long + `","meterStart":"12","timestamp":"2026-03-02 20:00:00"}`,
			`{"idTagInfo":{"status":"Accepted"},"transactionId":7}`, []Event{Start{Outlet: 1, At: noon, Tag: long, EnergyWh: Known(12)}}},
		{"StartTransaction", `{"connectorId":1e30}`, `"PropertyConstraintViolation"`, nil},
		{"MeterValues", `{"connectorId":1,"transactionId":-1,"meterValue":{` + atNoon + `,"sampledValue":{"value":5}}}`, "{}",
			[]Event{Meter{Outlet: 1, Transaction: "-1", Readings: []Reading{{At: noon, EnergyWh: Known(5)}}}}},
		{"MeterValues", `{"connectorId":1,"meterValue":[{"sampledValue":[{"value":""}]}]}`, "{}", nil},
		{"StopTransaction", `{"transactionId":-1,"meterStop":90,` + atNoon + `}`, "{}",
			[]Event{Stop{Transaction: "-1", At: noon, EnergyWh: Known(90), Reason: "Local"}}},
		{"StopTransaction", `{"transactionId":7,"reason":"Remote","transactionData":[{"sampledValue":[
			{"value":"95","context":"Transaction.End"},{"value":"94"},{"value":"12","context":"Transaction.Begin"}]}]}`, "{}",
			[]Event{Stop{Transaction: "7", At: arrival, EnergyWh: Known(95), Reason: "Remote"}}},
	})
}

func tx(kind, info, rest string) string {
	return `{"eventType":"` + kind + `",` + atNoon + `,"transactionInfo":{"transactionId":"t"` + info + `}` + rest + `}`
}

func register(wh int) string {
	return fmt.Sprintf(`,"meterValue":[{%s,"sampledValue":[{"value":%d}]}]`, atNoon, wh)
}

func metered(outlet int, wh float64) Meter {
	return Meter{Outlet: outlet, Transaction: "t", Readings: []Reading{{At: noon, EnergyWh: Known(wh)}}}
}

func connectorIs(id int, status string) string {
	return fmt.Sprintf(`{"evseId":2,"connectorId":%d,"connectorStatus":%q,%s}`, id, status, atNoon)
}

func is(state State) Status { return Status{Outlet: 2, At: noon, State: state} }

const (
	evse     = `,"evse":{"id":2}`
	card     = `,"idToken":{"idToken":"card"}`
	welcome  = `{"idTokenInfo":{"status":"Accepted"}}`
	charging = `,"chargingState":"Charging"`
)

func TestCableFirst201(t *testing.T) {
	play(t, V201, []exchange{
		{"BootNotification", `{"chargingStation":{"vendorName":"V","model":"M"}}`, booted, []Event{Boot{Vendor: "V", Model: "M"}}},
		{"StatusNotification", connectorIs(1, "Occupied"), "{}", []Event{is(Occupied)}},
		{"TransactionEvent", tx("Started", "", evse+register(10)), "{}",
			[]Event{Start{Outlet: 2, Transaction: "t", At: noon, EnergyWh: Known(10)}, metered(2, 10)}},
		{"TransactionEvent", tx("Updated", "", `,"idToken":{"idToken":"stolen"}`), `{"idTokenInfo":{"status":"Invalid"}}`,
			[]Event{Authorize{Tag: "stolen", Transaction: "t"}}},
		{"TransactionEvent", tx("Updated", charging, card), welcome, []Event{Authorize{Tag: "card", Transaction: "t"}, is(Charging)}},
		{"TransactionEvent", tx("Updated", charging, card+register(20)), welcome, []Event{metered(2, 20)}},
		// The EVSE's other plug is free, but the EVSE is not.
		{"StatusNotification", connectorIs(2, "Available"), "{}", []Event{is(Charging)}},
		{"TransactionEvent", tx("Ended", `,"stoppedReason":"Remote"`, register(30)), "{}",
			[]Event{Stop{Outlet: 2, Transaction: "t", At: noon, EnergyWh: Known(30), Reason: "Remote"}, is(Finishing)}},
		{"StatusNotification", connectorIs(1, "Available"), "{}", []Event{is(Available)}},
	})
}

func TestAConnectorsStateInAnEvent201(t *testing.T) {
	event := func(component string, id int, state string) string {
		return fmt.Sprintf(`{"eventData":[{%s,"trigger":"Delta","actualValue":%q,"variable":{"name":"AvailabilityState"},
			"component":{"name":%q,"evse":{"id":2,"connectorId":%d}}}]}`, atNoon, state, component, id)
	}
	play(t, V201, []exchange{
		{"NotifyEvent", event("Connector", 1, "Occupied"), "{}", []Event{is(Occupied)}},
		{"NotifyEvent", event("Connector", 2, "Available"), "{}", []Event{is(Occupied)}},
		{"NotifyEvent", event("EVSE", 1, "Available"), "{}", nil},
		{"NotifyEvent", event("Connector", 1, "Unheard"), "{}", nil},
		{"StatusNotification", connectorIs(1, "Available"), "{}", []Event{is(Available)}},
	})
}

func TestCardFirst201(t *testing.T) {
	play(t, V201, []exchange{
		{"TransactionEvent", tx("Started", "", card), welcome, []Event{Authorize{Tag: "card"}}},
		{"TransactionEvent", tx("Ended", "", ""), "{}", nil},
		{"TransactionEvent", tx("Started", "", card), welcome, []Event{Authorize{Tag: "card"}}},
		{"TransactionEvent", tx("Updated", "", evse+register(10)), "{}",
			[]Event{Start{Outlet: 2, Transaction: "t", At: noon, Tag: "card", EnergyWh: Known(10)}, metered(2, 10)}},
	})
}

func TestEVSENeverNamed201(t *testing.T) {
	started := func(outlet int) exchange {
		return exchange{"TransactionEvent", tx("Started", "", register(10)), "{}",
			[]Event{Start{Outlet: outlet, Transaction: "t", At: noon, EnergyWh: Known(10)}, metered(outlet, 10)}}
	}
	play(t, V201, []exchange{started(1)})
	play(t, V201, []exchange{{"StatusNotification", connectorIs(1, "Occupied"), "{}", []Event{is(Occupied)}}, started(2)})
}

func TestTheLastOfManyReadingsEndsATransaction201(t *testing.T) {
	values := strings.Repeat(`{`+atNoon+`,"sampledValue":[{"value":1}]},`, 10_000) + `{"sampledValue":[{"value":2}]}`
	play(t, V201, []exchange{{"TransactionEvent", tx("Ended", "", `,"meterValue":[`+values+`]`), "{}",
		[]Event{Stop{Transaction: "t", At: noon, EnergyWh: Known(2), Reason: "Local"}}}})
}

func TestTransactionFromAnEarlierConnection201(t *testing.T) {
	play(t, V201, []exchange{
		{"TransactionEvent", tx("Updated", "", register(10)), "{}", []Event{metered(0, 10)}},
		{"TransactionEvent", tx("Updated", charging, `,"offline":true`+evse), "{}",
			[]Event{Start{Outlet: 2, Transaction: "t", At: noon, Inferred: true}}},
		{"TransactionEvent", tx("Ended", "", ""), "{}", []Event{Stop{Outlet: 2, Transaction: "t", At: noon, Reason: "Local"}}},
		{"TransactionEvent", tx("Ended", "", ""), "{}", []Event{Stop{Transaction: "t", At: noon, Reason: "Local"}}},
	})
}

func TestNeeds201(t *testing.T) {
	play(t, V201, []exchange{
		{"NotifyEVChargingNeeds", `{"evseId":1,"maxScheduleTuples":12,"chargingNeeds":{"requestedEnergyTransfer":"AC_three_phase",
			"departureTime":"2026-03-02T14:00:00+02:00","acChargingParameters":{"energyAmount":9000,"evMinCurrent":6,"evMaxCurrent":16}}}`,
			`{"status":"Accepted"}`,
			[]Event{Needs{Outlet: 1, Departure: noon, EnergyWh: Known(9000), MinAmps: Known(6), MaxAmps: Known(16), Phases: 3}}},
		{"NotifyEVChargingNeeds", `{"evseId":1,"chargingNeeds":{"requestedEnergyTransfer":"DC","dcChargingParameters":
			{"evMaxCurrent":100,"evMaxVoltage":400,"stateOfCharge":30,"fullSoC":80,"evEnergyCapacity":60000}}}`, `{"status":"Accepted"}`,
			[]Event{Needs{Outlet: 1, EnergyWh: Known(30000), MaxW: Known(40000), SoCPercent: Known(30)}}},
	})
}

// offline is a connection without a socket, for what only reads messages.
func offline(handler Handler, version Version) *connection {
	c := newConnection(NewServer(handler, Options{Now: func() time.Time { return arrival }}), "a", Account{})
	c.dialect = map[Version]dialect{V16: &v16{c: c}, V201: &v201{c: c}}[version]
	return c
}

func TestReadings(t *testing.T) {
	const power, current = `"measurand":"Power.Active.Import",`, `"measurand":"Current.Import",`
	amps := func(first float64) [3]Value { return [3]Value{Known(first)} }
	for name, test := range map[string]struct {
		samples string
		want    Reading
	}{
		"defaults":         {`{"value":"5"}`, Reading{EnergyWh: Known(5)}},
		"kilo":             {`{"value":"1.5","unit":"kWh"},{` + power + `"value":"7","unit":"kW"}`, Reading{EnergyWh: Known(1500), PowerW: Known(7000)}},
		"multiplier":       {`{"value":15,"unitOfMeasure":{"unit":"kWh","multiplier":-1}}`, Reading{EnergyWh: Known(1500)}},
		"phases add up":    {`{` + power + `"value":1,"phase":"L1-N"},{` + power + `"value":2,"phase":"L3"}`, Reading{PowerW: Known(3)}},
		"overall wins":     {`{"value":9},{"value":1,"phase":"L1"}`, Reading{EnergyWh: Known(9)}},
		"outlet wins":      {`{"value":9,"location":"Outlet"},{"value":100,"location":"Inlet"}`, Reading{EnergyWh: Known(9)}},
		"opening appended": {`{"value":9},{"value":1,"context":"Transaction.Begin"}`, Reading{EnergyWh: Known(9)}},
		"unitless watts":   {`{` + power + `"value":3680},{` + current + `"value":16}`, Reading{PowerW: Known(3680), Amps: amps(16)}},
		"unitless kW":      {`{` + power + `"value":3.5},{` + current + `"value":16}`, Reading{PowerW: Known(3500), Amps: amps(16)}},
		"current on N":     {`{` + current + `"value":0,"phase":"L1"},{` + current + `"value":16,"phase":"N"}`, Reading{Amps: amps(16)}},
		"a true neutral":   {`{` + current + `"value":16,"phase":"L1"},{` + current + `"value":3,"phase":"N"}`, Reading{Amps: amps(16)}},
		"zero on each line": {`{` + current + `"value":0,"phase":"L1"},{` + current + `"value":0,"phase":"L2"},{` + current + `"value":0,"phase":"N"}`,
			Reading{Amps: [3]Value{Known(0), Known(0)}}},
		"current as export": {`{"measurand":"Current.Export","value":16}`, Reading{Amps: amps(16)}},
		"bad samples are skipped": {`7,null,{"value":"NaN"},{"value":-1},{"value":"1e99"},{"value":{}},{"value":"12","format":"SignedData"},
			{` + power + `"value":""},{"measurand":"SoC","value":"40"}`, Reading{SoCPercent: Known(40)}},
	} {
		t.Run(name, func(t *testing.T) {
			var values list[meterValue]
			if err := json.Unmarshal([]byte(`[{`+atNoon+`,"sampledValue":[`+test.samples+`]}]`), &values); err != nil {
				t.Fatal(err)
			}
			test.want.At = noon
			equal(t, offline(nil, V16).readings(values), []Reading{test.want})
		})
	}
}

func TestParseTime(t *testing.T) {
	zone := time.FixedZone("", 8*3600)
	for _, stamp := range []string{
		"2026-03-02T12:00:00.000Z", "2026-03-02t12:00:00z", "2026-03-02T13:00:00+0100", "2026-03-02T13:00:00+01", "2026-03-02T20:00:00.0",
	} {
		if got, ok := ParseTime(stamp, zone); !ok || !got.Equal(noon) {
			t.Errorf("%s read as %v", stamp, got)
		}
	}
	for _, stamp := range []string{"", "yesterday", "0001-01-01T00:00:00Z", "9999-12-31T23:59:59Z"} {
		if got, ok := ParseTime(stamp, zone); ok {
			t.Errorf("%q read as %v", stamp, got)
		}
	}
}

// FuzzAnswer checks that no payload panics or lets through a number that is not finite.
func FuzzAnswer(f *testing.F) {
	f.Add(tx("Started", charging, evse+card+register(1)))
	f.Add(`{"connectorId":1,"evseId":1,"meterValue":[{"sampledValue":[{"value":1e308,"unitOfMeasure":{"multiplier":400}}]}]}`)
	f.Add(`{"evseId":1,"chargingNeeds":{"dcChargingParameters":{"evMaxCurrent":1e300,"evMaxVoltage":1e300}}}`)
	f.Fuzz(func(t *testing.T, payload string) {
		var raw json.RawMessage
		if json.Unmarshal([]byte(payload), &raw) != nil {
			return
		}
		s := &site{}
		for _, version := range []Version{V16, V201} {
			c := offline(s, version)
			for _, action := range strings.Fields(`BootNotification StatusNotification Authorize StartTransaction MeterValues
				StopTransaction NotifyEvent TransactionEvent NotifyEVChargingNeeds`) {
				_, _ = c.answer(action, raw)
			}
		}
		if _, err := json.Marshal(s.events); err != nil {
			t.Error(err)
		}
	})
}
