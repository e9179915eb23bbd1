package web_test

import (
	"net/http"
	"testing"

	"github.com/evenwatt/evenwatt/internal/testkit/browsertest"
)

func TestMetersAndLimitsInBrowser(t *testing.T) {
	p := newTab(browsertest.Launch(t), t, 1280, 900)
	r := newRig(t, `
supply: split-phase
circuits: [{id: main, max_amps: 100}, {id: garage, parent: main, max_amps: 60}]
chargers: [{id: A1, circuit: garage, max_amps: 48}]
meter: {worst_case_kw: 10}
meters: [{circuit: garage, worst_case_kw: 2}]
`)
	r.connect("A1")
	r.operator.want(http.StatusNoContent, "POST /api/v1/meter", object{"kw": -1.2, "amps": []float64{20, 10}, "line_kw": []float64{-2.4, 1.2}})
	p.logIn(r.server.URL)
	p.click("#open-limit")
	p.fill("[name=kw]", "5")
	evaluate[int](p, `document.querySelector("[name=scope]").selectedIndex = 2`)
	p.click("dialog form button")
	p.shows("main", "Circuit garage is limited to 5 kW")
	p.click(`[id^="lift-operator/"]`)
	p.until(`!document.body.innerText.includes("is limited") && !document.querySelector(".circuits").innerText.includes("L3")`)

	p.click(`a[href="#setup"]`)
	p.shows(`[data-meter="grid"]`, "-20.0 A", "-2.40 kW", "To check this meter")
	p.shows(`[data-meter="circuit:garage"]`, "No reading has come yet")
	r.operator.want(http.StatusNoContent, "POST /api/v1/meter?meter=circuit:garage", object{"kw": 0.5})
	p.shows(`[data-meter="circuit:garage"]`, "0.50 kW")
	p.isUsable()
}
