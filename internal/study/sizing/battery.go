package sizing

import (
	"context"
	"slices"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

// batterySizes are the capacities tried, in kWh.
var batterySizes = []float64{10, 15, 20, 30, 40, 50, 75, 100, 150, 200, 300, 400, 500, 750, 1000, 1500, 2000, 3000, 5000, 7500, 10_000}

const (
	// BatteryRoundTrip is the share of what a new battery takes that it gives back.
	BatteryRoundTrip = 0.9
	// batteryWearShare of the typical price is what a cycled kWh is taken to wear. That only keeps the policy from
	// cycling for crumbs: the purchase is in the yearly cost already.
	batteryWearShare = 0.05
)

// withBattery copies an option with a new battery at the grid connection.
func (a *adviser) withBattery(o Option, kind Kind, kwh float64) *Option {
	site := *o.Site
	o.Kind, o.Site, o.BatteryKWh, o.BatteryKW = kind, &site, kwh, kwh/a.brief.BatteryHours
	site.Batteries = append(slices.Clip(site.Batteries), model.Battery{
		ID: "the new battery", CapacityKWh: kwh, MaxKW: o.BatteryKW, RoundTrip: BatteryRoundTrip,
		WearPerKWh: batteryWearShare * a.scenario.Tariff.TypicalPrice(), StartSoC: 0.5,
	})
	return &o
}

// batteryInstead finds the smallest battery with which the present connection serves the vehicles and keeps the
// margin, or returns nil. Equal sharing finds the size, and the site's policy then tries it and its neighbours.
func (a *adviser) batteryInstead(ctx context.Context) (*Option, error) {
	present := a.onPresent(BatteryInstead)
	tight := *present
	tight.Connection.KW /= 1 + a.advice.Margin.Share
	serves := func(size int, policyName string) (bool, error) {
		o, err := a.play(ctx, a.withBattery(tight, BatteryInstead, batterySizes[size]), policyName)
		return err == nil && o.Fit == Serves, err
	}
	sizes := a.usefulSizes()
	if a.meanKW() > tight.Connection.KW {
		a.advice.NoBatteryKWh = batterySizes[sizes-1]
		return nil, nil
	}
	size, err := firstEnough(sizes, func(size int) (bool, error) { return serves(size, policy.Equal) })
	if err != nil {
		return nil, err
	}
	size, found, err := refine(min(size, sizes-1), sizes, func(size int) (bool, error) { return serves(size, a.brief.Policy) })
	if err != nil || !found {
		a.advice.NoBatteryKWh = batterySizes[size]
		return nil, err
	}
	return a.play(ctx, a.withBattery(*present, BatteryInstead, batterySizes[size]), a.brief.Policy)
}

// refine steps from a guess to the lowest number below n that is enough, in a few tries. Where it finds none, it
// returns the highest tried.
func refine(guess, n int, enough func(int) (bool, error)) (at int, found bool, err error) {
	const maxSteps = 2
	at = guess
	if found, err = enough(at); found {
		for ; at > max(guess-maxSteps, 0); at-- {
			if lower, err := enough(at - 1); !lower {
				return at, true, err
			}
		}
	}
	for err == nil && !found && at < min(guess+maxSteps, n-1) {
		at++
		found, err = enough(at)
	}
	return at, found, err
}

// meanKW is what the site must draw on average. No battery makes up for a smaller connection, though in a short
// replay the charge that it starts with can seem to.
func (a *adviser) meanKW() float64 {
	c := a.advice.Coverage
	return a.open.BaseKW(c.From, c.To) + a.advice.Need.MeteredKWh/c.To.Sub(c.From).Hours()
}

// usefulSizes counts the sizes up to the first that holds the busiest day's energy. A larger one would only add the
// charge that it starts with.
func (a *adviser) usefulSizes() int {
	byDay, busiestKWh := map[int64]float64{}, 0.0
	for _, s := range a.scenario.Sessions {
		day := midnight(a.open.Local(s.Arrival)).Unix()
		byDay[day] += s.EnergyKWh
		busiestKWh = max(busiestKWh, byDay[day])
	}
	size, _ := slices.BinarySearch(batterySizes, busiestKWh)
	return min(size+1, len(batterySizes))
}

// batteryToSave begins with a battery for about a fifth of the peak, and takes larger ones while they lower the yearly
// cost. Each further kWh earns less than the last, so where a small one does not pay, it stands for all.
func (a *adviser) batteryToSave(ctx context.Context, managed *Option) (best *Option, err error) {
	const maxTries, peakShare = 4, 0.2
	first, _ := slices.BinarySearch(batterySizes, peakShare*managed.Result.PeakKW*a.brief.BatteryHours)
	first = max(first-1, 0)
	for size := first; size < min(first+2*maxTries, len(batterySizes)); size += 2 {
		o, err := a.play(ctx, a.withBattery(*managed, BatteryToSave, batterySizes[size]), a.brief.Policy)
		if err != nil || best != nil && o.Costs.Yearly() >= best.Costs.Yearly() {
			return best, err
		}
		if best = o; o.Costs.Yearly() >= managed.Costs.Yearly() {
			break
		}
	}
	return best, nil
}
