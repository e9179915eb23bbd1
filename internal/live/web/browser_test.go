package web_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/performance"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/demo"
	"github.com/evenwatt/evenwatt/internal/testkit/browsertest"
)

func TestInBrowser(t *testing.T) {
	browser := browsertest.Launch(t)
	for _, c := range []struct {
		name string
		run  func(context.Context, *testing.T)
	}{
		{"operator", operatorsDay},
		{"driver", driversDay},
		{"demo", newcomersTour},
		{"buttons hold still", buttonsHoldStillAndNoClickIsDropped},
		{"figures agree", figuresAgreeWithTheList},
		{"no tariff", noTariffShowsNoPrice},
		{"long lists", longListsShowTheirEnd},
		{"history on a phone", historyFitsAPhone},
		{"read-only", viewerSeesNoControls},
		{"a depot's first night", depotsFirstNight},
		{"a commuter", commuterAnswersOnce},
		{"a timetable on the phone", scanShowsWhatIsSet},
		{"a silent driver", silentDriversWaitIsExplained},
		{"notifications", testButtonTellsTheTruth},
		{"markup stays text", markupStaysText},
		{"another site changes nothing", anotherSiteChangesNothing},
		{"500 chargers", largeSiteRedrawsOnlyWhatChanged},
		{"clock changes", timesFollowTheSitesClock},
	} {
		t.Run(c.name, func(t *testing.T) { c.run(browser, t) })
	}
}

func operatorsDay(browser context.Context, t *testing.T) {
	r, p := newRig(t, smallSite), newTab(browser, t, 1280, 900)
	p.Excuse("status of 401", "status of 422")
	p.Do(chromedp.Navigate(r.server.URL))
	p.until(`document.activeElement.id === "token"`)
	p.press("wrong" + kb.Enter)
	p.shows("#problem", "not the token")
	p.isUsable()
	p.logIn(r.server.URL)

	p.shows("#connect", "Connect your first charger", "ws"+strings.TrimPrefix(r.server.URL, "http")+"/ocpp/A1", "Basic auth", "--listen")
	r.controller.Refused(ocpp.Refusal{ID: "a1", Reason: ocpp.UnknownCharger})
	p.shows("#refused", "a1", "not in the site file")
	p.isUsable()

	r.connect("A1", "B1", "B2", "twin")
	r.plugIn("A1", "card")
	r.plugIn("B1", "card")
	r.plugIn("B2", "card")
	p.shows(".outlets", "Charging at full power", "Held back by panel B, line 2", "twin · 2")
	p.shows(".clock", "19:00")
	p.until(`document.querySelector("#plot canvas")`)

	// From here to the closing of the dialog, the mouse is not needed.
	p.Do(chromedp.Focus(chromedp.ID("search")))
	p.press("a1")
	p.until(`document.querySelectorAll(".outlet").length === 1`)
	p.press(kb.Tab + kb.Enter)
	p.fill("[name=departure]", "2031-03-04T07:00")
	p.fill("[name=energy]", "20")
	p.Do(chromedp.Focus(chromedp.CSS("[name=energy]")))
	p.press(kb.Enter)
	p.shows("dialog", "Waiting for 22:00, when power is cheaper", "about ¥6.00")
	if request := r.session("A1").Request; request.Departure.Format(time.RFC3339) != morning || request.EnergyKWh != 20 {
		t.Errorf("the request is %+v", request)
	}
	p.isUsable()
	p.press(kb.Escape)
	p.until(`!document.querySelector("dialog").open && document.activeElement.textContent === "A1"`)

	p.click(".outlet button")
	p.click("#paused")
	p.shows("dialog", "Paused by the operator")
	p.click("#boost")
	p.shows("dialog", "Boosted")
	p.click("#close")

	p.click("#open-limit")
	p.fill("[name=kw]", "12")
	p.fill("[name=until]", "2031-03-03T18:00")
	p.click("dialog [type=submit]")
	p.shows("dialog .problem", "future")
	p.fill("[name=until]", "2031-03-03T21:00")
	p.click("dialog [type=submit]")
	p.shows("main", "limited to 12 kW until 21:00")
	p.click("#lift-limit")
	p.shows(".figures", "of 40 kW")
	p.click(".chart summary")
	p.shows(".chart table", "07:00 tomorrow", "¥0.30")
	p.isUsable()

	r.pass(30 * time.Minute)
	r.unplug("A1", 5)
	p.click(`nav [href="#history"]`)
	p.shows("table", "A1", "3 Mar 19:00", "5 kWh", "¥5.50")
	if csv := evaluate[string](p, `fetch(document.getElementById("export").href).then((r) => r.text())`); !strings.Contains(csv, "A1,"+evening) {
		t.Errorf("the export is %q", csv)
	}
	p.click("#theme")
	p.click("#language")
	p.Do(chromedp.EmulateViewport(360, 740), chromedp.Reload())
	p.shows("main", "导出 CSV", "3月3日 19:00")
	p.until(`document.documentElement.lang === "zh-Hans" && getComputedStyle(document.body).colorScheme === "dark"`)
	p.isUsable()
	p.click(`nav [href="#now"]`)
	p.shows(".outlets", "受“panel B L2 相”限制")
	p.isUsable()
	p.click(`nav [href="#setup"]`)
	p.click("#sheet")
	p.until(`[...document.querySelectorAll(".label img")].filter((image) => image.naturalWidth > 0).length === 5`)
	p.isUsable()

	r.server.CloseClientConnections()
	p.Excuse("net::ERR_")
	p.shows("main [role=alert]", "连接已断开")
	p.until(`document.querySelector("main [role=alert]").textContent === ""`)
	p.click("#log-out")
	p.until(`location.pathname === "/login"`)
}

func driversDay(browser context.Context, t *testing.T) {
	r, p := newRig(t, smallSite), newTab(browser, t, 360, 740)
	r.connect("A1")
	link := r.server.URL + r.driverPath("A1")
	p.Do(chromedp.Navigate(link))
	p.shows("main", "A1", "Plug in to begin")
	r.plugIn("A1", "card")
	p.shows("main", "When do you leave?", "07:00 tomorrow")
	p.isUsable()

	p.click("[id^=at-]")
	p.click("#kwh-20")
	p.shows("#answer", "Ready by", "your 20 kWh when you leave at 07:00 tomorrow", "Waiting for 22:00", "¥6.00")
	p.until(`document.activeElement.textContent.startsWith("Ready by")`)
	p.isUsable()

	other := newTab(browser, t, 360, 740)
	other.Do(chromedp.Navigate(link))
	other.shows("main", "This charger is in use")
	other.until(`!/kWh|07:00/.test(document.body.textContent) && !document.querySelector("main button")`)
	other.Excuse("status of 404")
	other.Do(chromedp.Navigate(r.server.URL + "/d/guessed"))
	other.shows("main", "leads to no charger")

	p.click("#change")
	p.click("#kwh-60")
	p.click("#in-1")
	p.shows("#answer", "Only 11.1 kWh of 60 kWh will fit", "before 20:00", "Expected cost¥12.")
	p.click("#charge-now")
	p.until(`!document.getElementById("charge-now")`)
	r.pass(10 * time.Minute)
	r.report("A1", 1.8, 11)
	p.Do(chromedp.Reload())
	p.shows("#answer", "1.8 of 60 kWh", "11 kW", "¥1.98")
	p.click("#language")
	p.shows("#answer", "只能充")
	p.isUsable()
	r.unplug("A1", 1.8)
	p.shows("main", "本次充电已结束")
}

// The demo has real OCPP between the page and its chargers.
func newcomersTour(browser context.Context, t *testing.T) {
	d, err := demo.Start(t.Context(), demo.Options{Chargers: 9, Speed: 1, History: time.Minute})
	must(t, err)
	t.Cleanup(func() { must(t, d.Wait()) })
	p, phone := newTab(browser, t, 1280, 900), newTab(browser, t, 360, 740)
	p.Do(chromedp.Navigate(d.URL))
	p.click("#plug-in")
	p.until(`document.querySelector(".invitation #driver-page")`)
	phone.Do(chromedp.Navigate(evaluate[string](p, `document.getElementById("driver-page").href`)))
	phone.click("#in-4")
	phone.click("#kwh-5")
	phone.shows("#answer", "of 5 kWh", "Cost so far")
	p.shows("dialog", "of 5 kWh", "the driver")
	p.click("dialog summary")
	p.click("#unplug")
	phone.shows("main", "Your charge has ended")
	p.click("#close")
	p.click("#open-limit")
	p.fill("[name=kw]", "0")
	p.click("dialog [type=submit]")
	p.shows("main", "limited to 0 kW", "Held back by a temporary limit")
}

func markupStaysText(browser context.Context, t *testing.T) {
	const markup = `<img src=x id=injected onerror=alert(1)></script>`
	r, p := newRig(t, strings.NewReplacer("Test depot", `"`+markup+`"`, "panel B", `"<b id=injected>"`).Replace(smallSite)), newTab(browser, t, 360, 740)
	r.send("A1", ocpp.Boot{Vendor: "vendor" + markup, Model: markup, Firmware: markup})
	r.plugIn("A1", "old"+markup)
	r.pass(time.Minute)
	r.unplug("A1", 0.1)
	r.plugIn("A1", "tag"+markup)
	r.send("B1", ocpp.Status{Outlet: 1, At: r.now(), State: ocpp.Faulted, Fault: markup})
	r.controller.Refused(ocpp.Refusal{ID: "stranger" + markup, Reason: ocpp.UnknownCharger})
	showsAsText := func(selector string, texts ...string) {
		t.Helper()
		p.shows(selector, texts...)
		p.until(`!document.getElementById("injected")`)
		p.isUsable()
	}
	p.logIn(r.server.URL)
	showsAsText("#page", "tag"+markup, "stranger"+markup, "<b id=injected>")
	p.click(".outlet button")
	p.click("dialog summary")
	showsAsText("dialog", "vendor"+markup, "tag"+markup)
	p.click("#close")
	for page, text := range map[string]string{"/#history": "old" + markup, "/#setup": "stranger" + markup, "/#codes": markup} {
		evaluate[string](p, fmt.Sprintf("location.href = %q", page))
		showsAsText("main", text)
	}
	p.Do(chromedp.Navigate(r.server.URL + r.driverPath("A1")))
	showsAsText("header", markup)
}

// The other site is on another port of the same host, the case in which a browser does send our cookie along.
func anotherSiteChangesNothing(browser context.Context, t *testing.T) {
	r, p := newRig(t, smallSite), newTab(browser, t, 800, 600)
	stop := r.server.URL + r.plugIn("A1", "card") + "/stop"
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `<!doctype html><form method=post action=%q><button>Send</button></form>`, stop)
	}))
	defer other.Close()
	p.logIn(r.server.URL)
	p.Excuse("status of 403", "CORS policy", "net::ERR_")
	p.Do(chromedp.Navigate(other.URL))
	answered := evaluate[[]string](p, fmt.Sprintf(`Promise.allSettled([
		fetch(%q, {method: "POST", mode: "no-cors", credentials: "include"}),
		fetch("%s/api/v1/limit", {method: "PUT", credentials: "include", body: '{"kw": 0, "until": %q}'}),
		fetch("%[2]s/api/v1/state", {credentials: "include"}),
	]).then((all) => all.filter((one) => one.status === "fulfilled").map((one) => one.value.url))`, stop, r.server.URL, morning))
	p.click("button")
	p.shows("body", "another site may change nothing")
	if len(answered) > 0 || r.chargers["A1"].remoteStops.Load() != 0 || r.state().TemporaryLimit != nil {
		t.Errorf("the other site got through; it read %v", answered)
	}
	// The same call from our own page works, so it was not refused for some other fault.
	p.Do(chromedp.Navigate(r.server.URL))
	if status := evaluate[int](p, fmt.Sprintf(`fetch(%q, {method: "POST"}).then((r) => r.status)`, stop)); status != http.StatusNoContent {
		t.Errorf("our own page got status %d", status)
	}
}

const largeSiteChargers = 500

func largeCharger(i int) string { return fmt.Sprintf("C%03d", i) }

// largeSite shows a site on which every charger is at work.
func largeSite(browser context.Context, t testing.TB) (*rig, *tab) {
	var site strings.Builder
	site.WriteString("circuits: [{id: main, max_amps: 4000}]\ncharger_defaults: {max_amps: 16, password: secret-word}\nchargers:\n")
	for i := range largeSiteChargers {
		fmt.Fprintf(&site, "  - {id: %s, wiring: L%d}\n", largeCharger(i), i%3+1)
	}
	r, p := newRig(t, site.String()), newTab(browser, t, 1280, 900)
	for i := range largeSiteChargers {
		r.start(largeCharger(i), "card")
	}
	r.settle()
	r.pass(time.Minute)
	p.logIn(r.server.URL)
	p.shows(".figures", "500 charging")
	return r, p
}

// Smoothness is tested by the work done, which a loaded machine does not change. BenchmarkPageWith500Chargers times it.
func largeSiteRedrawsOnlyWhatChanged(browser context.Context, t *testing.T) {
	r, p := largeSite(browser, t)
	evaluate[bool](p, `window.touched = new Set();
		new MutationObserver((all) => all.forEach(({target}) => touched.add((target.closest ? target : target.parentElement).closest(".outlet")?.textContent)))
			.observe(document.querySelector(".outlets"), {subtree: true, childList: true, attributes: true, characterData: true}); true`)
	r.report("C001", 0.5, 3.7)
	p.shows(".outlets", "0.5 kWh")
	if touched := evaluate[[]string](p, "[...touched]"); len(touched) != 1 || !strings.HasPrefix(touched[0], "C001") {
		t.Errorf("one charger's reading touched %d rows: %.300v", len(touched), touched)
	}
	laidOut := evaluate[int](p, `[...document.querySelectorAll(".outlet .why")].filter((e) => e.checkVisibility({contentVisibilityAuto: true})).length`)
	if rows := evaluate[int](p, `document.querySelectorAll(".outlet").length`); rows != largeSiteChargers || laidOut > 100 {
		t.Errorf("of %d rows, %d are laid out", rows, laidOut)
	}

	evaluate[bool](p, `window.mostAtOnce = 0;
		new MutationObserver((all) => mostAtOnce = Math.max(mostAtOnce, new Set(all.map(({target}) => target.parentElement.closest(".outlet"))).size))
			.observe(document.querySelector(".outlets"), {subtree: true, characterData: true}); true`)
	for i := range largeSiteChargers {
		r.report(largeCharger(i), 0.9, 3.7)
	}
	p.Do(chromedp.ScrollIntoView(chromedp.CSS(".outlet:last-child")))
	p.shows(".outlet:last-child", "0.9 kWh")
	if most := evaluate[int](p, "mostAtOnce"); most == 0 || most > 200 {
		t.Errorf("with every charger changed, %d rows were drawn at once", most)
	}
	p.Do(chromedp.Focus(chromedp.ID("search")))
	p.press("C499")
	p.until(`document.querySelectorAll(".outlet").length === 1`)
}

// BenchmarkPageWith500Chargers reports the processor time of the page's own thread for an update in which every
// charger changes: reading it, drawing, layout and paint.
func BenchmarkPageWith500Chargers(b *testing.B) {
	r, p := largeSite(browsertest.Launch(b), b)
	_, err := chromedp.Call(p.Context(), performance.Enable, performance.EnableParams{TimeDomain: "threadTicks"})
	must(b, err)
	busySeconds := func() float64 {
		all, err := chromedp.Call(p.Context(), performance.GetMetrics, struct{}{})
		must(b, err)
		return all.Metrics[slices.IndexFunc(all.Metrics, func(m *performance.Metric) bool { return m.Name == "TaskDuration" })].Value
	}
	evaluate[bool](p, `window.updates = 0; new MutationObserver(() => updates++).observe(document.querySelector(".outlets"), {subtree: true, characterData: true}); true`)
	before, kwh := busySeconds(), 0.0
	for b.Loop() {
		r.pass(2 * time.Minute)
		kwh += 0.1
		for i := range largeSiteChargers {
			r.report(largeCharger(i), kwh, 3.7)
		}
		time.Sleep(time.Second)
	}
	b.ReportMetric(1000*(busySeconds()-before)/evaluate[float64](p, "updates"), "page-ms/update")
	b.ReportMetric(0, "ns/op")
}

func timesFollowTheSitesClock(browser context.Context, t *testing.T) {
	r, p := newRig(t, smallSite), newTab(browser, t, 800, 600)
	p.Do(chromedp.Navigate(r.server.URL + "/login"))
	for _, c := range []struct{ zone, now, call, want string }{
		{"Europe/Berlin", "2031-03-29T20:00:00+01:00", `f.iso(f.fromField("2031-03-30T07:00"))`, "2031-03-30T05:00:00.000Z"},
		{"Europe/Berlin", "2031-03-29T20:00:00+01:00", `f.when("2031-03-30T22:30:00Z")`, "00:30 Mon"},
		{"Europe/Berlin", "2031-10-25T20:00:00+02:00", `f.when("2031-10-26T22:30:00Z")`, "23:30 tomorrow"},
		{"Europe/Berlin", "2031-10-25T20:00:00+02:00", `f.iso(f.fromField("2031-10-26T02:30"))`, "2031-10-26T00:30:00.000Z"},
		{"Europe/Berlin", "2031-10-25T20:00:00+02:00", `f.finish("2031-10-25T22:59:59+02:00") + " " + f.finish("2031-10-25T23:00:00+02:00")`, "23:00 23:00"},
		{"Asia/Kathmandu", "2031-01-01T12:00:00+05:45", `f.toField(f.nowMs())`, "2031-01-01T12:00"},
		{"a zone unknown to browsers", "2031-01-01T12:00:00-03:30", `f.when("2031-01-01T16:30:00Z")`, "13:00"},
	} {
		got := evaluate[string](p, fmt.Sprintf(`import("/assets/format.js").then((f) => (f.followSite({timezone: %q, now: %q, currency: ""}), %s))`, c.zone, c.now, c.call))
		if got != c.want {
			t.Errorf("in %s, %s is %q, want %q", c.zone, c.call, got, c.want)
		}
	}
}
