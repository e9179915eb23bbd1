package sizing

import (
	"cmp"
	"context"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

// Brief is what a planner asks, beyond the scenario.
type Brief struct {
	// Policy is the one that the site would run.
	Policy string
	// LimitKW is the connection that there is, or model.Unlimited. The rating of the site's one main circuit counts too.
	LimitKW float64
	Prices  Prices
	// BatteryHours is a new battery's capacity over its power.
	BatteryHours float64
}

// Advice is what a site should build.
type Advice struct {
	Brief
	// Drivers is what they are taken to tell.
	Drivers  sim.Drivers
	Coverage Coverage
	Fuses    Fuses
	// Present is the connection that there is, or nil.
	Present *Connection
	// Need is the smallest connection for the sessions, and DesignKW that with the margin.
	Need     *Answer
	Margin   Margin
	DesignKW float64
	Outlets  Outlets
	// Options begin with the baseline, which has no load management, and the plain managed one.
	Options     []*Option
	Recommended *Option
	// NoBatteryKWh is the largest battery tried where none lets the present connection do, or else 0.
	NoBatteryKWh float64
}

// Baseline is the site without load management.
func (a *Advice) Baseline() *Option { return a.Options[0] }

// Managed is the site with load management, the connection that it needs, and no new battery.
func (a *Advice) Managed() *Option { return a.Options[1] }

// Option returns the one of a kind, or nil.
func (a *Advice) Option(kind Kind) *Option {
	if i := slices.IndexFunc(a.Options, func(o *Option) bool { return o.Kind == kind }); i >= 0 {
		return a.Options[i]
	}
	return nil
}

// DesignSlack is how far short of the design a present connection may be, if it covers the need. A margin is no more
// exact than that, so nothing should be bought for its last few percent.
const DesignSlack = 0.05

func (a *Advice) presentWillDo() bool {
	return a.Present != nil && a.Present.KW >= max(a.Need.LimitKW, (1-DesignSlack)*a.DesignKW)
}

// adviser works out one Advice.
type adviser struct {
	*Sizer
	brief  *Brief
	advice *Advice
	// scenario has the advice's drivers, and open is its site without the main circuit's rating.
	scenario sim.Scenario
	open     *model.Site
}

// Advise needs at least one session, and a site with a line voltage.
func (s *Sizer) Advise(ctx context.Context, brief Brief) (*Advice, error) {
	a := s.newAdviser(brief)
	advice := a.advice
	group, groupCtx := errgroup.WithContext(ctx)
	group.Go(func() (err error) {
		advice.Need, err = s.answer(ctx, question{a.open, brief.Policy, advice.Drivers})
		return err
	})
	group.Go(func() (err error) {
		advice.Margin, err = a.margin(groupCtx)
		return err
	})
	if err := group.Wait(); err != nil {
		return nil, err
	}
	advice.DesignKW = advice.Need.LimitKW * (1 + advice.Margin.Share)
	if err := a.addOptions(ctx); err != nil {
		return nil, err
	}
	advice.Recommended = a.choose()
	return advice, nil
}

func (s *Sizer) newAdviser(brief Brief) *adviser {
	site, sessions := s.scenario.Network.Site(), s.scenario.Sessions
	advice := &Advice{Brief: brief, Drivers: advisedDrivers(&s.scenario), Coverage: CoverageOf(sessions, s.scenario.Tariff), Fuses: FusesFor(site)}
	advice.Outlets = outletsFor(site, sessions, advice.Coverage, s.share)
	a := &adviser{Sizer: s, brief: &advice.Brief, advice: advice, scenario: s.scenario, open: site}
	a.scenario.Drivers = advice.Drivers
	presentKW := brief.LimitKW
	if main := mainCircuit(site); main >= 0 && !math.IsInf(site.MaxImportKW(site.Circuits[main].Rating), 1) {
		presentKW, a.open = min(presentKW, site.MaxImportKW(site.Circuits[main].Rating)), withMainAmps(site, model.Unlimited())
	}
	if !math.IsInf(presentKW, 1) {
		advice.Present = new(advice.Fuses.Exactly(presentKW))
	}
	return a
}

// advisedDrivers relies on no statement that the sessions do not hold, unless the scenario says what drivers tell.
func advisedDrivers(scenario *sim.Scenario) sim.Drivers {
	states := func(s model.Session) bool { return !s.StatedDeparture.IsZero() || s.StatedEnergyKWh > 0 }
	switch {
	case scenario.Drivers != sim.DriversDefault || scenario.SilentShare > 0:
		return scenario.Drivers
	case slices.ContainsFunc(scenario.Sessions, states):
		return sim.DriversStated
	}
	return sim.DriversSilent
}

// mainCircuit indexes the one circuit that feeds all others, or is -1.
func mainCircuit(site *model.Site) int {
	isRoot := func(c model.Circuit) bool { return c.Parent == "" }
	first := slices.IndexFunc(site.Circuits, isRoot)
	if first < 0 || slices.ContainsFunc(site.Circuits[first+1:], isRoot) {
		return -1
	}
	return first
}

// withMainAmps copies a site with another main fuse, which unlike a limit in kW tells when one line is full.
func withMainAmps(site *model.Site, amps float64) *model.Site {
	changed, rating := *site, model.Rating{MaxAmps: amps, MaxKW: model.Unlimited()}
	changed.Circuits = slices.Clone(site.Circuits)
	if main := mainCircuit(site); main >= 0 {
		circuit := &changed.Circuits[main]
		circuit.Timed = slices.Clone(circuit.Timed)
		// A timed limit took over what it left out from the old rating.
		for i := range circuit.Timed {
			timed := &circuit.Timed[i].Rating
			if timed.MaxAmps == circuit.MaxAmps {
				timed.MaxAmps = amps
			}
			if timed.MaxKW == circuit.MaxKW {
				timed.MaxKW = rating.MaxKW
			}
		}
		circuit.Rating = rating
	} else if len(site.Circuits) == 0 && len(site.Chargers) > 0 {
		changed.Circuits = []model.Circuit{{ID: "the connection", Rating: rating}}
	}
	return &changed
}

// choose takes the option with the lowest yearly cost among those that serve the vehicles with a margin. An option
// can only beat the plain managed one on prices that were given.
func (a *adviser) choose() *Option {
	best, prices := a.advice.Managed(), &a.brief.Prices
	for _, o := range a.advice.Options[2:] {
		priced := (o.BatteryKWh == 0 || prices.PerBatteryKWh != nil) && (o.AddedKW == best.AddedKW || prices.HasConnection())
		if o.Fit == Serves && priced && cmp.Less(o.Costs.Yearly(), best.Costs.Yearly()) {
			best = o
		}
	}
	return best
}

// Runnable reports whether a policy is load management that a site can have.
func Runnable(policyName string) bool {
	return policyName != policy.Uncontrolled && policyName != sim.Hindsight
}
