package ocpp

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

const accepted, rejected = `{"status":"Accepted"}`, `{"status":"Rejected"}`

func plan() Profile {
	return Profile{
		ID: 3, Outlet: 1, Purpose: TxProfile, Transaction: "7", Start: noon.Add(time.Millisecond), Duration: time.Hour, Unit: Amps,
		Periods: []Period{{Limit: 8.19, Phases: 1}, {Offset: time.Minute, Limit: 5.9999999999}},
	}
}

func (w *wire) setPlan(ctx context.Context) error { return w.SetProfile(ctx, plan()) }

func TestProfileOnTheWire(t *testing.T) {
	const periods = `"chargingRateUnit":"A","chargingSchedulePeriod":[{"limit":8.1,"numberPhases":1,"startPeriod":0},{"limit":6,"startPeriod":60}],"duration":3600,`
	const kind, start = `"chargingProfileKind":"Absolute","chargingProfilePurpose":"TxProfile",`, `"startSchedule":"2026-03-02T12:00:00Z"`
	for version, want := range map[Version]string{
		V16: `{"connectorId":1,"csChargingProfiles":{"chargingProfileId":3,` + kind + `"chargingSchedule":{` + periods + start +
			`},"stackLevel":0,"transactionId":7}}`,
		V201: `{"chargingProfile":{` + kind + `"chargingSchedule":[{` + periods + `"id":3,` + start +
			`}],"id":3,"stackLevel":0,"transactionId":"7"},"evseId":1}`,
	} {
		w := newSite(t, Options{}).connect("a", version)
		equal(t, w.converse(w.setPlan, "SetChargingProfile "+want, accepted), nil)
	}
}

func TestOnlyAClearRefusalCountsAsNoEffect(t *testing.T) {
	w := newSite(t, Options{}).connect("a", V16)
	for answer, refused := range map[string]bool{
		rejected:                    true,
		`{"status":"NotSupported"}`: true,
		`[4,ID,"OccurenceConstraintViolation","",{}]`:  true,
		`[4,ID,"OccurrenceConstraintViolation","",{}]`: true,
		`[4,ID,"NotImplemented"]`:                      true,
		`[4,ID,"InternalError","",{}]`:                 false,
		`{"status":"Perhaps"}`:                         false,
		`{}`:                                           false,
		`[3,ID,{"status":"Accep`:                       false,
	} {
		err := w.converse(w.setPlan, "SetChargingProfile", answer)
		if err == nil || errors.Is(err, ErrRejected) != refused || errors.Is(err, ErrNotSent) {
			t.Errorf("%s gave %v", answer, err)
		}
	}
	equal(t, w.converse(w.setPlan, "SetChargingProfile", `{"Status":"accepted"}`), nil)
}

func TestALateAnswerIsNotTakenForTheNextCalls(t *testing.T) {
	w := newSite(t, Options{}).connect("a", V16)
	ctx, giveUp := context.WithCancel(t.Context())
	done := make(chan error)
	go func() { done <- w.setPlan(ctx) }()
	late := w.receive()[1]
	// Calls may cross.
	equal(t, w.call("FirmwareStatusNotification", "{}"), "{}")
	giveUp()
	if err := <-done; err == nil || errors.Is(err, ErrNotSent) || errors.Is(err, ErrRejected) {
		t.Errorf("an unanswered call gave %v", err)
	}
	go func() { done <- w.setPlan(t.Context()) }()
	next := w.receive()[1]
	w.send(`[3,` + string(late) + `,` + accepted + `]`)
	w.send(`[3,` + string(next) + `,` + rejected + `]`)
	if err := <-done; !errors.Is(err, ErrRejected) {
		t.Errorf("got %v", err)
	}
}

func TestManyCallsTimeOutTogether(t *testing.T) {
	w := newSite(t, Options{CallTimeout: time.Millisecond}).connect("a", V201)
	done := make(chan error)
	for range 50 {
		go func() { done <- w.setPlan(t.Context()) }()
	}
	for range 50 {
		if err := <-done; !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
	}
}

func TestWhatBreaksTheSchemaIsNotSent(t *testing.T) {
	w := newSite(t, Options{}).connect("a", V16)
	for _, spoil := range []func(*Profile){
		func(p *Profile) { p.Transaction = "uuid" },
		func(p *Profile) { p.Periods[0].Limit = math.NaN() },
		func(p *Profile) { p.Periods[0].Limit = math.Inf(1) },
		func(p *Profile) { p.Periods[1].Offset = time.Millisecond },
		func(p *Profile) { p.Duration = time.Millisecond },
		func(p *Profile) { p.Outlet = 0 },
	} {
		profile := plan()
		spoil(&profile)
		if err := w.SetProfile(t.Context(), profile); !errors.Is(err, ErrNotSent) {
			t.Errorf("%+v gave %v", profile, err)
		}
	}
	if err := w.RemoteStart(t.Context(), 1, "a tag of over twenty characters"); !errors.Is(err, ErrNotSent) {
		t.Errorf("a long tag gave %v", err)
	}
}

func TestCapabilities(t *testing.T) {
	variable := func(name, value string) string {
		return `{"getVariableResult":[{"attributeStatus":"Accepted","attributeValue":"` + value + `","variable":{"name":"` + name + `"}}]}`
	}
	for name, test := range map[string]struct {
		version Version
		script  []string
		want    Capabilities
		fails   bool
	}{
		"keys in lower case": {V16, []string{`GetConfiguration {"key"`, `{"unknownKey":["all"]}`, "GetConfiguration {}", `{"configurationKey":[
			{"key":"chargingscheduleallowedchargingrateunit","readonly":"True","value":"power"},{"key":"numberofconnectors","value":2}]}`},
			Capabilities{Watts: true, MaxPeriods: 6, MaxProfiles: 8, Outlets: 2}, false},
		"JSON that breaks off": {V16, []string{"GetConfiguration", `[3,ID,{"configurationKey":[{"key":"Charg`}, AssumedCapabilities(), true},
		"one variable at a time": {V201, []string{"GetVariables", `[4,ID,"OccurrenceConstraintViolation","",{}]`,
			"GetVariables", variable("RateUnit", "A, W"), "GetVariables", variable("PeriodsPerSchedule", "24"), "GetVariables", "{}"},
			Capabilities{Amps: true, Watts: true, MaxPeriods: 24, MaxProfiles: 8}, false},
	} {
		t.Run(name, func(t *testing.T) {
			w := newSite(t, Options{}).connect("a", test.version)
			var got Capabilities
			err := w.converse(func(ctx context.Context) (err error) { got, err = w.Capabilities(ctx); return err }, test.script...)
			equal(t, got, test.want)
			equal(t, err != nil, test.fails)
			equal(t, w.call("FirmwareStatusNotification", "{}"), "{}")
		})
	}
}

func TestConfigureMeterWritesLittle(t *testing.T) {
	w := newSite(t, Options{}).connect("a", V16)
	configure := func(ctx context.Context) error { return w.ConfigureMeter(ctx, time.Minute) }
	has := func(measurands string) string {
		return `{"configurationKey":[{"key":"MeterValueSampleInterval","value":"60"},{"key":"MeterValuesSampledData","value":"` + measurands + `"}]}`
	}
	const change = `ChangeConfiguration {"key":"MeterValuesSampledData","value":"Energy.Active.Import.Register,`
	equal(t, w.converse(configure, "GetConfiguration", has("Voltage,current.import, Power.Active.Import,Energy.Active.Import.Register")), nil)
	equal(t, w.converse(configure, "GetConfiguration", has("SoC"),
		change+`Power.Active.Import,Current.Import,SoC"}`, rejected,
		change+`Current.Import,SoC"}`, `{"status":"RebootRequired"}`), nil)
}

func TestStatusByConnector201(t *testing.T) {
	w := newSite(t, Options{}).connect("a", V201)
	equal(t, w.converse(w.RequestStatus, `TriggerMessage {"requestedMessage"`, rejected,
		`TriggerMessage {"evse":{"connectorId":1,"id":1}`, accepted, `TriggerMessage {"evse":{"connectorId":1,"id":2}`, rejected), nil)
}

func TestAClearDoneInPartIsNotARefusal201(t *testing.T) {
	w := newSite(t, Options{}).connect("a", V201)
	err := w.converse(func(ctx context.Context) error { return w.ClearProfiles(ctx, ProfileFilter{}) },
		"ClearChargingProfile", accepted, "ClearChargingProfile", `[4,ID,"NotSupported","",{}]`)
	if err == nil || errors.Is(err, ErrRejected) {
		t.Errorf("got %v", err)
	}
}

func TestRelativeToKeepsEveryLimit(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	seconds := func(n int) time.Duration { return time.Duration(random.IntN(n)) * time.Second }
	for range 500 {
		absolute := plan().AsSent()
		absolute.Periods[1].Offset = time.Second + seconds(100)
		began := noon.Add(seconds(300) - 150*time.Second)
		relative := absolute.RelativeTo(began)
		equal(t, relative.Validate(), nil)
		at := noon.Add(max(began.Sub(noon), 0) + seconds(200) + time.Duration(random.IntN(2))*3400*time.Second)
		want, wantValid := absolute.PeriodAt(at, began)
		if got, valid := relative.PeriodAt(at, began); got.Limit != want.Limit || valid != wantValid {
			t.Fatalf("at %v, %+v allows %g, want %g", at, relative, got.Limit, want.Limit)
		}
	}
}
