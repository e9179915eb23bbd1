package web_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/web/wire"
	"github.com/evenwatt/evenwatt/internal/testkit/browsertest"
)

const checkOfA1 = "/api/v1/chargers/A1/check"

func TestCheckRoutesRefuseWhatCannotBeDone(t *testing.T) {
	r := newRig(t, smallSite)
	r.operator.want(404, "GET "+checkOfA1, nil).has("has not been checked")
	r.operator.want(409, "POST "+checkOfA1, nil).has("offline")
	r.connect("A1")
	r.operator.want(404, "POST /api/v1/chargers/nobody/check", nil)
	r.operator.want(404, "POST "+checkOfA1+"?connector=2", nil)
	r.operator.want(404, "DELETE "+checkOfA1, nil)
	r.visitor().want(401, "POST "+checkOfA1, nil)
	r.operator.want(200, "POST "+checkOfA1, nil).has(`"outcome":"running"`, `"code":"plug_in"`)
	r.operator.want(200, "GET /api/v1/state", nil).has(`"strategy":"tx_profile","check":"running"`)
	r.operator.want(422, "POST "+checkOfA1, nil).has("under way")
	r.operator.want(422, "POST "+checkOfA1+"/answer", object{"step": 1, "amps": 8}).has("asks for no answer")
	r.operator.want(200, "DELETE "+checkOfA1, nil).has(`"outcome":"incomplete"`, `"code":"cancelled"`).lacks("prompt")
}

// obedientVehicle stands in for A1's meter and vehicle: each reading shows the limit in force.
type obedientVehicle struct {
	*rig
	kwh float64
}

// chargeUntil lets time pass until the check has this prompt.
func (v *obedientVehicle) chargeUntil(prompt string) {
	v.Helper()
	const stride, mostStrides = 15 * time.Second, 100
	for range mostStrides {
		check := decode[wire.Check](v.operator.want(http.StatusOK, "GET "+checkOfA1, nil))
		if check.Prompt == nil && prompt == "" || check.Prompt != nil && check.Prompt.Code == prompt {
			return
		}
		if v.pass(stride); v.chargers["A1"] != nil {
			kw := v.session("A1").Progress.SettingKW
			v.kwh += kw * stride.Hours()
			v.report("A1", v.kwh, kw)
		}
	}
	v.Fatalf("the check never comes to %q", prompt)
}

func TestAnInstallerChecksACharger(t *testing.T) {
	r, p := newRig(t, smallSite), newTab(browsertest.Launch(t), t, 1280, 900)
	vehicle := &obedientVehicle{rig: r}
	p.Excuse("422")
	r.connect("A1", "B1", "B2", "twin")
	p.logIn(r.server.URL)
	p.click(".outlet")
	p.shows("dialog", "tx_profile")
	p.click("#check")
	p.click("#start-check")
	p.shows("#prompt", "Plug in a vehicle")
	r.plugIn("A1", "card")
	vehicle.chargeUntil("offer_power_cycle")
	p.shows("#steps", "Limit 8.0 A · metered 8.0 A", "Falls back by itself")
	p.shows(".outlet", "The charger is being checked")
	p.click("#go-on")
	p.until(`!document.querySelector("#go-on")`)
	vehicle.chargeUntil("cut_network")
	p.shows("#prompt", "Cut this charger's network")
	r.controller.Disconnected(r.chargers["A1"])
	delete(r.chargers, "A1")
	vehicle.chargeUntil("read_offline")

	p.Do(chromedp.EmulateViewport(390, 800))
	read := func(prompt, amps string) {
		p.shows("#prompt", prompt)
		p.fill(`[name="reading"]`, amps)
		p.click("#send-reading")
	}
	read("Leave the network cut", "800")
	p.shows("dialog .problem", "amps is 800")
	read("Leave the network cut", "7.9")
	read("at its breaker", "15.8")
	p.shows("#prompt", "network back")
	r.send("A1", ocpp.Boot{Vendor: "Acme", Model: "Wall 11"})
	vehicle.chargeUntil("")
	p.shows("#result", "Not passed", "went above its limit", "profiles: tx_profile", "fails_open: true")
	p.shows("#steps", "you read 15.8 A", "Above the limit")
	p.isUsable()

	evaluate[bool](p, `Boolean(window.print = () => (window.printed = true))`)
	p.click("#print-check")
	p.until("window.printed")
	p.click("#close")
	p.click("#language")
	p.click(".outlet")
	p.click("dialog summary")
	p.click("#check")
	p.shows("#result", "未通过", "断网时充电桩超过了限值")
	p.isUsable()
}

func TestDoubtfulEnergyAndTheDefaultsLimitAreShown(t *testing.T) {
	r := newRig(t, strings.Replace(smallSite, "{id: A1,", "{id: A1, profiles: fixed_share,", 1))
	r.connect("A1")
	session := r.plugIn("A1", "card")
	for _, kwh := range []float64{0.1, 40.2} {
		r.pass(time.Minute)
		r.report("A1", kwh, 6)
	}
	r.operator.want(200, "GET "+session, nil).has(`"default_limit":true`, `"reason":"safe_share"`, `"doubtful_kwh":40`)

	p := newTab(browsertest.Launch(t), t, 390, 800)
	p.logIn(r.server.URL)
	p.click(".outlet")
	p.shows("dialog", "default profile", "40 kWh of it is more than")
	p.click("#close")
	r.unplug("A1", 40.2)
	p.click(`nav [href="#history"]`)
	p.shows("main table", "40 kWh in doubt")
	p.isUsable()
}
