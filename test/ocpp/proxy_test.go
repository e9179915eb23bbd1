package ocpp_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
)

const backendPassword = "the-back-end's-own-password"

// billed is a charger with a billing back end, both played by ocpp-rpc. server is nil where nothing is between them.
type billed struct {
	*garage
	version ocpp.Version
}

// newBilled boots the charger "twin". Behind the proxy, it shares a site with "plain", which has no back end.
func newBilled(t *testing.T, version ocpp.Version, epoch time.Time, isProxied bool) *billed {
	b := &billed{&garage{strict: startStrict(t)}, version}
	endpoint, secret := ask[string](b.strict, "backend", "listen", order{"version": version, "password": backendPassword}), backendPassword
	if isProxied {
		b.server = serve(t, map[string]string{"site.yaml": fmt.Sprintf(`
timezone: UTC
circuits: [{id: main, max_amps: %d}]
charger_defaults: {circuit: main, wiring: "L1,L2,L3", max_amps: 32, password: %s, backend: {url: %q}}
chargers: [{id: twin, connectors: 2, backend: {password: %q}}, {id: plain, backend: none}]
tags: [staff]
`, siteAmps, password, endpoint, backendPassword)})
		endpoint, secret = b.server.endpoint(), password
		b.do("plain", "boot", order{"version": version, "endpoint": endpoint, "password": secret})
		t.Cleanup(func() {
			if peak := b.report().PeakAmps; peak > siteAmps {
				t.Errorf("transactions were once allowed %g A together", peak)
			}
		})
	}
	booted := ask[struct{ Interval int }](b.strict, "twin", "boot", order{"version": version, "endpoint": endpoint, "password": secret, "epoch": epoch})
	if booted.Interval != 77 {
		t.Errorf("the boot was answered with %+v, not by the back end", booted)
	}
	b.do("twin", "status", order{"outlet": 1, "free": true})
	b.do("twin", "status", order{"outlet": 2, "free": true})
	b.await("the chargers have default profiles", func() bool { return b.amps("twin", 1) == 0 && b.amps("plain", 1) == 0 })
	return b
}

// await waits for something that only happens behind the proxy.
func (b *billed) await(what string, holds func() bool) {
	b.t.Helper()
	if b.server != nil {
		eventually(b.t, what, holds)
	}
}

// pick returns 1.6's spelling or 2.0.1's.
func (b *billed) pick(v16, v201 string) string {
	if b.version == ocpp.V16 {
		return v16
	}
	return v201
}

// calls has the charger or the back end send a call, written as "Action payload", and returns the answer.
func (b *billed) calls(sender, call string) string {
	b.t.Helper()
	action, payload, _ := strings.Cut(call, " ")
	return string(ask[json.RawMessage](b.strict, sender, "call", order{"charger": "twin", "action": action, "payload": json.RawMessage(payload)}))
}

func (b *billed) record() map[string][]string {
	return ask[map[string][]string](b.strict, "backend", "record", nil)
}

type backendLink struct {
	Charger, State string
	Queued         int
}

func (b *billed) link() backendLink {
	var answer struct{ Backends []backendLink }
	if b.server.api(http.MethodGet, "/backends", nil, &answer); len(answer.Backends) != 1 {
		b.t.Fatalf("the links are %+v", answer.Backends)
	}
	return answer.Backends[0]
}

func (b *billed) isWarned(code string) bool {
	type warning struct{ Code, Subject string }
	var state struct{ Warnings []warning }
	b.server.api(http.MethodGet, "/state", nil, &state)
	return slices.Contains(state.Warnings, warning{code, "twin"})
}

// expectSameRecord runs a story with the proxy and without.
func expectSameRecord(t *testing.T, story func(*billed)) {
	eachVersion(t, func(t *testing.T, version ocpp.Version) {
		var records [2]map[string][]string
		epoch := time.Now()
		for i, isProxied := range []bool{false, true} {
			b := newBilled(t, version, epoch, isProxied)
			story(b)
			b.await("the queue is empty", func() bool { return b.link().Queued == 0 })
			records[i] = b.record()
		}
		if len(records[0]["twin"]) == 0 || !reflect.DeepEqual(records[0], records[1]) {
			t.Errorf("without the proxy:\n%s\nwith it:\n%s", strings.Join(records[0]["twin"], "\n"), strings.Join(records[1]["twin"], "\n"))
		}
	})
}

func TestTheBackEndNoticesNothing(t *testing.T) {
	expectSameRecord(t, func(b *billed) {
		if got := ask[string](b.strict, "twin", "authorize", order{"tag": "stolen"}); got != "Blocked" {
			b.t.Errorf("the stolen card is %s", got)
		}
		const token = `"idToken":{"idToken":"guest","type":"Central"}`
		b.calls("backend", b.pick(`ReserveNow {"connectorId":1,"expiryDate":"2099-01-01T00:00:00Z","idTag":"guest","reservationId":1}`,
			`ReserveNow {"id":1,"expiryDateTime":"2099-01-01T00:00:00Z",`+token+`}`))
		b.calls("backend", b.pick(`RemoteStartTransaction {"idTag":"guest"}`, `RequestStartTransaction {"remoteStartId":1,`+token+`}`))
		b.do("twin", "start", order{"outlet": 1, "tag": "guest", "wh": 1000})
		b.await("a card that only the back end knows charges", func() bool { return b.amps("twin", 1) == 32 })
		b.do("twin", "start", order{"outlet": 2, "tag": "other", "wh": 500})
		b.do("twin", "meter", order{"outlet": 1, "wh": 1020})
		b.calls("twin", "Heartbeat {}")
		b.calls("twin", b.pick(
			`MeterValues {"connectorId":1,"meterValue":[{"timestamp":"2026-01-01T00:00:00Z","sampledValue":[{"value":"OCMF|{\"RV\":1.020}|{}","format":"SignedData"}]}]}`,
			`MeterValues {"evseId":0,"meterValue":[{"timestamp":"2026-01-01T00:00:00Z","sampledValue":[{"value":1020,"signedMeterValue":
				{"signedMeterData":"T0NNRg==","signingMethod":"ECDSA","encodingMethod":"OCMF","publicKey":""}}]}]}`))
		if got := b.calls("twin", `DataTransfer {"vendorId":"v","data":"hello"}`); !strings.Contains(got, "echo hello") {
			b.t.Errorf("the DataTransfer was answered with %s", got)
		}
		b.calls("backend", b.pick(`UpdateFirmware {"location":"ftp://example.org/f","retrieveDate":"2099-01-01T00:00:00Z"}`,
			`UpdateFirmware {"requestId":1,"firmware":{"location":"ftp://example.org/f","retrieveDateTime":"2099-01-01T00:00:00Z"}}`))
		b.calls("twin", `FirmwareStatusNotification {"status":"Downloading"}`)
		id := string(ask[json.RawMessage](b.strict, "twin", "transaction", order{"outlet": 1}))
		b.calls("backend", b.pick("RemoteStopTransaction", "RequestStopTransaction")+` {"transactionId":`+id+`}`)
		b.do("twin", "stop", order{"outlet": 1, "wh": 1030})
		b.do("twin", "stop", order{"outlet": 2, "wh": 510})
		if b.server != nil {
			expectSessions(b.t.(*testing.T), b.server.sessions().Finished, "twin/1 0.03 kWh", "twin/2 0.01 kWh")
		}
	})
}

func TestOutagesAndKillsLeaveTheSameRecord(t *testing.T) {
	expectSameRecord(t, func(b *billed) {
		proxied := func(act func()) {
			if b.server != nil {
				act()
			}
		}
		b.do("twin", "start", order{"outlet": 1, "tag": "guest", "wh": 1000})
		b.await("the vehicle charges", func() bool { return b.amps("twin", 1) == 32 })
		proxied(func() {
			b.do("backend", "outage", order{"away": true})
			b.await("the operator is warned", func() bool { return b.isWarned("backend_away") })
		})
		b.do("twin", "meter", order{"outlet": 1, "wh": 1010})
		b.do("twin", "start", order{"outlet": 2, "tag": "guest", "wh": 500})
		b.await("the two share the limit", func() bool { return b.amps("twin", 1) >= 15 && b.amps("twin", 2) >= 15 })
		b.do("twin", "meter", order{"outlet": 2, "wh": 505})
		proxied(func() {
			b.server.kill()
			b.server.start()
			b.do("twin", "repeat", nil) // as if the last answer had been lost
		})
		b.do("twin", "stop", order{"outlet": 1, "wh": 1030})
		proxied(func() {
			b.do("backend", "outage", order{"away": false})
			b.await("the backlog is delivered", func() bool { return b.link() == backendLink{"twin", "connected", 0} && !b.isWarned("backend_away") })
			b.server.kill()
			b.server.start()
		})
		b.do("twin", "meter", order{"outlet": 2, "wh": 508})
		b.do("twin", "stop", order{"outlet": 2, "wh": 510})
		proxied(func() {
			expectSessions(b.t.(*testing.T), b.server.sessions().Finished, "twin/1 0.03 kWh", "twin/2 0.01 kWh")
		})
	})
}

func (b *billed) setProfile(outlet int, purpose string, amps float64) {
	b.t.Helper()
	schedule := fmt.Sprintf(`"chargingRateUnit":"A","startSchedule":"2020-01-01T00:00:00Z","chargingSchedulePeriod":[{"startPeriod":0,"limit":%g}]`, amps)
	common := fmt.Sprintf(`"stackLevel":5,"chargingProfilePurpose":%q,"chargingProfileKind":"Absolute"`, purpose)
	answer := b.calls("backend", b.pick(
		fmt.Sprintf(`SetChargingProfile {"connectorId":%d,"csChargingProfiles":{"chargingProfileId":1,%s,"chargingSchedule":{%s}}}`, outlet, common, schedule),
		fmt.Sprintf(`SetChargingProfile {"evseId":%d,"chargingProfile":{"id":1,%s,"chargingSchedule":[{"id":1,%s}]}}`, outlet, common, schedule)))
	if answer != `{"status":"Accepted"}` {
		b.t.Errorf("the profile was answered with %s", answer)
	}
}

func TestTheBackEndsProfilesOnlyLower(t *testing.T) {
	eachVersion(t, func(t *testing.T, version ocpp.Version) {
		b := newBilled(t, version, time.Now(), true)
		shares := func(twin, plain float64) {
			t.Helper()
			eventually(t, fmt.Sprint("the chargers offer ", twin, " and ", plain, " A"), func() bool {
				return b.amps("twin", 1) == twin && b.amps("plain", 1) == plain
			})
		}
		b.do("twin", "start", order{"outlet": 1, "tag": "guest", "wh": 0})
		b.do("plain", "start", order{"outlet": 1, "tag": "staff", "wh": 0})
		shares(20, 20)
		b.setProfile(1, "TxProfile", 10)
		shares(10, 30)
		b.calls("backend", b.pick(`GetCompositeSchedule {"connectorId":1,"duration":600}`, `GetCompositeSchedule {"evseId":1,"duration":600}`))
		if version == ocpp.V201 {
			b.calls("backend", `GetChargingProfiles {"requestId":1,"chargingProfile":{"chargingLimitSource":["CSO"]}}`)
			b.await("the report has come", func() bool { return strings.Contains(fmt.Sprint(b.record()), "ReportChargingProfiles") })
		}
		b.setProfile(0, ocpp.StationMax.Name(version), 0)
		shares(0, 32)
		b.setProfile(1, "TxProfile", 32)
		shares(20, 20)
		b.calls("backend", "ClearChargingProfile {}")
		shares(20, 20)

		// A cut goes out while the charger waits for a back end that has stopped answering.
		b.do("backend", "slow", order{"stalled": true})
		b.do("twin", "post", order{"action": "Heartbeat", "payload": order{}})
		b.await("the heartbeat is pending", func() bool { return b.link().Queued == 1 })
		b.server.api(http.MethodPut, "/limit", order{"kw": 14, "until": time.Now().Add(time.Hour)}, nil)
		shares(10, 10)
		if b.link().Queued != 1 {
			t.Error("the cut came only after the heartbeat was given up")
		}
	})
}
