package feeder_test

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/cluster/clustertest"
	"github.com/evenwatt/evenwatt/internal/cluster/feeder"
)

// site obeys each cap at once.
type site struct {
	*feeder.Client
	wantsKW float64
	capKW   atomic.Value
	stop    func()
}

func (s *site) Cap(capKW float64) feeder.State {
	s.capKW.Store(capKW)
	return feeder.State{EntitledKW: capKW, MaxKW: math.Inf(1), Vehicles: []feeder.Vehicle{{EnergyKWh: 100, MaxKW: s.wantsKW, Stay: time.Hour}}}
}

func (s *site) await(t *testing.T, capKW float64) {
	t.Helper()
	clustertest.Eventually(t, "a site has its cap", func() bool {
		got, told := s.capKW.Load().(float64)
		return told && math.Abs(got-capKW) < 0.02
	})
}

// bench is a feeder of 60 kW on a clock that moves only when told to.
type bench struct {
	address string
	elapsed atomic.Int64
	stop    func()
}

func background(t *testing.T, run func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { run(ctx) })
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}

func newBench(t *testing.T) *bench {
	link := clustertest.Host(t, clustertest.Open)
	coordinator := feeder.Coordinator{LimitKW: 60, Sites: 3, MinSites: 3, Wait: clustertest.Patience, Timeout: 2 * time.Second, Log: clustertest.Quiet}
	return &bench{address: link.Address(), stop: background(t, func(ctx context.Context) {
		if err := coordinator.Run(ctx, link); err != nil {
			t.Error(err)
		}
	})}
}

func (b *bench) config(t *testing.T, dir string, shareKW float64) feeder.Config {
	return feeder.Config{
		Dialer: clustertest.Dialer(t, b.address, clustertest.Open), Name: "site", ShareKW: shareKW, MinSites: 3, DataDir: dir, Log: clustertest.Quiet,
		Now: func() time.Time { return time.Unix(1e9, b.elapsed.Load()) },
	}
}

func (b *bench) start(t *testing.T, dir string, shareKW, wantsKW float64) *site {
	client, err := feeder.NewClient(b.config(t, dir, shareKW))
	if err != nil {
		t.Fatal(err)
	}
	s := &site{Client: client, wantsKW: wantsKW}
	s.stop = background(t, func(ctx context.Context) { client.Run(ctx, s) })
	return s
}

func TestSitesLendOverNATSAndRememberItAcrossARestart(t *testing.T) {
	t.Parallel()
	b, lenderDir := newBench(t), t.TempDir()
	borrower, lender := b.start(t, t.TempDir(), 20, 50), b.start(t, lenderDir, 20, 0)
	b.start(t, t.TempDir(), 20, 0)
	borrower.await(t, 50)
	lender.await(t, 5)
	if status := borrower.Status(); !status.Sharing {
		t.Errorf("%+v", status)
	}

	lender.stop()
	if lender = b.start(t, lenderDir, 20, 0); lender.CapKW() > 5 {
		t.Errorf("a restarted lender takes %v kW", lender.CapKW())
	}
	lender.await(t, 5)

	b.stop()
	b.elapsed.Add(int64(feeder.Hold - feeder.Linger))
	borrower.await(t, 20)
	if status := lender.Status(); status.Sharing || status.CapKW > 5 || !strings.Contains(status.Reason, "out of reach") {
		t.Errorf("while the borrower's profiles may last: %+v", status)
	}
	b.elapsed.Add(int64(feeder.Linger))
	lender.await(t, 20)
	lender.stop()
	if kw := b.start(t, lenderDir, 20, 0).CapKW(); kw != 20 {
		t.Errorf("with no promise left, a site starts at %v kW", kw)
	}
}

func TestOversoldSharesAreCutAndReported(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	sites := []*site{b.start(t, t.TempDir(), 30, 50), b.start(t, t.TempDir(), 30, 50), b.start(t, t.TempDir(), 30, 50)}
	for _, s := range sites {
		s.await(t, 20)
		if status := s.Status(); status.Sharing || !strings.Contains(status.Reason, "add up to more") {
			t.Errorf("%+v", status)
		}
	}
}

func TestThePledgeFileOfTheFirstReleaseOpens(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	for text, wantKW := range map[string]float64{`{"tag":"abcdef","cohort":"00","cap_kw":4}`: 4, `{"tag":"abcdef","cap_kw":0}`: 20, `{"tag":`: -1} {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, "feeder.json"), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		client, err := feeder.NewClient(b.config(t, dir, 20))
		if (err != nil) != (wantKW < 0) || err == nil && client.CapKW() != wantKW {
			t.Errorf("%s: %v", text, err)
		}
	}
}
