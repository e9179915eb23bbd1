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
	cabinetKW, busKWh, targetPercent = 150, 400, 90
	// spareCabinets are for the hired bus and the visitor's vehicles.
	spareCabinets = 2
)

// newDepot returns a bus depot whose connection is a little more than a night needs. Two buses share each cabinet.
func newDepot(buses int, start time.Time) (*model.Site, []virtual.Config) {
	kw := func(limit float64) model.Rating { return model.Rating{MaxAmps: model.Unlimited(), MaxKW: limit} }
	site := &model.Site{
		Name: "Demo depot", Zone: start.Location(), LineVoltage: 400, WhenShort: model.FillMost,
		Circuits: []model.Circuit{{ID: "Grid", Rating: kw(max(24*float64(buses), cabinetKW))}},
		Live:     model.LiveSite{FailsafeAfter: time.Hour},
	}
	var hardware []virtual.Config
	for i := range (buses+1)/2 + spareCabinets {
		id := fmt.Sprintf("DC%02d", i+1)
		site.Circuits = append(site.Circuits, model.Circuit{ID: "Cabinet " + id, Parent: "Grid", Rating: kw(cabinetKW)})
		site.Chargers = append(site.Chargers, model.Charger{
			ID: id, Circuit: "Cabinet " + id, Wiring: model.Wiring{Kind: model.DC}, MaxKW: cabinetKW, Connectors: 2,
			Live: model.LiveCharger{Password: rand.Text()},
		})
		volts := site.LineVoltage / math.Sqrt(3)
		hardware = append(hardware, virtual.Config{
			ID: id, Version: []ocpp.Version{ocpp.V16, ocpp.V201}[i%2], Outlets: 2, DC: true, Volts: volts, MaxAmps: 1000 * cabinetKW / (3 * volts),
		})
	}
	for i := range buses {
		_ = site.Fleet.Add(newBus(i)) // Each has its own id and tag.
	}
	return site, hardware
}

// newBus spreads departures from 05:00 to 07:30, and returns from 17:30 to 23:30.
func newBus(i int) model.Vehicle {
	leaves, returns := 5*60+i%16*10, 17*60+30+i*7%25*15
	bus := model.Vehicle{
		ID: fmt.Sprintf("bus-%02d", i+1), Name: fmt.Sprintf("Bus %d", i+1), Tags: []string{fmt.Sprintf("VID:02000000%04X", i+1)},
		BatteryKWh: busKWh, MaxKW: cabinetKW, Margin: 20 * time.Minute,
		Timetable: model.Timetable{Trips: []model.Trip{{Minute: leaves, AwayMinutes: returns - leaves, EnergyKWh: float64(160 + i%5*20), SoCPercent: targetPercent}}},
	}
	if i%8 == 3 {
		bus.Name, bus.Priority = fmt.Sprintf("Airport %d", i/8+1), 2
	}
	return bus
}

// depotDay has the buses return a little off their timetable. The first is back too late to be ready, and a hired one
// shows a card that the depot does not know.
func depotDay(t *traffic) (visits []visit) {
	for i := range t.site.Fleet.Vehicles {
		bus := &t.site.Fleet.Vehicles[i]
		stay, _ := bus.NextStay(t.nextDay.AddDate(0, 0, 1), model.Habit{})
		arrival := stay.Arrival.Add(time.Duration(t.random.IntN(30)-10) * time.Minute)
		if i == 0 {
			arrival = stay.Departure.At.Add(-50 * time.Minute)
		}
		batteryWh := 1000 * 100 * bus.KWhPerPercent(model.DC)
		emptyWh := 1000*stay.NeedKWh*(0.85+0.3*t.random.Float64()) + batteryWh*(100-targetPercent)/100
		visits = append(visits, visit{arrival: arrival, departure: stay.Departure.At, vehicle: virtual.Vehicle{Tag: bus.Tags[0], EnergyWh: emptyWh, BatteryWh: batteryWh}})
	}
	hired := virtual.Vehicle{Tag: "04C1D2E3", EnergyWh: 120_000, BatteryWh: 300_000}
	return append(visits, visit{arrival: t.nextDay.Add(21 * time.Hour), departure: t.nextDay.Add(31 * time.Hour), vehicle: hired})
}
