package web_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/evenwatt/evenwatt/internal/model"
)

func silentDriversWaitIsExplained(browser context.Context, t *testing.T) {
	r, p := newRig(t, smallSite+"service_percent: 98\n"), newTab(browser, t, 1280, 900)
	var past []model.Session
	for back := 20; back > 0; back-- {
		arrival := r.now().AddDate(0, 0, -back)
		past = append(past, model.Session{Driver: "card", Arrival: arrival, Departure: arrival.Add(12 * time.Hour), EnergyKWh: 15, MaxKW: 11})
	}
	_, err := r.controller.LearnFrom(t.Context(), past)
	must(t, err)
	r.connect("A1")
	r.plugIn("A1", "card")

	phone := newTab(browser, t, 360, 740)
	phone.Do(chromedp.Navigate(r.server.URL + r.driverPath("A1")))
	phone.shows("main", "usually last long enough")

	p.logIn(r.server.URL)
	p.shows("main", "visits like this one usually last long enough")
	p.click(".outlet button")
	p.shows("dialog", "Delivered")
	if text := evaluate[string](p, `document.querySelector("dialog").textContent`); strings.Contains(text, "charges promptly") {
		t.Errorf("of a vehicle that waits, the dialog says %q", text)
	}
	p.click("#close")
	p.click(`nav [href="#setup"]`)
	p.shows("#habits", "Visits: 20. Cards and vehicles: 1", "98%")
	p.click("#habits [name=driver]")
	p.press("card")
	p.click("#forget")
	p.shows("#habits", "Visits: 20. Cards and vehicles: 0")
}
