package web_test

import (
	"context"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/evenwatt/evenwatt/internal/model"
)

func buttonsHoldStillAndNoClickIsDropped(browser context.Context, t *testing.T) {
	for _, width := range []int64{1280, 360} {
		r, p := newRig(t, smallSite), newTab(browser, t, width, 740)
		r.connect("A1")
		r.operator.want(http.StatusOK, "PUT "+r.plugIn("A1", "card")+"/request", object{"departure": morning, "energy_kwh": 200})
		p.logIn(r.server.URL)
		p.click(".outlet button")
		p.until(`document.querySelector("dialog .schedule") && document.querySelector("dialog .notice")`)
		places := func() [3]point { return [3]point{p.centre("#boost"), p.centre("#paused"), p.centre("#save")} }
		before := places()
		p.clickAt(before[1])
		p.shows("dialog", "Paused by the operator")
		p.until(`!document.querySelector("dialog .schedule")`)
		if after := places(); after != before {
			t.Errorf("at %d px, a pause moves the buttons from %v to %v", width, before, after)
		}

		// The first click's call is held back until the second click is made.
		evaluate[bool](p, `{ const send = fetch, held = new Promise((resolve) => window.release = resolve);
			window.modes = [];
			window.fetch = (path, options) => options.method === "PUT" ? (modes.push(JSON.parse(options.body).mode), held.then(() => send(path, options))) : send(path, options); } true`)
		p.clickAt(before[1])
		p.clickAt(before[0])
		evaluate[bool](p, "release(), true")
		p.until(`modes.join() === "smart,boost"`)
		p.shows("dialog", "Boosted")
	}
}

func figuresAgreeWithTheList(browser context.Context, t *testing.T) {
	r, p := newRig(t, smallSite), newTab(browser, t, 1280, 900)
	r.connect("A1", "B1", "B2", "twin")
	first, second := r.plugIn("A1", "card"), r.plugIn("B1", "card")
	p.logIn(r.server.URL)
	p.shows(".figures", "2 charging")
	if figures := evaluate[string](p, `document.querySelector(".figures").textContent`); strings.Contains(figures, "on track") {
		t.Errorf("with no request, the figures say %q", figures)
	}
	r.operator.want(http.StatusOK, "PUT "+first+"/request", object{"departure": "2031-03-03T21:00:00+08:00", "energy_kwh": 20})
	p.shows(".figures", "1 on track")
	r.operator.want(http.StatusOK, "PUT "+second+"/request", object{"departure": morning, "energy_kwh": 500})
	p.shows(".figures", "2 charging · 1 will fall short")
	p.shows(".list .choices", "Charging 2", "Attention 1")
	p.click("[name=charging]")
	p.shows(".outlets", "A1", "B1")

	short := evaluate[string](p, `import("/assets/charge.js").then((charge) => charge.reasonText({progress: {reason: "spreading", setting_kw: 0, short_kwh: 0.4}}))`)
	if !strings.HasPrefix(short, "Held back") {
		t.Errorf("a vehicle that will fall short is told %q", short)
	}
	capped := evaluate[string](p, `import("/assets/charge.js").then((charge) => charge.shortLimitName({progress: {reason: "held_by_backend", short_kwh: 4}}))`)
	if !strings.Contains(capped, "back end") {
		t.Errorf("a shortfall under the back end's cap is put down to %q", capped)
	}
}

func noTariffShowsNoPrice(browser context.Context, t *testing.T) {
	r, p := newRig(t, smallSite), newTab(browser, t, 1280, 900)
	r.controller.SetTariff(model.AssumedTariff())
	showsNoMoney := func(selector, text string) {
		t.Helper()
		p.shows(selector, text)
		if page := evaluate[string](p, "document.body.textContent"); regexp.MustCompile(`\d\.\d\d|Cost|cost so far`).MatchString(strings.ReplaceAll(page, "Costs are shown", "")) {
			t.Errorf("without a tariff, the page says %q", page)
		}
	}
	r.plugIn("A1", "card")
	r.pass(time.Hour)
	r.unplug("A1", 10)
	r.plugIn("A1", "card")
	p.logIn(r.server.URL)
	p.click(".chart summary")
	p.click(".outlet button")
	showsNoMoney("dialog", "Delivered")
	p.click("#close")
	p.click(`nav [href="#history"]`)
	showsNoMoney("table", "10 kWh")
	p.Do(chromedp.Navigate(r.server.URL + r.driverPath("A1")))
	showsNoMoney("main", "When do you leave?")
	p.click("#charge-now")
	showsNoMoney("#answer", "kWh")
}

func longListsShowTheirEnd(browser context.Context, t *testing.T) {
	var circuits strings.Builder
	for i := range 12 {
		fmt.Fprintf(&circuits, "  - {id: row %d, parent: main, max_amps: 32}\n", i+1)
	}
	r, p := newRig(t, strings.Replace(smallSite, "charger_defaults", circuits.String()+"charger_defaults", 1)), newTab(browser, t, 1280, 900)
	r.connect("A1", "B1", "B2", "twin")
	p.logIn(r.server.URL)
	p.shows("#all-circuits", "Show all 14")
	p.click("#all-circuits")
	p.shows(".circuits", "row 12")
	p.until(`(list => list.scrollHeight === list.clientHeight)(document.querySelector(".circuits ul"))`)
	p.Do(chromedp.EmulateViewport(360, 740))
	p.until(`document.querySelector(".outlet").getBoundingClientRect().top + scrollY < innerHeight`)
	p.isUsable()
}

func historyFitsAPhone(browser context.Context, t *testing.T) {
	r, p := newRig(t, smallSite), newTab(browser, t, 360, 740)
	r.plugIn("twin", "VID:00A0C914C829")
	r.pass(10 * time.Hour)
	r.unplug("twin", 35.5)
	p.logIn(r.server.URL)
	p.click(`nav [href="#history"]`)
	for view, text := range map[string]string{"session": "twin · 1", "tag": "VID:00A0C914C829"} {
		p.click("[name=" + view + "]")
		p.shows("table", text, "35.5 kWh")
		if hidden := evaluate[int](p, `(table => table.scrollWidth - table.clientWidth)(document.querySelector(".scroll"))`); hidden > 0 {
			t.Errorf("by %s, the last %d px of the table are cut off", view, hidden)
		}
	}
}
