package web_test

import (
	"net/http"
	"testing"
	"time"
)

const twoChargers = `
timezone: Asia/Shanghai
circuits: [{id: main, max_amps: 63}, {id: panel B, parent: main, max_amps: 20}]
chargers: [{id: A1, max_amps: 16}, {id: B1, circuit: panel B, wiring: L2, max_amps: 16}]
`

func TestLimitsHoldSideBySide(t *testing.T) {
	r := newRig(t, twoChargers)
	r.plugIn("A1", "a")
	r.plugIn("B1", "b")
	wantAmps := func(a, b float64) {
		t.Helper()
		r.settle()
		if gotA, gotB := r.session("A1").Progress.SettingAmps, r.session("B1").Progress.SettingAmps; gotA != a || gotB != b {
			t.Fatalf("the vehicles have %g and %g A, want %g and %g", gotA, gotB, a, b)
		}
	}
	r.operator.want(http.StatusNoContent, "PUT /api/v1/limits/landlord/panel", object{"kw": 2, "circuit": "panel B"})
	wantAmps(16, 8)
	r.operator.want(http.StatusNoContent, "PUT /api/v1/limits/utility/night", object{"kw": 0, "from": "2031-03-03T20:00:00+08:00", "until": "2031-03-03T20:30:00+08:00"})
	r.operator.want(http.StatusNoContent, "PUT /api/v1/limit", object{"kw": 30, "until": morning})
	r.operator.want(http.StatusOK, "GET /api/v1/limits", nil).has(`"source":"landlord"`, `"id":"night"`, `"source":"operator"`)
	r.operator.want(http.StatusOK, "GET /api/v1/timeline", nil).has(`"end":"2031-03-03T20:15:00+08:00","charging_kw":0,"base_kw":0,"limit_kw":0`)
	r.operator.want(http.StatusNoContent, "DELETE /api/v1/limit", nil)
	wantAmps(16, 8)
	r.pass(time.Hour)
	wantAmps(0, 0)
	r.pass(34 * time.Minute)
	r.operator.want(http.StatusNoContent, "DELETE /api/v1/limits/landlord/panel", nil)
	r.pass(4 * time.Minute)
	wantAmps(16, 16)

	r.operator.want(http.StatusUnprocessableEntity, "PUT /api/v1/limits/a/b", object{"kw": 1, "circuit": "attic"}).has("no circuit")
	r.operator.want(http.StatusUnprocessableEntity, "PUT /api/v1/limits/a/b", object{"kw": 1, "until": "2001-01-01T00:00:00Z"}).has("in the future")
	r.operator.want(http.StatusUnprocessableEntity, "PUT /api/v1/limits/a%20b/c", object{"kw": 1}).has("letters")
	r.operator.want(http.StatusUnprocessableEntity, "DELETE /api/v1/limits/section_14a/contact", nil).has("own")
}

func TestSection14aByAPI(t *testing.T) {
	r := newRig(t, "timezone: Asia/Shanghai\nchargers: [{id: A1, max_amps: 16}]\nsection_14a: {devices: 2}\nmeter: {worst_case_kw: 20}\n")
	r.plugIn("A1", "a")
	r.operator.want(http.StatusNoContent, "PUT /api/v1/section-14a", nil)
	r.pass(time.Minute)
	r.pass(time.Minute)
	// The building's 20 kW are exempt.
	if amps := r.session("A1").Progress.SettingAmps; amps != 10 {
		t.Errorf("got %g A, want the 10 A that fit 7.56 kW", amps)
	}
	r.operator.want(http.StatusOK, "GET /api/v1/section-14a", nil).has(`"active":true`, `"kw":7.56`, `"inputs":["api"]`)
	r.operator.want(http.StatusNoContent, "PUT /api/v1/section-14a", object{"kw": 5})
	r.pass(2 * time.Minute)
	r.operator.want(http.StatusNoContent, "DELETE /api/v1/section-14a", nil)
	r.operator.want(http.StatusOK, "GET /api/v1/section-14a", nil).has(`"active":false`, `"until":"2031-03-03T19:02:00+08:00"`, `"until":"2031-03-03T19:04:00+08:00"`, `"highest_kw":6.9`)
	r.operator.want(http.StatusOK, "GET /api/v1/limits", nil).has("release-1", "release-2")
	r.pass(6 * time.Minute)
	r.operator.want(http.StatusOK, "GET /api/v1/limits", nil).has(`"limits":[]`)
}
