package cli

import (
	"context"
	"fmt"

	"github.com/evenwatt/evenwatt/internal/cluster/feeder"
	"github.com/evenwatt/evenwatt/internal/live/control"
	"github.com/evenwatt/evenwatt/internal/live/core"
)

// sharedFeeder is a feeder's client as the server sees it.
type sharedFeeder struct{ client *feeder.Client }

// Terms implements server.Feeder.
func (f sharedFeeder) Terms() *control.Feeder {
	return &control.Feeder{ShareKW: f.client.ShareKW(), CapKW: f.client.CapKW, Linger: feeder.Linger, Hold: feeder.Hold}
}

// Run implements server.Feeder.
func (f sharedFeeder) Run(ctx context.Context, controller *control.Controller) {
	f.client.Run(ctx, feederSite{controller, f.client})
}

// feederSite is the controller as a feeder's client sees it.
type feederSite struct {
	controller *control.Controller
	client     *feeder.Client
}

// Cap implements feeder.Site.
func (f feederSite) Cap(capKW float64) feeder.State {
	var trouble error
	if status := f.client.Status(); !status.Sharing {
		trouble = fmt.Errorf("the site keeps within its fixed share of %g kW: %s", status.ShareKW, status.Reason)
	}
	f.controller.Report(core.FeederLost, trouble)

	demand := f.controller.SetFeederCap(capKW)
	state := feeder.State{EntitledKW: demand.EntitledKW, FloorKW: demand.FloorKW, MaxKW: demand.MaxKW}
	for _, need := range demand.Vehicles {
		state.Vehicles = append(state.Vehicles, feeder.Vehicle{EnergyKWh: need.EnergyKWh, MinKW: need.MinKW, MaxKW: need.MaxKW, Stay: need.Stay})
	}
	return state
}
