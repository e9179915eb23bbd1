package grid

import (
	"fmt"
	"math"

	"github.com/evenwatt/evenwatt/internal/model"
)

// Outlet is a charger as one vehicle uses it.
type Outlet struct {
	// Route indexes Network.Routes.
	Route int
	// Phases is the number of phases in use.
	Phases int
	// KWPerAmp converts a current setting to power; it is 0 for a charger that is set in kW.
	KWPerAmp float64
	// The charger takes 0, or MinKW to MaxKW in steps of StepKW. A step of 0 is continuous.
	MinKW, MaxKW, StepKW float64
	NeverPause           bool
}

// Outlet describes a charger in use by a vehicle with the given number of phases (0 for all it is offered).
// On a site that lists no chargers, every name gives a balanced, continuous outlet with no maximum.
func (n *Network) Outlet(chargerID string, vehiclePhases int) (Outlet, error) {
	if len(n.chargers) == 0 {
		return Outlet{Phases: lineCount, MaxKW: model.Unlimited()}, nil
	}
	c, found := n.chargers[chargerID]
	if !found {
		return Outlet{}, fmt.Errorf("charger %q is not in the site", chargerID)
	}
	if c.Wiring.Kind == model.DC {
		return Outlet{Route: c.routeByPhases[0], Phases: lineCount, MaxKW: c.MaxKW, NeverPause: c.NeverPause}, nil
	}
	phases := c.Wiring.Phases()
	if vehiclePhases > 0 {
		phases = min(phases, vehiclePhases)
	}
	perAmp := n.site.KWPerAmp(c.Wiring.Kind, phases)
	outlet := Outlet{
		Route: c.routeByPhases[phases-1], Phases: phases, KWPerAmp: perAmp,
		MinKW: c.MinAmps * perAmp, MaxKW: min(c.MaxAmps*perAmp, c.MaxKW), StepKW: c.StepAmps * perAmp,
		NeverPause: c.NeverPause,
	}
	outlet.MaxKW = outlet.FloorKW(outlet.MaxKW)
	return outlet, nil
}

// FloorKW returns the highest setting that the charger accepts at or below kw.
func (o *Outlet) FloorKW(kw float64) float64 {
	// Without it, 16 A converted to kW and back could round down to 15.
	const roundingKW = 1e-9
	kw = min(kw, o.MaxKW)
	if kw+roundingKW < o.MinKW || kw <= 0 {
		return 0
	}
	if o.StepKW == 0 {
		return max(kw, o.MinKW)
	}
	return o.MinKW + math.Floor((kw+roundingKW-o.MinKW)/o.StepKW)*o.StepKW
}
