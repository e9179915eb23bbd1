package sizing

import (
	"context"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

// Kind is a way to build a site. The values are stable, for use in files.
type Kind string

// The kinds of option. All but the first have load management.
const (
	Unmanaged      Kind = "unmanaged"
	Managed        Kind = "managed"
	KeepConnection Kind = "keep_connection"     // the present connection, though it is smaller than advised
	BatteryInstead Kind = "battery_for_upgrade" // the present connection, with a battery that makes up for it
	BatteryToSave  Kind = "battery_for_bill"    // Managed, with a battery to lower the bill
	FewerOutlets   Kind = "fewer_chargers"      // Managed's connection, where drivers move their vehicles when they are full
)

// Fit says whether an option can be relied on. The values are stable, for use in files.
type Fit string

// How an option fits.
const (
	Serves     Fit = "serves"
	NoMargin   Fit = "no_margin"
	FallsShort Fit = "falls_short"
	Overloads  Fit = "overloads"
	NeedsMoves Fit = "needs_moves"
)

// Option is a site as it could be built, and a replay of the sessions on it.
type Option struct {
	Kind       Kind
	Fit        Fit
	Connection Connection
	// AddedKW is how much of the connection is new, in whole kW.
	AddedKW float64
	Outlets int
	// BatteryKWh and BatteryKW are those of a new battery, beside any that the site has.
	BatteryKWh, BatteryKW float64
	// Site is what Result was replayed on, under a limit of the connection's kW.
	Site   *model.Site
	Result *sim.Result
	Costs  Costs
}

func (a *adviser) addOptions(ctx context.Context) error {
	advice := a.advice
	var baseline, managed, kept, instead, saving, fewer *Option
	group, groupCtx := errgroup.WithContext(ctx)
	try := func(into **Option, build func(context.Context) (*Option, error)) {
		group.Go(func() (err error) {
			*into, err = build(groupCtx)
			return err
		})
	}
	try(&baseline, a.unmanaged)
	if advice.Present != nil && !advice.presentWillDo() {
		try(&kept, a.keepConnection)
		try(&instead, a.batteryInstead)
	}
	group.Go(func() (err error) {
		if managed, err = a.managed(groupCtx); err != nil {
			return err
		}
		if a.brief.Prices.PerBatteryKWh != nil {
			try(&saving, func(ctx context.Context) (*Option, error) { return a.batteryToSave(ctx, managed) })
		}
		if a.brief.Prices.PerOutlet != nil && a.scenario.Chargers == nil && advice.Outlets.Present == 0 && mostlyByDay(a.open, a.scenario.Sessions) {
			try(&fewer, func(ctx context.Context) (*Option, error) { return a.fewerOutlets(ctx, managed) })
		}
		return nil
	})
	err := group.Wait()
	advice.Options = slices.DeleteFunc([]*Option{baseline, managed, kept, instead, saving, fewer}, func(o *Option) bool { return o == nil })
	return err
}

// onPresent is an option on the connection that there is.
func (a *adviser) onPresent(kind Kind) *Option {
	o := &Option{Kind: kind, Connection: *a.advice.Present, Outlets: a.outlets(), Site: a.Sizer.scenario.Network.Site()}
	if o.Site == a.open {
		o.Site = withMainAmps(a.open, o.Connection.Amps)
	}
	return o
}

// carrying is an option on the present connection if that carries so much, and else on the smallest standard one.
func (a *adviser) carrying(kind Kind, kw float64) *Option {
	present := a.advice.Present
	if present != nil && present.KW >= kw {
		return a.onPresent(kind)
	}
	connection := a.advice.Fuses.For(kw)
	o := &Option{Kind: kind, Connection: connection, AddedKW: math.Round(connection.KW), Outlets: a.outlets(), Site: withMainAmps(a.open, connection.Amps)}
	if present != nil {
		o.AddedKW = max(o.AddedKW-math.Round(present.KW), 1)
	}
	return o
}

func (a *adviser) outlets() int {
	if a.scenario.Chargers != nil {
		return *a.scenario.Chargers
	}
	return max(a.advice.Outlets.Needed, a.advice.Outlets.Present)
}

func (a *adviser) enough(result *sim.Result) bool {
	return result.DeliveredShare() >= a.advice.Need.aim
}

// play replays an option under a policy, and judges and prices it.
func (a *adviser) play(ctx context.Context, o *Option, policyName string) (_ *Option, err error) {
	scenario := a.scenario
	if !Listens(policyName) {
		scenario.Drivers = a.Sizer.scenario.Drivers
	}
	if o.Kind == FewerOutlets {
		scenario.Chargers = &o.Outlets
	}
	if o.Result, err = a.replay(ctx, scenario, o.Site, o.Connection.KW, policyName); err != nil {
		return nil, err
	}
	switch o.Costs = a.costs(o); {
	case policyName == policy.Uncontrolled && o.Result.Overloads.Duration > 0:
		o.Fit = Overloads
	case !a.enough(o.Result):
		o.Fit = FallsShort
	default:
		o.Fit = Serves
	}
	return o, nil
}

func (a *adviser) unmanaged(ctx context.Context) (*Option, error) {
	need, err := a.answer(ctx, question{a.open, policy.Uncontrolled, a.scenario.Drivers})
	if err != nil {
		return nil, err
	}
	return a.stepUp(ctx, Unmanaged, need.LimitKW, policy.Uncontrolled)
}

func (a *adviser) managed(ctx context.Context) (*Option, error) {
	kw := a.advice.DesignKW
	if a.advice.presentWillDo() {
		kw = a.advice.Present.KW
	}
	return a.stepUp(ctx, Managed, kw, a.brief.Policy)
}

// stepUp takes larger fuses while the replay fails, as it can where vehicles load one line more than the others. If
// they do not help either, the fault lies elsewhere, and the first stands.
func (a *adviser) stepUp(ctx context.Context, kind Kind, kw float64, policyName string) (first *Option, err error) {
	const maxSteps = 6
	for range maxSteps {
		o, err := a.play(ctx, a.carrying(kind, kw), policyName)
		if err != nil || o.Fit == Serves {
			return o, err
		}
		if kw = o.Connection.KW * 1.01; first == nil {
			first = o
		}
	}
	return first, nil
}

func (a *adviser) keepConnection(ctx context.Context) (*Option, error) {
	o, err := a.play(ctx, a.onPresent(KeepConnection), a.brief.Policy)
	if err == nil && o.Fit == Serves {
		o.Fit = NoMargin
	}
	return o, err
}

// fewerOutlets finds the count with first-come-first-served, which frees outlets soonest. It returns nil where moving
// vehicles saves no outlet.
func (a *adviser) fewerOutlets(ctx context.Context, managed *Option) (fewest *Option, err error) {
	_, err = firstEnough(managed.Outlets, func(outlets int) (bool, error) {
		o := *managed
		o.Kind, o.Outlets = FewerOutlets, outlets
		if _, err := a.play(ctx, &o, policy.FCFS); err != nil || o.Fit != Serves {
			return false, err
		}
		o.Fit, fewest = NeedsMoves, &o
		return true, nil
	})
	return fewest, err
}

// firstEnough bisects for the lowest number below n that is enough. It returns n where none is.
func firstEnough(n int, enough func(int) (bool, error)) (int, error) {
	low := -1
	for n-low > 1 {
		middle := (low + n) / 2
		is, err := enough(middle)
		if err != nil {
			return 0, err
		}
		if is {
			n = middle
		} else {
			low = middle
		}
	}
	return n, nil
}
