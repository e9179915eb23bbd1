package evenwatt

import (
	"context"

	"github.com/evenwatt/evenwatt/internal/policy/custom"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

// Replay is what a policy did with the sessions.
type Replay struct {
	// Charges has one entry for each session, in the order given.
	Charges []Charge
	// Batteries is as in a [Schedule].
	Batteries                  map[string][]Slot
	RequestedKWh, DeliveredKWh float64
	// EnergyCost and DemandCost are what charging adds to the site's bill. EnergyCost includes bringing the site's
	// batteries back to the charge that they began with.
	EnergyCost, DemandCost float64
	// PeakKW is the site's highest mean import over a quarter of an hour.
	PeakKW float64
	// Starts counts each time that a vehicle went from no power to some.
	Starts int
}

// Simulate replays sessions under a policy, which sees each vehicle only once it has arrived, with its true departure
// and need. The policy's wishes pass through the same dispatch as a real site's, so every limit holds, except
// under the built-in "uncontrolled", which ignores them.
//
// The arguments are as for [Plan], but [WithGap] has no effect, and a deadline that passes is an error.
func Simulate(ctx context.Context, site *Site, tariff *Tariff, sessions []Session, policy Policy, options ...Option) (*Replay, error) {
	scenario, _, err := prepare(ctx, site, tariff, sessions, options)
	if err != nil {
		return nil, wrap(err)
	}
	scenario.SkipSchedule = false
	if policy.decide != nil {
		scenario.Own = map[string]custom.Start{policy.name: policy.start}
	}
	result, err := sim.Run(ctx, scenario, policy.name)
	if err != nil {
		return nil, wrap(err)
	}
	run := study.NewRun(result)
	return &Replay{
		Charges: newCharges(run, sessions), Batteries: newBatteries(run), RequestedKWh: run.RequestedKWh, DeliveredKWh: run.DeliveredKWh,
		EnergyCost: run.EnergyCost, DemandCost: run.DemandCost, PeakKW: run.PeakKW, Starts: run.Starts,
	}, nil
}
