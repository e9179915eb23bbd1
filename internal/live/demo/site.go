package demo

import (
	"crypto/rand"
	"fmt"
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	zoneName         = "Europe/Amsterdam"
	chargersPerPanel = 10
)

// newOfficePark returns an office block's car park, which has about a third of the power that its chargers could draw,
// and the hardware behind each of its chargers.
func newOfficePark(chargers int, start time.Time) (*model.Site, []virtual.Config) {
	scale := max(float64(chargers)/defaultChargers, 0.25)
	amps := func(limit float64) model.Rating { return model.Rating{MaxAmps: limit, MaxKW: model.Unlimited()} }
	site := &model.Site{
		Name: "Demo car park", Zone: start.Location(), LineVoltage: 400,
		Circuits: []model.Circuit{{ID: "Grid", Rating: amps(math.Round(200 * scale))}},
		Care:     model.Care{FirstKWh: 2, DepartureMargin: 30 * time.Minute},
		// Plans must outlast the strides in which the history is played.
		Live: model.LiveSite{FailsafeAfter: time.Hour},
	}
	site.BuildingKW = building(start, scale)
	hardware := make([]virtual.Config, chargers)
	for i := range hardware {
		panel, place := panelName(i/chargersPerPanel), i%chargersPerPanel
		if place == 0 {
			site.Circuits = append(site.Circuits, model.Circuit{ID: "Panel " + panel, Parent: "Grid", Rating: amps(80)})
		}
		// Each charger's terminals are turned one line further, as an electrician would to spread one-phase vehicles.
		line := func(terminal int) uint8 { return uint8((i+terminal)%3 + 1) }
		charger := model.Charger{
			ID: fmt.Sprintf("%s%02d", panel, place+1), Circuit: "Panel " + panel,
			Wiring:  model.Wiring{Lines: [3]uint8{line(0), line(1), line(2)}},
			MinAmps: 6, MaxAmps: 16, StepAmps: 1, MaxKW: model.Unlimited(), Connectors: 1,
			Live: model.LiveCharger{Password: rand.Text()},
		}
		switch place {
		case 4:
			charger.Connectors = 2
		case 7, 8:
			charger.Wiring, charger.MaxAmps = model.Wiring{Lines: [3]uint8{line(0)}}, 32
		}
		site.Chargers = append(site.Chargers, charger)
		hardware[i] = virtual.Config{
			ID: charger.ID, Version: []ocpp.Version{ocpp.V16, ocpp.V201}[i%2],
			Outlets: charger.Connectors, Phases: charger.Wiring.Phases(), MaxAmps: charger.MaxAmps,
		}
	}
	return site, hardware
}

// panelName counts A to Z, then AA.
func panelName(i int) string {
	name := string(rune('A' + i%26))
	if i >= 26 {
		return panelName(i/26-1) + name
	}
	return name
}

// building returns a made-up load for a few days from the start. A series repeats its last day.
func building(start time.Time, scale float64) (loadKW model.Series) {
	const step, days = 15 * time.Minute, 5
	for at := start.Truncate(time.Hour); at.Sub(start) < days*24*time.Hour; at = at.Add(step) {
		hour := float64(at.Hour()) + float64(at.Minute())/60
		hump := func(centre, width float64) float64 {
			return math.Exp(-(hour - centre) * (hour - centre) / (width * width))
		}
		load := 16 + 16*hump(10, 3) + 14*hump(15.5, 3) + 1.5*math.Sin(5*hour)
		loadKW = append(loadKW, model.Interval{Start: at, End: at.Add(step), Value: load * scale})
	}
	return loadKW
}

// newTariff is cheap at night and around noon, and dear in the evening.
func newTariff(zone *time.Location) *model.Tariff {
	rate := func(fromHour, toHour int, price float64) model.Rate {
		return model.Rate{When: model.Period{FromMinute: fromHour * 60, ToMinute: toHour * 60}, PricePerKWh: price}
	}
	return &model.Tariff{
		Currency: "EUR", Zone: zone, ExportPerKWh: 0.05,
		Rates: []model.Rate{rate(22, 6, 0.16), rate(12, 15, 0.19), rate(17, 22, 0.38), {PricePerKWh: 0.27}},
	}
}
