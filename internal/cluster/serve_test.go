//go:build unix

package cluster_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/cluster/clustertest"
	"github.com/evenwatt/evenwatt/internal/cluster/cohort"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
)

const twoChargerSite = `timezone: UTC
circuits: [{id: main, max_amps: 100}]
charger_defaults: {circuit: main, wiring: "L1,L2,L3", max_amps: 32, password: long-enough-password}
chargers: [{id: c0}, {id: c1}]
`

// feederMeter follows what each site's two chargers draw.
type feederMeter struct {
	mu        sync.Mutex
	kw        [3][2]float64
	highestKW float64
}

func (m *feederMeter) read(site, charger int, c *virtual.Charger) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.kw[site][charger] = c.Drawn(1).Watts / 1000
	totalKW := 0.0
	for _, kw := range m.kw {
		totalKW += kw[0] + kw[1]
	}
	m.highestKW = max(m.highestKW, totalKW)
}

func (m *feederMeter) await(t *testing.T, what string, fromKW, toKW float64, sites ...int) {
	t.Helper()
	defer func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		t.Logf("the chargers draw %.1f kW", m.kw)
	}()
	clustertest.Eventually(t, what, func() bool {
		m.mu.Lock()
		defer m.mu.Unlock()
		return !slices.ContainsFunc(sites, func(site int) bool {
			kw := m.kw[site][0] + m.kw[site][1]
			return kw < fromKW || kw > toKW
		})
	})
}

func TestLiveSitesShareAFeeder(t *testing.T) {
	s := newStage(t, 3)
	sitePath := filepath.Join(s.dir, "site.yaml")
	must(0, os.WriteFile(sitePath, []byte(twoChargerSite), 0o600))
	coordinator := evenwatt(t, "coordinate", "--listen", s.address, "--agents", "3", "--limit-kw", "60", "--feeder")
	var meter feederMeter
	var chargers [3][2]*virtual.Client
	for site := range chargers {
		address := clustertest.FreeAddress(t)
		evenwatt(t, "serve", "--site", sitePath, "--data", t.TempDir(), "--listen", address, "--join", s.address, "--share-kw", "20")
		for i := range chargers[site] {
			charger := virtual.NewClient(virtual.Config{ID: fmt.Sprint("c", i)}, time.Now)
			charger.AfterCommand = func(c *virtual.Charger) { meter.read(site, i, c) }
			chargers[site][i] = charger
			go func() {
				for cohort.Sleep(t.Context(), 200*time.Millisecond) == nil {
					_ = charger.Run(t.Context(), "ws://"+address+"/ocpp", "long-enough-password") // It fails until the site is up.
				}
			}()
		}
	}
	plugIn := func(site int) {
		for i, charger := range chargers[site] {
			clustertest.Eventually(t, "a charger has its default profile", func() (held bool) {
				charger.Do(func(c *virtual.Charger) { held = c.Offered(1).Watts == 0 })
				return held
			})
			charger.Do(func(c *virtual.Charger) {
				must(0, c.Plug(1, virtual.Vehicle{Tag: fmt.Sprint("tag", i), EnergyWh: 90_000}))
				meter.read(site, i, c)
			})
		}
	}

	plugIn(0)
	meter.await(t, "one site has borrowed enough for full power", 44, 44.5, 0)
	plugIn(1)
	meter.await(t, "two sites share what the third does not need", 28, 30, 0, 1)
	coordinator.kill()
	meter.await(t, "both are back at their fixed shares", 18, 20, 0, 1)
	meter.mu.Lock()
	defer meter.mu.Unlock()
	if meter.highestKW > 60 {
		t.Errorf("the feeder carried %v kW", meter.highestKW)
	}
}
