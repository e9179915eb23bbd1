package cluster

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/cluster/cohort"
	"github.com/evenwatt/evenwatt/internal/cluster/secagg"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/plan"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/report"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

// fleet lets the engine question a cohort.
type fleet struct{ *cohort.Cohort }

func (f fleet) Answer(ctx context.Context, signal *admm.Signal, sums []float64) error {
	data, err := signal.MarshalBinary()
	if err != nil {
		return err
	}
	return f.Sum(ctx, append([]byte{byte(stepSignal)}, data...), sums)
}

// ask takes a step whose sums cannot be negative.
func (f fleet) ask(ctx context.Context, s step, body any, length int) ([]float64, error) {
	question, err := s.with(body)
	if err != nil {
		return nil, err
	}
	sums := make([]float64, length)
	if err := f.Sum(ctx, question, sums); err != nil {
		return nil, err
	}
	if length > 0 && slices.Min(sums) < 0 {
		return nil, cohort.Brokenf("an agent sent nonsense: a total of counts, energy or load is negative")
	}
	return sums, nil
}

// problem is one horizon as the coordinator knows it.
type problem struct {
	*sim.Scenario
	brief *brief
}

// problem finds what is wrong with a horizon before any agent is kept waiting.
func (c *Coordinator) problem(start time.Time) (*problem, error) {
	end := start.Add(c.Horizon)
	scenario, err := c.Scenario(start, end)
	if err != nil {
		return nil, err
	}
	p := &problem{scenario, briefOf(scenario.Network.Site(), start, end, scenario.Slot)}
	_, err = p.frame(0)
	return p, err
}

func (p *problem) frame(highestKW float64) (*plan.Frame, error) {
	edges, err := p.brief.edges()
	if err != nil {
		return nil, err
	}
	return plan.NewFrame(&plan.Inputs{Network: p.Network, Tariff: p.Tariff, Wear: p.Wear, HighestKW: highestKW}, edges)
}

// solve takes a cohort to an audited plan, and stops short of releasing it.
func (c *Coordinator) solve(ctx context.Context, agents *cohort.Cohort, p *problem) (*report.Agreement, error) {
	f, b := fleet{agents}, p.brief
	// Agents without a vehicle give no cover, so they are counted before anything else is asked.
	present, err := f.ask(ctx, stepBrief, b, 1)
	if err != nil {
		return nil, err
	}
	if present[0] < float64(c.MinAgents) {
		return nil, fmt.Errorf("%.0f of the %d agents have a vehicle between %s and %s, and it takes %d to hide in",
			present[0], agents.Size(), b.Start.Format(time.RFC3339), b.End.Format(time.RFC3339), c.MinAgents)
	}
	census, err := f.ask(ctx, stepCensus, nil, censusLength)
	if err != nil {
		return nil, err
	}
	highestKW := 0.0
	for class, count := range census[censusPowers:] {
		if count > 0 {
			highestKW = math.Ldexp(1, class)
		}
	}
	frame, err := p.frame(highestKW)
	if err != nil {
		return nil, err
	}

	// Fixed point suits sums of money only in a unit near the price of a kWh.
	moneyUnit := math.Exp2(math.Round(math.Log2(p.Tariff.TypicalPrice())))
	restated := restate(&frame.Grid, moneyUnit, float64(agents.Size())*secagg.Resolution)
	if _, err := f.ask(ctx, stepTerms, &restated.Terms, 0); err != nil {
		return nil, err
	}
	limited, cancel := context.WithTimeout(ctx, c.TimeLimit)
	defer cancel()
	result, err := admm.Solve(limited, restated, f, admm.Settings{Gap: c.Gap, SumError: secagg.RoundingError(agents.Size())})
	if err != nil {
		return nil, err
	}

	audit, err := f.ask(ctx, stepAudit, nil, auditLoads+len(result.LoadKW))
	if err != nil {
		return nil, err
	}
	if err := checkLoads(&frame.Grid, audit[auditLoads:], result.LoadKW, agents.Size()); err != nil {
		return nil, err
	}
	billed := p.measure(frame, result.LoadKW)
	return &report.Agreement{
		Delivery: report.Delivery{
			Start: b.Start, End: b.End, Sessions: int(census[censusSessions]), FullyServed: int(audit[auditServed]),
			RequestedKWh: census[censusRequestedKWh], DeliveredKWh: min(audit[auditDeliveredKWh], census[censusRequestedKWh]),
		},
		Status: result.Status, Objective: result.Cost * moneyUnit, Gap: result.Gap, Rounds: result.Rounds, Agents: agents.Size(),
		EnergyCost: billed.EnergyCost, DemandCost: billed.DemandCost, PeakKW: billed.PeakKW, Currency: p.Tariff.Currency,
	}, nil
}

// measure bills the total load as if it were one session.
func (p *problem) measure(frame *plan.Frame, loadKW []float64) *sim.Result {
	scenario := *p.Scenario
	scenario.Sessions = []model.Session{{Arrival: frame.Edges[0], Departure: frame.Edges[len(frame.Edges)-1]}}
	total := &plan.Solution{Frame: frame, Result: &admm.Result{LoadKW: loadKW}}
	rows := study.Rows(frame.Edges, make([]admm.Vehicle, 1), func(int) []float64 { return total.TotalKW() })
	return sim.Measure(&scenario, slices.Collect(rows))
}

// restate copies a problem into another unit of money, and leaves room in each hard limit for every load to be
// rounded up by spareKW.
func restate(g *admm.Grid, moneyUnit, spareKW float64) *admm.Grid {
	inUnit := func(prices []float64) []float64 {
		prices = slices.Clone(prices)
		for t := range prices {
			prices[t] /= moneyUnit
		}
		return prices
	}
	restated := &admm.Grid{Terms: g.Terms, Limits: slices.Clone(g.Limits), Peaks: slices.Clone(g.Peaks)}
	restated.Price, restated.Wear, restated.ShortfallPrice = inUnit(g.Price), g.Wear/moneyUnit, g.ShortfallPrice/moneyUnit
	for k := range restated.Peaks {
		restated.Peaks[k].PricePerKW /= moneyUnit
	}
	for k := range restated.Limits {
		limit := &restated.Limits[k]
		if limit.OverflowPrice != nil {
			limit.OverflowPrice = inUnit(limit.OverflowPrice)
			continue
		}
		spare := 0.0
		for _, share := range limit.Shares {
			spare += share.PerKW * spareKW
		}
		limit.Bound = slices.Clone(limit.Bound)
		for t := range limit.Bound {
			limit.Bound[t] = max(limit.Bound[t]-spare, 0)
		}
	}
	return restated
}

// checkLoads holds the plans that the agents are about to write against the limits, and against the plan that the
// engine has proven. The audited loads are rounded up, so the first check needs no tolerance.
func checkLoads(g *admm.Grid, auditedKW, provenKW []float64, agents int) error {
	slots := len(g.Hours)
	for _, limit := range g.Limits {
		for t, bound := range limit.Bound {
			load := 0.0
			for _, share := range limit.Shares {
				load += share.PerKW * auditedKW[share.Route*slots+t]
			}
			if limit.OverflowPrice == nil && load > bound {
				return cohort.Brokenf("an agent sent nonsense: the plans add up to %g in slot %d, over a limit of %g", load, t+1, bound)
			}
		}
	}
	for cell, kw := range auditedKW {
		const relativeError = 1e-9
		if math.Abs(kw-provenKW[cell]) > 4*secagg.RoundingError(agents)+relativeError*kw {
			return cohort.Brokenf("an agent sent nonsense: the plans add up to %g kW in slot %d, not the %g agreed", kw, cell%slots+1, provenKW[cell])
		}
	}
	return nil
}
