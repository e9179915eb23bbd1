package control

import (
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

func TestABackEndsLimitFreesRoomForOthers(t *testing.T) {
	w := started(t, smallSite(40, "L1", "L1"))
	w.plug(0, hungry)
	w.plug(1, hungry)
	const kWPerAmp = phaseVolts / 1000
	w.c.SetBackendLimits("cp0", map[int]model.Limits{1: {
		{MaxKW: 10 * kWPerAmp, Until: w.now.Add(time.Hour)},
		{MaxKW: 5 * kWPerAmp, From: w.now.Add(time.Hour), Until: w.now.Add(2 * time.Hour)},
	}})
	w.run(59 * time.Minute)
	w.wantAmps(10, 30)
	w.wantReason(0, model.ReasonHeldByBackend)
	w.run(time.Minute)
	w.wantAmps(0)
	w.run(30 * time.Minute)
	w.wantAmps(0, 32)
	w.run(time.Hour)
	w.wantAmps(20, 20)
}

func TestABackEndsLimitOnAChargerIsShared(t *testing.T) {
	site := smallSite(64, "L1")
	site.Chargers[0].Connectors = 2
	w := started(t, site)
	w.plug(0, hungry)
	w.must(w.stations[0].Plug(2, hungry))
	for _, step := range []struct{ limit, first, second float64 }{{20, 10, 10}, {11, 11, 0}, {0, 0, 0}} {
		w.c.SetBackendLimits("cp0", map[int]model.Limits{0: {{MaxKW: step.limit * phaseVolts / 1000}}})
		w.run(15 * time.Minute)
		w.wantAmps(step.first)
		wantBetween(t, "the second connector's current", w.stations[0].Offered(2).Amps, step.second-0.01, step.second+0.01)
	}
}
