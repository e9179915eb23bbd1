package web_test

import (
	"testing"

	"github.com/evenwatt/evenwatt/internal/link/battery"
	"github.com/evenwatt/evenwatt/internal/testkit/browsertest"
)

func TestABatteryIsShownInTheBrowser(t *testing.T) {
	const batteries = `
batteries:
  - {id: store, capacity_kwh: 40, max_kw: 20, sunspec: {address: "127.0.0.1:502"}}
  - {id: shed, capacity_kwh: 10, max_kw: 5, sunspec: {address: "127.0.0.1:503"}}
`
	r, p := newRig(t, smallSite+batteries), newTab(browsertest.Launch(t), t, 1280, 1100)
	r.connect("A1")
	r.controller.SteerBattery("store", battery.Status{SoC: 0.64, KW: new(-12.5)}, nil)
	p.logIn(r.server.URL)
	p.shows("#batteries", "64%", "Discharging at 12.5", "Out of reach")
	p.shows(".figures", "batteries -12.5")
	p.isUsable()
}
