package web_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/evenwatt/evenwatt/internal/link/notify"
	"github.com/evenwatt/evenwatt/internal/live/web"
	"github.com/evenwatt/evenwatt/internal/model"
)

func (p *tab) upload(selector, text string) {
	p.t.Helper()
	path := filepath.Join(p.t.TempDir(), "fleet.csv")
	must(p.t, os.WriteFile(path, []byte(text), 0o600))
	p.Do(chromedp.SetUploadFiles(chromedp.CSS(selector), []string{path}))
}

func depotsFirstNight(browser context.Context, t *testing.T) {
	r, p := newRig(t, smallSite), newTab(browser, t, 1280, 900)
	p.Excuse("status of 422")
	r.connect("A1", "B1", "B2", "twin")
	p.logIn(r.server.URL)
	p.click(`nav [href="#fleet"]`)
	p.shows("main", "No departure is known")
	p.click("[name=vehicles]")
	p.shows("main", "No vehicles yet")

	const header = "Vehicle;Bay;Departure;Return;Energy (kWh)\n"
	p.upload("#fleet-file", header+"truck;B1;25:00;18:00;60\n")
	p.shows("#imported", "fleet.csv, line 2", "time of day")
	p.upload("#fleet-file", header+"truck;B1;06:00;18:00;60\n<b id=injected>;B2;08:00;18:00;10\n")
	p.shows("#vehicles", "truck", "Mon–Sun 06:00–18:00 · 60 kWh", "<b id=injected>")

	p.click("#add-vehicle")
	p.until(`document.activeElement.name === "id"`)
	p.press("van")
	p.click("#add-weekly")
	p.fill("[name='at 0']", "07:00")
	p.click("[name='fri 0']")
	p.click("#save")
	p.shows("dialog .problem", "needs energy_kwh or soc_percent")
	p.isUsable()
	p.click("[name='energy 0']")
	p.press("20")
	p.click("#save")
	p.shows("#vehicles", "Mon–Thu 07:00 · 20 kWh")

	r.plugIn("A1", "04A2B3C4")
	r.plugIn("B1", "any")
	p.click("[name=fleet]")
	p.shows("#unknown-tags", "04A2B3C4")
	p.click("#unknown-tags li:last-child input")
	p.press("van")
	p.click("#unknown-tags li:last-child button")
	p.shows(".departure:nth-child(1)", "truck", "kWh short: ", "06:00 tomorrow")
	p.shows(".departure:nth-child(2)", "van", "Ready at", "gets 100% of its request")
	p.shows(".departure:nth-child(3)", "Not plugged in; was expected at 18:00")
	p.until(`!document.getElementById("injected")`)
	p.isUsable()
	p.click("[name=trouble]")
	p.until(`document.querySelectorAll(".departure").length === 2`)
	p.click(".departure button")
	p.click("dialog summary")
	p.click("[name=priority]")
	p.press("3")
	p.click("#set-priority")
	p.shows(".departure", "priority 3")
	p.click("#close")

	r.pass(10 * time.Minute)
	r.unplug("A1", 1.5)
	p.click(`nav [href="#history"]`)
	p.click("[name=vehicle]")
	p.shows("tbody", "van 11.5 kWh")
	p.click("[name=tag]")
	p.shows("tbody", "04A2B3C4 van")

	p.click("#language")
	p.Do(chromedp.EmulateViewport(360, 740))
	p.click(`nav [href="#fleet"]`)
	p.shows("#departures", "将缺")
	p.isUsable()
	p.click("[name=vehicles]")
	p.click("#vehicles tr:last-child button")
	p.until(`document.querySelector("[name=tags]")?.value === "04A2B3C4"`)
	p.isUsable()
	p.click("#remove")
	p.until(`document.querySelectorAll("#vehicles tbody tr").length === 2`)
}

func commuterAnswersOnce(browser context.Context, t *testing.T) {
	r, p := newRig(t, smallSite), newTab(browser, t, 360, 740)
	scan := func() {
		r.plugIn("A1", "card")
		p.Do(chromedp.Navigate(r.server.URL + r.driverPath("A1")))
	}
	nextDay := func() {
		r.unplug("A1", 0)
		r.nowNanos.Add(int64(24 * time.Hour))
		r.settle()
	}
	scan()
	p.click("[id^=at-]")
	p.click("#kwh-20")
	p.shows("#answer", "your 20 kWh")

	nextDay()
	scan()
	p.shows("#again", "Same as last time", "20 kWh by 07:00 tomorrow")
	p.isUsable()
	p.click("#again")
	p.shows("#answer", "your 20 kWh when you leave at 07:00 tomorrow")
	p.click("#repeat")
	p.shows("main", "you need not scan")

	nextDay()
	scan()
	if request := r.session("A1").Request; request == nil || request.EnergyKWh != 20 || request.Departure.Sub(r.now()) != 12*time.Hour {
		t.Errorf("before any tap, the request is %+v", request)
	}
	p.click("#follow")
	p.shows("#repeat", "Stop")
	p.click("#repeat")
	p.shows("#repeat", "every day")
	nextDay()
	if r.plugIn("A1", "card"); r.session("A1").Request != nil {
		t.Error("the standing answer outlives its end")
	}
}

func scanShowsWhatIsSet(browser context.Context, t *testing.T) {
	r := newRig(t, smallSite+`vehicles: [{id: truck, bay: A1, battery_kwh: 180, departs: [{at: "06:30", energy_kwh: 90}]}]`)
	p, session := newTab(browser, t, 360, 740), r.plugIn("A1", "card")
	p.Do(chromedp.Navigate(r.server.URL + r.driverPath("A1")))
	p.shows("#preset", "90 kWh by 06:30 tomorrow", "timetable")
	p.isUsable()
	p.click("#change")
	p.shows("main", "Your answer replaces this: 90 kWh", "120 kWh +60%", "200 kWh")
	p.click("#in-4")

	r.operator.want(http.StatusOK, "PUT "+session+"/request", object{"departure": morning, "energy_kwh": 100})
	p.shows("#preset", "100 kWh by 07:00 tomorrow", "operator")
	p.click("#change")
	p.click("#in-4")
	p.click("#kwh-30")
	p.shows("#answer", "your 30 kWh when you leave at 23:00")
}

func testButtonTellsTheTruth(browser context.Context, t *testing.T) {
	var calls atomic.Int32
	hook := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if calls.Add(1) == 1 {
			w.WriteHeader(http.StatusForbidden)
		}
	}))
	defer hook.Close()
	notifier := notify.New(time.Now, nil)
	notifier.Configure(t.Context(), []model.Receiver{{Name: "night shift", URL: hook.URL + "/secret"}})
	r, p := newRig(t, smallSite, func(config *web.Config) { config.Notifier = notifier }), newTab(browser, t, 360, 740)
	p.Excuse("status of 502")
	p.logIn(r.server.URL + "/#setup")
	p.click("#receivers button")
	p.shows("#receivers", "night shift", "Failing: the answer was 403 Forbidden")
	p.click("#receivers button")
	p.shows("#toast", "The test reached night shift")
	p.shows("#receivers", "Last sent")
	p.isUsable()
	r.operator.want(http.StatusOK, "GET /api/v1/receivers", nil).lacks("secret")
}
