package grid

import (
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

func TestListedLimitsHoldWhereAndWhenTheySay(t *testing.T) {
	network, outlet := compile(t, siteOf(t, 1000, "L1,L2,L3"))
	noon := time.Date(2025, 1, 1, 12, 0, 0, 0, time.UTC)
	through := outlet("L1,L2,L3", 0)
	for name, c := range map[string]struct {
		limit          model.Limit
		baseKW, wantKW float64
	}{
		"whole site":             {model.Limit{MaxKW: 10}, 4, 6},
		"a circuit rated in A":   {model.Limit{Circuit: "main", MaxKW: 10}, 4, 6},
		"chargers alone":         {model.Limit{ChargersOnly: true, MaxKW: 10}, 4, 10},
		"solar comes on top":     {model.Limit{ChargersOnly: true, MaxKW: 10}, -4, 14},
		"begins within the slot": {model.Limit{From: noon.Add(time.Minute), MaxKW: 10}, 0, 10},
		"begins after it":        {model.Limit{From: noon.Add(time.Hour), MaxKW: 10}, 0, 50},
		"has ended":              {model.Limit{Until: noon, MaxKW: 10}, 0, 50},
	} {
		conditions := Conditions{From: noon, To: noon.Add(time.Hour), BaseKW: c.baseKW, Limits: model.Limits{{MaxKW: 50}, c.limit}}
		ledger, bounds := network.NewLedger(), make([]float64, len(network.Rows()))
		ledger.Reset(&conditions)
		network.Bounds(&conditions, bounds)
		exactKW, at := ledger.HeadroomKW(through)
		linearKW := model.Unlimited()
		for _, term := range network.Routes()[through.Route] {
			linearKW = min(linearKW, bounds[term.Row]/term.PerKW)
		}
		if exactKW != c.wantKW || linearKW != c.wantKW {
			t.Errorf("%s: the ledger leaves %g kW and the rows %g, want %g", name, exactKW, linearKW, c.wantKW)
		}
		if blamed := network.ListedLimit(at, &conditions); blamed == nil || (*blamed == c.limit) != (c.wantKW < 50) {
			t.Errorf("%s: blames %+v", name, blamed)
		}
	}
}
