package control

import (
	"fmt"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/model"
)

// BenchmarkPlugIn is the controller's own work for one arrival at a full site of 2,000 chargers on 40 panels, where
// three drivers in four have made a request. It includes the writes to SQLite, and no network.
func BenchmarkPlugIn(b *testing.B) {
	const chargers, panels = 2000, 40
	wirings := make([]string, chargers)
	for i := range wirings {
		wirings[i] = []string{threePhase, "L2,L3,L1", "L3,L1,L2"}[i%3]
	}
	site := smallSite(9*chargers, wirings...)
	for i := range panels {
		site.Circuits = append(site.Circuits, model.Circuit{ID: fmt.Sprint(i), Parent: "main", Rating: model.Rating{MaxAmps: 630, MaxKW: model.Unlimited()}})
	}
	for i := range site.Chargers {
		site.Chargers[i].Circuit = fmt.Sprint(i % panels)
	}
	w := newWorld(b, site, openStore(b, b.TempDir()))
	w.config.Tariff = cheapHours(11, 14, 0.1)
	w.boot()
	w.c.solver.budget = decisionBudget
	w.connect(w.stations...)
	w.settle()
	for i, s := range w.stations {
		w.must(s.Plug(1, hungry))
		if w.report(s); i%4 > 0 {
			request := model.Request{Departure: w.now.Add(time.Duration(3+i%9) * time.Hour), EnergyKWh: float64(10 + i%30)}
			w.must(w.c.Tell(core.SetRequest{Session: w.lastSessionID(), Request: request}))
		}
	}
	w.settle()
	before, i := w.c.State().Counters, 0
	for b.Loop() {
		i++
		w.advance(time.Second)
		w.stations[i%chargers].Unplug(1)
		w.plug(i%chargers, hungry)
		if last := w.stations[i%chargers].received; last[len(last)-1].Purpose != ocpp.TxProfile {
			b.Fatal("no plan was sent")
		}
	}
	b.ReportMetric(float64(w.c.State().Counters.ProfilesSent-before.ProfilesSent)/float64(i), "profiles/op")
	b.ReportMetric(float64(w.c.State().Counters.Fallbacks-before.Fallbacks)/float64(i), "fallbacks/op")
}
