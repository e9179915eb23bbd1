package control

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/virtual"
)

var yearDays = flag.Int("days", 365, "how many days BenchmarkYear runs")

// stepMinutes is how often the year's chargers report, so that it takes minutes to run.
const stepMinutes = 5

// BenchmarkYear runs 100 chargers for a year on SQLite, and logs the heap and the database's size
// every 30 days. Run it with -benchtime 1x -v.
func BenchmarkYear(b *testing.B) {
	const chargers = 100
	dir := b.TempDir()
	w := newWorld(b, smallSite(400, slices.Repeat([]string{threePhase}, chargers)...), openStore(b, dir))
	w.now, w.config.Tariff = w.now.Truncate(24*time.Hour), cheapHours(11, 14, 0.1)
	for _, s := range w.stations {
		w.build(s, func(*virtual.Config) {})
	}
	w.boot()
	w.connect(w.stations...)
	w.settle()
	for _, s := range w.stations {
		s.ConfigureMeter(stepMinutes * time.Minute)
	}
	random := rand.New(rand.NewPCG(1, 0))
	for day := 1; day <= *yearDays; day++ {
		w.commute(random)
		w.must(w.config.Store.Prune(w.ctx, w.now.Add(-w.config.Site.Live.Retention())))
		if day%30 == 0 {
			var memory runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&memory)
			file, err := os.Stat(filepath.Join(dir, database))
			w.must(err)
			b.Logf("day %d: heap %.1f MB, database %.1f MB, %d sessions", day, float64(memory.HeapAlloc)/1e6, float64(file.Size())/1e6, w.lastSessionID())
		}
	}
	b.ReportMetric(0, "ns/op")
}

// commute plays a day on which each charger has one of its two regular drivers, with a chance of 70%.
func (w *world) commute(random *rand.Rand) {
	type visit struct{ arrival, departure int }
	visits := make([]visit, len(w.stations))
	for i := range visits {
		if w.stations[i].received = nil; random.Float64() < 0.7 {
			arrival := 7*60 + stepMinutes*random.IntN(36)
			visits[i] = visit{arrival, arrival + 5*60 + stepMinutes*random.IntN(48)}
		}
	}
	for minute := stepMinutes; minute <= 24*60; minute += stepMinutes {
		w.now = w.now.Add(stepMinutes * time.Minute)
		for i, s := range w.stations {
			switch s.Advance(w.now); minute {
			case visits[i].arrival:
				w.must(s.Plug(1, virtual.Vehicle{Tag: fmt.Sprint("card-", i, "-", random.IntN(2)), EnergyWh: 5000 + 25000*random.Float64()}))
			case visits[i].departure:
				s.Unplug(1)
			}
		}
		w.settle()
	}
}
