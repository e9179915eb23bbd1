package ocpp

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"
)

func TestARelativeDefaultForOneConnector(t *testing.T) {
	profile := Profile{ID: 2, Outlet: 2, Purpose: TxDefault, Kind: Relative, Unit: Amps,
		Periods: []Period{{}, {Offset: 10 * time.Minute, Limit: 8, Phases: 3}}}
	for _, version := range []Version{V16, V201} {
		w := newSite(t, Options{}).connect("a", version)
		go func() { _ = w.SetProfile(t.Context(), profile) }()
		got, err := ReadProfile(w.receive()[3])
		equal(t, err, nil)
		equal(t, got, profile)
		w.Close()
	}
}

func TestCompositeSchedule(t *testing.T) {
	const schedule = `"duration":600,"chargingRateUnit":"W","chargingSchedulePeriod":[{"startPeriod":0,"limit":0},{"startPeriod":"60","limit":4140,"numberPhases":3}]`
	const start = `"scheduleStart":"2026-03-02T12:00:00Z"`
	for version, script := range map[Version][]string{
		V16: {`GetCompositeSchedule {"chargingRateUnit":"A","connectorId":1,"duration":600}`,
			`{"status":"Accepted",` + start + `,"chargingSchedule":{` + schedule + `}}`},
		V201: {`GetCompositeSchedule {"chargingRateUnit":"A","duration":600,"evseId":1}`,
			`{"status":"Accepted","schedule":{` + start + `,` + schedule + `}}`},
	} {
		w := newSite(t, Options{}).connect("a", version)
		var got Profile
		ask := func(ctx context.Context) (err error) {
			got, err = w.CompositeSchedule(ctx, 1, 10*time.Minute, Amps)
			return err
		}
		equal(t, w.converse(ask, script...), nil)
		equal(t, got, Profile{Outlet: 1, Start: noon, Duration: 10 * time.Minute, Unit: Watts, Periods: []Period{{}, {time.Minute, 4140, 3}}})
		for _, empty := range []string{accepted, rejected} {
			equal(t, errors.Is(w.converse(ask, script[0], empty), ErrRejected), true)
		}
		w.Close()
	}
}

func TestFirstAndLastRegisterAreAskedFor201(t *testing.T) {
	w := newSite(t, Options{}).connect("a", V201)
	has := func(name, value string) string {
		return fmt.Sprintf(`{"attributeStatus":"Accepted","attributeValue":%q,"variable":{"name":%q}}`, value, name)
	}
	sets := func(name, value string) string {
		return fmt.Sprintf(`SetVariables {"setVariableData":[{"attributeValue":%q,"component":{"name":"SampledDataCtrlr"},"variable":{"name":%q}}]}`, value, name)
	}
	const measurands, done = "Energy.Active.Import.Register,Power.Active.Import,Current.Import", `{"setVariableResult":[{"attributeStatus":"Accepted"}]}`
	settings := `{"getVariableResult":[` + has("TxUpdatedInterval", "60") + "," + has("TxUpdatedMeasurands", measurands) + "," + has("TxEndedMeasurands", "SoC") + `]}`
	equal(t, w.converse(func(ctx context.Context) error { return w.ConfigureMeter(ctx, time.Minute) }, "GetVariables", settings,
		sets("TxStartedMeasurands", measurandEnergy), done, sets("TxEndedMeasurands", "SoC,"+measurandEnergy), done), nil)
	equal(t, w.converse(w.ConfigureSoC, "GetVariables", settings, sets("TxUpdatedMeasurands", measurands+",SoC"), done), nil)
}

func TestStationFaults(t *testing.T) {
	play(t, V16, []exchange{{"StatusNotification", `{"connectorId":0,"status":"Faulted","errorCode":"OtherError","info":"safe mode"}`, "{}",
		[]Event{Status{At: arrival, State: Faulted, Fault: "OtherError", Info: "safe mode"}}}})
	event := func(component, variable, value string) string {
		return fmt.Sprintf(`{"eventData":[{"component":{"name":%s},"variable":{"name":%q},"actualValue":%q,"techInfo":"hot"}]}`, component, variable, value)
	}
	fan := Status{At: arrival, State: Faulted, Fault: "Fan.Problem", Info: "hot"}
	play(t, V201, []exchange{
		{"NotifyEvent", event(`"Fan"`, "Problem", "true"), "{}", []Event{fan}},
		{"NotifyEvent", event(`"Fan"`, "Speed", "true"), "{}", nil},
		{"NotifyEvent", event(`"RCD","evse":{"id":1}`, "Tripped", "true"), "{}", nil},
		{"NotifyEvent", event(`"ChargingStation"`, "AvailabilityState", "Available"), "{}", []Event{fan}},
		{"NotifyEvent", event(`"Fan"`, "Problem", "false"), "{}", []Event{Status{At: arrival, State: Available}}},
	})
}

func TestHugeTransactionIDs16(t *testing.T) {
	const huge = "18446744073709551615"
	reading := func(outlet int, id, read string, wh float64) exchange {
		return exchange{"MeterValues", fmt.Sprintf(`{"connectorId":%d,"transactionId":%s%s}`, outlet, id, register(int(wh))), "{}",
			[]Event{Meter{Outlet: outlet, Transaction: read, Readings: []Reading{{At: noon, EnergyWh: Known(wh)}}}}}
	}
	stop := func(outlet int, wh float64) exchange {
		return exchange{"StopTransaction", fmt.Sprintf(`{"transactionId":%s,"meterStop":%g}`, huge, wh), "{}",
			[]Event{Stop{Outlet: outlet, Transaction: huge, At: arrival, EnergyWh: Known(wh), Reason: "Local"}}}
	}
	play(t, V16, []exchange{
		reading(1, "7.0", "7", 90), reading(1, huge, huge, 100), reading(2, huge, huge, 5000),
		stop(2, 5010), stop(1, 120), stop(0, 120),
	})
	w := newSite(t, Options{}).connect("a", V16)
	equal(t, w.converse(func(ctx context.Context) error { return w.RemoteStop(ctx, huge) },
		`RemoteStopTransaction {"transactionId":`+huge+`}`, accepted), nil)
}

func TestEVSENamedBeforeThisConnection201(t *testing.T) {
	unnamed := tx("Updated", "", register(10))
	found := []Event{Start{Outlet: 2, Transaction: "t", At: noon, EnergyWh: Known(10), Inferred: true}, metered(2, 10)}
	play(t, V201, []exchange{
		{"StatusNotification", connectorIs(1, "Occupied"), "{}", []Event{is(Occupied)}},
		{"TransactionEvent", unnamed, "{}", found},
	})

	twoOccupied := func() (*site, *wire) {
		s := newSite(t, Options{})
		w := s.connect("a", V201)
		w.call("StatusNotification", connectorIs(1, "Occupied"))
		w.call("StatusNotification", `{"evseId":1,"connectorId":1,"connectorStatus":"Occupied"}`)
		take(s, &s.events)
		return s, w
	}
	t.Run("the charger is asked", func(t *testing.T) {
		s, w := twoOccupied()
		w.call("TransactionEvent", unnamed)
		equal(t, take(s, &s.events), []Event{metered(0, 10)})
		go func() { _ = w.RequestReadings(t.Context(), 2) }()
		frame := w.receive()
		equal(t, string(frame[3]), `{"evse":{"id":2},"requestedMessage":"TransactionEvent"}`)
		w.call("TransactionEvent", tx("Updated", "", `,"triggerReason":"Trigger"`+register(10)))
		equal(t, take(s, &s.events), found)
	})
	t.Run("the handler remembers", func(t *testing.T) {
		s, w := twoOccupied()
		s.hook = func(Charger, Event) (Reply, error) { return Reply{Outlet: 2}, nil }
		w.call("TransactionEvent", unnamed)
		w.call("TransactionEvent", tx("Updated", charging, ""))
		equal(t, take(s, &s.events), []Event{metered(0, 10), is(Charging)})
	})
}

func TestVehicleIDs(t *testing.T) {
	const id = "VID:00A0C914C829"
	play(t, V16, []exchange{{"Authorize", `{"idTag":"vid:00a0c914c829"}`, `{"idTagInfo":{"status":"Accepted"}}`,
		[]Event{Authorize{Tag: "vid:00a0c914c829", VehicleID: id}}}})
	play(t, V201, []exchange{
		{"Authorize", `{"idToken":{"idToken":"00a0c914c829","type":"ISO14443"}}`, welcome, []Event{Authorize{Tag: "00a0c914c829"}}},
		{"Authorize", `{"idToken":{"idToken":"c","additionalInfo":[{"additionalIdToken":"00a0c914c829","type":"EVCCID"}]}}`, welcome,
			[]Event{Authorize{Tag: "c", VehicleID: id}}},
		{"TransactionEvent", tx("Started", "", evse+`,"idToken":{"idToken":"00:a0:c9:14:c8:29","type":"MacAddress"}`), welcome,
			[]Event{Start{Outlet: 2, Transaction: "t", At: noon, Tag: "00:a0:c9:14:c8:29", VehicleID: id}}},
		{"TransactionEvent", tx("Ended", "", `,"meterValue":[{"sampledValue":[{"measurand":"SoC","value":80}]}]`), "{}",
			[]Event{Stop{Outlet: 2, Transaction: "t", At: noon, SoCPercent: Known(80), Reason: "Local"}}},
	})
}
