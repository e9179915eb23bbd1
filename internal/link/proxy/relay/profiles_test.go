package relay

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/model"
)

// profile16 has one limit for each ten minutes from noon.
func profile16(id, level int, purpose, more string, amps ...float64) string {
	var periods []string
	for i, limit := range amps {
		periods = append(periods, fmt.Sprintf(`{"startPeriod":%d,"limit":%g}`, 600*i, limit))
	}
	return fmt.Sprintf(`{"chargingProfileId":%d,"stackLevel":%d,"chargingProfilePurpose":%q%s,"chargingSchedule":
		{"startSchedule":"2026-03-02T12:00:00Z","chargingRateUnit":"A","chargingSchedulePeriod":[%s]}}`, id, level, purpose, more, strings.Join(periods, ","))
}

func (g *rig) set(connector int, profile string) string {
	g.t.Helper()
	return g.absorbed("SetChargingProfile", fmt.Sprintf(`{"connectorId":%d,"csChargingProfiles":%s}`, connector, profile))
}

func TestProfilesBecomeCaps(t *testing.T) {
	g, none := newRig(t, ocpp.V16), model.Unlimited()
	caps := func(after time.Duration) [3]float64 {
		return [3]float64{g.capKW(0, after), g.capKW(1, after), g.capKW(2, after)}
	}
	equal(t, g.set(1, profile16(1, 0, "TxProfile", "", 9)), rejected)
	equal(t, g.set(1, profile16(1, 0, "ChargePointMaxProfile", "", 9)), rejected)
	equal(t, g.set(0, profile16(1, 0, "TxDefaultProfile", "", -1)), rejected)
	g.set(0, profile16(1, 0, "ChargePointMaxProfile", "", 40))
	g.set(0, profile16(2, 0, "TxDefaultProfile", "", 10, 20))
	g.set(2, profile16(3, 1, "TxDefaultProfile", `,"validTo":"2026-03-02T12:05:00Z"`, 30))
	equal(t, caps(0), [3]float64{40, 10, 30})
	equal(t, caps(5*time.Minute), [3]float64{40, 10, 10})

	g.through("StartTransaction", start16, started16)
	equal(t, g.set(1, profile16(4, 0, "TxProfile", `,"transactionId":78`, 25)), rejected)
	equal(t, g.set(1, profile16(4, 0, "TxProfile", `,"transactionId":77`, 25)), accepted)
	g.restart()
	g.step(ChargerConnected{ocpp.V16}, BackendConnected{ocpp.V16})
	equal(t, caps(time.Hour), [3]float64{40, 25, 20})
	g.through("StopTransaction", `{"transactionId":77}`, "{}")
	equal(t, caps(time.Hour), [3]float64{40, 20, 20})

	equal(t, g.absorbed("GetCompositeSchedule", `{"connectorId":2,"duration":900}`), `{"chargingSchedule":{"chargingRateUnit":"A",`+
		`"chargingSchedulePeriod":[{"limit":30,"startPeriod":0},{"limit":10,"startPeriod":300},{"limit":20,"startPeriod":600}],"duration":900},`+
		`"connectorId":2,"scheduleStart":"2026-03-02T12:00:00Z","status":"Accepted"}`)
	equal(t, g.absorbed("ClearChargingProfile", `{"id":1001}`), `{"status":"Unknown"}`)
	equal(t, g.absorbed("ClearChargingProfile", `{"chargingProfilePurpose":"TxDefaultProfile"}`), accepted)
	equal(t, caps(0), [3]float64{40, none, none})
	equal(t, g.absorbed(" clearChargingProfile", `{}`), accepted)
	equal(t, caps(0), [3]float64{none, none, none})
}

func TestCapsFollowAScheduleForDays(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	amps := make([]float64, 144)
	for i := range amps {
		amps[i] = float64(random.IntN(32))
	}
	g := newRig(t, ocpp.V16)
	g.set(0, profile16(1, 0, "TxDefaultProfile", `,"chargingProfileKind":"Recurring","recurrencyKind":"Daily"`, amps...))
	for range 200 {
		g.pass(time.Duration(random.IntN(7200)) * time.Second)
		equal(t, g.capKW(1, 0), amps[int(g.now.Sub(noon)/(10*time.Minute))%len(amps)])
	}
}

func TestAFloodOfProfilesIsRejected(t *testing.T) {
	g := newRig(t, ocpp.V16)
	for i := range maxProfiles + 1 {
		equal(t, g.set(0, profile16(i, i, "TxDefaultProfile", "", 8)) == accepted, i < maxProfiles)
	}
}

func TestNominalWattsKeepTheirAmps(t *testing.T) {
	r := &Relay{config: Config{KWPerAmp: 0.69282}}
	equal(t, r.toKW(4140, ocpp.Watts), 6*r.config.KWPerAmp)
	equal(t, r.toKW(4000, ocpp.Watts), 4)
}

func TestAProfileInARemoteStartStaysHere201(t *testing.T) {
	const profile = `{"id":5,"chargingProfilePurpose":"TxProfile","chargingProfileKind":"Relative","chargingSchedule":` +
		`[{"chargingRateUnit":"A","chargingSchedulePeriod":[{"startPeriod":0,"limit":8},{"startPeriod":60,"limit":9}]}]}`
	g := newRig(t, ocpp.V201)
	request, _ := g.relayed("RequestStartTransaction", `{"idToken":{"idToken":"card"},"ChargingProfile":{},"chargingProfile":`+profile+`}`, accepted)
	equal(t, request, `{"idToken":{"idToken":"card"}}`)
	g.pass(2 * time.Minute)
	g.through("TransactionEvent", start201, started201)
	equal(t, []float64{g.capKW(1, 0), g.capKW(1, time.Minute), g.capKW(2, 0)}, []float64{8, 9, model.Unlimited()})

	g.backend(callFrame("b", "GetChargingProfiles", `{"requestId":3,"chargingProfile":{"chargingProfileId":[5]}}`))
	equal(t, g.up[0], resultFrame("b", accepted))
	g.up = g.up[1:]
	equal(t, string(value(g.take(&g.up).Payload).get("chargingProfile")), "["+profile+"]")
	g.expect(&g.down)
}

func TestARelativeProfileCountsFromWhenChargingCanBegin201(t *testing.T) {
	g := newRig(t, ocpp.V201)
	g.absorbed("SetChargingProfile", `{"evseId":1,"chargingProfile":{"id":5,"chargingProfilePurpose":"TxDefaultProfile","chargingProfileKind":"Relative",
		"chargingSchedule":[{"chargingRateUnit":"A","chargingSchedulePeriod":[{"startPeriod":0,"limit":8},{"startPeriod":600,"limit":16}]}]}}`)
	for _, state := range []string{"EVConnected", "SuspendedEVSE", "Charging"} {
		g.pass(5 * time.Minute)
		g.through("TransactionEvent", `{"evse":{"id":1},"transactionInfo":{"transactionId":"t","chargingState":"`+state+`"}}`, "{}")
	}
	g.restart()
	equal(t, []float64{g.capKW(1, 4*time.Minute), g.capKW(1, 5*time.Minute)}, []float64{8, 16})
}

func TestMeterSettingsServeBoth16(t *testing.T) {
	g := newRig(t, ocpp.V16)
	pair := func(key, value string) string { return fmt.Sprintf(`{"key":%q,"value":%q}`, key, value) }
	has := func(seconds, measurands string) string {
		return `{"configurationKey":[` + pair("MeterValueSampleInterval", seconds) + "," + pair("MeterValuesSampledData", measurands) + "]}"
	}
	changed := func(key, value string) string {
		request, _ := g.relayed("ChangeConfiguration", pair(key, value), accepted)
		return request
	}
	g.command("GetConfiguration", "{}", has("10", "Voltage"))
	equal(t, g.command("ChangeConfiguration", pair("MeterValueSampleInterval", "30"), accepted), pair("MeterValueSampleInterval", "10"))
	equal(t, g.command("ChangeConfiguration", pair("MeterValuesSampledData", "Current.Import"), accepted), pair("MeterValuesSampledData", "Voltage,Current.Import"))
	equal(t, changed("metervaluesampleinterval", "0"), pair("metervaluesampleinterval", "30"))
	equal(t, changed("MeterValuesSampledData", "Temperature"), pair("MeterValuesSampledData", "Temperature,"+energy+",Current.Import"))
	equal(t, changed("HeartbeatInterval", "900"), pair("HeartbeatInterval", "900"))
	_, result := g.relayed("GetConfiguration", "{}", has("30", "Temperature,"+energy+",Current.Import"))
	equal(t, result, has("0", "Temperature"))
	for _, payload := range []string{
		pair("AuthorizationKey", "00"), pair("BackOfficeURL", "x"), pair("Vendor7", "wss://elsewhere.invalid"), pair("SecurityProfile", "3"),
		`{"key":"MeterValueSampleInterval","KEY":"LightIntensity","value":"0"}`,
	} {
		equal(t, g.absorbed("ChangeConfiguration", payload), rejected)
	}
}

func TestMeterSettingsServeBoth201(t *testing.T) {
	g := newRig(t, ocpp.V201)
	variable := func(field, value, component, name string) string {
		return fmt.Sprintf(`{%q:%q,"component":{"name":%q},"variable":{"name":%q}}`, field, value, component, name)
	}
	sampled := func(field, value string) string {
		return variable(field, value, "SampledDataCtrlr", "TxUpdatedMeasurands")
	}
	g.backend(callFrame("b", "SetVariables",
		`{"setVariableData":[`+sampled("attributeValue", "Voltage")+","+variable("attributeValue", "false", "SmartChargingCtrlr", "Enabled")+"]}"))
	// What this charger measures is not known yet, so a refusal may be of our additions.
	for _, attempt := range [][2]string{{"Voltage," + energy + ",Power.Active.Import,Current.Import", "Rejected"}, {"Voltage," + energy, "Accepted"}} {
		equal(t, string(g.take(&g.down).Payload), `{"setVariableData":[`+sampled("attributeValue", attempt[0])+"]}")
		g.charger(resultFrame("b", `{"setVariableResult":[`+sampled("attributeStatus", attempt[1])+"]}"))
	}
	g.expect(&g.up, resultFrame("b",
		`{"setVariableResult":[`+sampled("attributeStatus", "Accepted")+","+variable("attributeStatus", "Rejected", "SmartChargingCtrlr", "Enabled")+"]}"))
	equal(t, g.absorbed("SetNetworkProfile", "{}"), rejected)
}

// FuzzFrames checks that no frame panics, and that no profile of the back end's reaches the charger.
func FuzzFrames(f *testing.F) {
	f.Add(`{"connectorId":0,"duration":60,"csChargingProfiles":` + profile16(1, 0, "TxDefaultProfile", "", 8) + `}`)
	for _, seed := range []string{start16, start201, "null", "[]", `{"setVariableData":[]}`, `{"setVariableData":[7,{}],"chargingProfile":7}`, `{"a":`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, payload string) {
		g := newRig(t, ocpp.V16)
		for _, action := range strings.Fields(`StartTransaction TransactionEvent MeterValues BootNotification SetChargingProfile GetCompositeSchedule
			GetChargingProfiles RemoteStartTransaction SetVariables GetVariables SendLocalList ClearChargingProfile`) {
			g.backend(callFrame("b", action, payload))
			g.charger(resultFrame("b", payload))
			g.charger(callFrame("c", action, payload))
			g.backend(resultFrame("c", payload))
			g.pass(time.Second)
		}
		for _, frame := range g.down {
			if strings.HasPrefix(frame, `[2,"b","SetChargingProfile"`) || strings.HasPrefix(frame, `[2,"b","ClearChargingProfile"`) {
				t.Errorf("the charger got %s", frame)
			}
		}
		g.restart()
	})
}
