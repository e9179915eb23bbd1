package ocpp_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
)

const panelSize = 50

// BenchmarkPlugInToProfile fills a large site, and times each vehicle from its plug-in until its charger
// has accepted a profile for that transaction. Run it with -benchtime 1x.
func BenchmarkPlugInToProfile(b *testing.B) {
	b.Run("2000_at_50_a_second", func(b *testing.B) { fillSite(b, 2000, 20*time.Millisecond) })
	b.Run("2000_at_once", func(b *testing.B) { fillSite(b, 2000, 0) })
	b.Run("10000_at_50_a_second", func(b *testing.B) { fillSite(b, 10_000, 20*time.Millisecond) })
}

// largeSite can give its chargers half of what they could draw, so the limits bind from the middle on.
func largeSite(fleetSize int) map[string]string {
	var site strings.Builder
	fmt.Fprintf(&site, "timezone: UTC\ncircuits:\n  - {id: grid, max_amps: %d}\n", fleetSize*8)
	for panel := range fleetSize / panelSize {
		fmt.Fprintf(&site, "  - {id: panel-%d, parent: grid, max_amps: %d}\n", panel, panelSize*10)
	}
	fmt.Fprintf(&site, "charger_defaults: {wiring: \"L1,L2,L3\", max_amps: 16, password: %s}\nchargers:\n", password)
	for i := range fleetSize {
		fmt.Fprintf(&site, "  - {id: c%d, circuit: panel-%d}\n", i, i/panelSize)
	}
	return map[string]string{
		"site.yaml":   site.String(),
		"tariff.yaml": `{currency: EUR, rates: [{from: "22:00", to: "06:00", price: 0.16}, {from: "17:00", to: "22:00", price: 0.38}, {price: 0.27}]}`,
	}
}

// timed is a charger with a stopwatch. Its fields are touched only while the charger is lent.
type timed struct {
	*virtual.Client
	limited bool
	plugged time.Time
	waited  time.Duration
}

func fillSite(b *testing.B, fleetSize int, gap time.Duration) {
	server := serve(b, largeSite(fleetSize))
	ctx, cancel := context.WithCancelCause(b.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel(nil)
	var limited, planned atomic.Int64
	await := func(what string, count *atomic.Int64) {
		eventually(b, what, func() bool { must(b, context.Cause(ctx)); return count.Load() == int64(fleetSize) })
	}

	began := time.Now()
	fleet := make([]timed, fleetSize)
	for i := range fleet {
		t := &fleet[i]
		t.Client = virtual.NewClient(virtual.Config{ID: fmt.Sprint("c", i), Version: []ocpp.Version{ocpp.V16, ocpp.V201}[i%2], MaxAmps: 16}, time.Now)
		t.AfterCommand = func(c *virtual.Charger) {
			if !t.limited && c.Obeys(1, ocpp.TxDefault) {
				t.limited = true
				limited.Add(1)
			}
			if t.waited == 0 && c.Obeys(1, ocpp.TxProfile) {
				t.waited = time.Since(t.plugged)
				planned.Add(1)
			}
		}
		running.Go(func() { cancel(t.Run(ctx, server.endpoint(), password)) })
	}
	await("every charger has its default profile", &limited)
	b.ReportMetric(time.Since(began).Seconds(), "connect-s")
	running.Go(func() { // so that meters report
		for i := 0; ctx.Err() == nil; i++ {
			fleet[i%fleetSize].Do(nil)
			time.Sleep(4 * time.Second / time.Duration(fleetSize))
		}
	})
	time.Sleep(2 * time.Second) // for the rest of the set-up

	// The vehicles on 2.0.1, half of all, say what they need. The other drivers say nothing.
	random := rand.New(rand.NewPCG(1, 1))
	began = time.Now()
	for n, i := range random.Perm(fleetSize) {
		due := began.Add(time.Duration(n) * gap)
		time.Sleep(time.Until(due))
		stay := time.Duration((4 + 8*random.Float64()) * float64(time.Hour))
		fleet[i].Do(func(c *virtual.Charger) {
			fleet[i].plugged = due // and not now, or a stalled machine would hide its own delay
			must(b, c.Plug(1, virtual.Vehicle{Tag: "card", EnergyWh: 10_000 + 30_000*random.Float64(), Departure: due.Add(stay)}))
		})
	}
	await("every vehicle has its profile", &planned)
	reportWaits(b, fleet)
	reportMemory(b, server)
	server.kill()
	b.ReportMetric((server.command.ProcessState.UserTime() + server.command.ProcessState.SystemTime()).Seconds(), "server-cpu-s")
	b.ReportMetric(0, "ns/op")
}

func reportWaits(b *testing.B, fleet []timed) {
	waits := make([]float64, len(fleet))
	for i := range fleet {
		fleet[i].Do(func(*virtual.Charger) { waits[i] = fleet[i].waited.Seconds() * 1000 })
	}
	slices.Sort(waits)
	b.ReportMetric(waits[len(waits)/2], "p50-ms")
	b.ReportMetric(waits[len(waits)*99/100], "p99-ms")
	b.ReportMetric(waits[len(waits)-1], "max-ms")
}

// reportMemory gives the server's highest resident size, where the system is Linux.
func reportMemory(b *testing.B, server *process) {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", server.command.Process.Pid))
	if match := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status); match != nil {
		kiB, _ := strconv.ParseFloat(string(match[1]), 64)
		b.ReportMetric(kiB*1024/1e6, "server-peak-MB")
	}
}
