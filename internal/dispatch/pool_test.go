package dispatch

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

func TestPooledVehiclesFollowTheirTotalWithFewStarts(t *testing.T) {
	network, err := grid.New(nil, model.Unlimited())
	if err != nil {
		t.Fatal(err)
	}
	outlet := &grid.Outlet{MinKW: 4, MaxKW: 11, StepKW: 0.5}
	requests := slices.Repeat([]Request{{Outlet: outlet, UsableKW: 11, Pooled: true}}, 10)
	d, starts, now := New(network), 0, time.Date(2026, time.June, 1, 12, 0, 0, 0, time.UTC)
	for _, totalKW := range []float64{12, 13, 10, 14, 11, 12, 9, 13} {
		for i := range requests {
			requests[i].ShareKW = totalKW / 10
		}
		sumKW := 0.0
		for i, grant := range d.Dispatch(&grid.Conditions{From: now, To: now.Add(15 * time.Minute)}, requests, model.Unlimited()) {
			r := &requests[i]
			if sumKW += grant.KW; grant.KW > 0 && !r.Running {
				starts++
			}
			r.Running, r.OwedKWh = grant.KW > 0, r.Owed(grant.KW, 15*time.Minute)
		}
		if math.Abs(sumKW-totalKW) > outlet.MinKW/2 {
			t.Errorf("%g kW in all, for a total of %g", sumKW, totalKW)
		}
	}
	if starts > 5 {
		t.Errorf("%d starts in two hours", starts)
	}
}
