package core

import (
	"fmt"
	"math"
	"slices"
	"time"

	link "github.com/evenwatt/evenwatt/internal/link/battery"
	"github.com/evenwatt/evenwatt/internal/live/safety"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// batteryLife is how long a battery's status is believed, and batterySettling how long the battery may take to
	// follow a setpoint and the meters to show that.
	batteryLife, batterySettling = 5 * time.Second, 5 * time.Second
	// A battery that has not followed a setpoint after batteryPatience is not counted on for batteryDistrust.
	batteryPatience, batteryDistrust = 30 * time.Second, 10 * time.Minute
)

// battery is what is known of one of the site's batteries. Power is what it draws: negative while it discharges.
type battery struct {
	spec   *model.Battery
	status link.Status
	readAt time.Time
	err    error
	// orders are the setpoints that it may still be following, latest last. samples are its recent measured powers.
	orders, samples []lease
	// confirmedUntil is when the last setpoint that it confirmed lapses, and followedAt when it last did as it was told.
	confirmedUntil, followedAt time.Time
	distrustedUntil            time.Time
	// orderedAt is when the last setpoint went out. A renewal keeps its lease's from.
	orderedAt time.Time
	// exportKW is the most that its circuits could export with no load at all, which may come to pass after the
	// controller has died.
	exportKW float64
	// neededKW is the discharge that the chargers' limits and targets rest on.
	neededKW float64
	// supportKW is the discharge that the guard counts on, and offerKW that which the scheduler may plan with.
	supportKW, offerKW float64
}

// lease is a power that counts from one time until another.
type lease struct {
	kw          float64
	from, until time.Time
}

func (b *battery) isFresh(now time.Time) bool {
	return b.err == nil && !now.Before(b.readAt) && now.Sub(b.readAt) <= batteryLife
}

// storedKWh is NaN for a battery that is out of reach.
func (b *battery) storedKWh(now time.Time) float64 {
	if !b.isFresh(now) {
		return math.NaN()
	}
	return b.status.SoC * b.spec.CapacityKWh
}

func (b *battery) usableKWh() float64 { return max(b.status.SoC-b.spec.MinSoC, 0) * b.spec.CapacityKWh }

// toleranceKW is how far a battery may be from its setpoint, and the least change that is worth a new one.
func (b *battery) toleranceKW() float64 { return 0.02 * b.spec.MaxKW }

// BatteryRead is a battery's status, or why there is none. The step's Output may have a Setpoint for it.
type BatteryRead struct {
	ID     string
	Status link.Status
	Err    error
}

func (e BatteryRead) apply(c *Core) error {
	c.reconcile()
	i := slices.IndexFunc(c.batteries.list, func(b *battery) bool { return b.spec.ID == e.ID })
	if i < 0 {
		return fmt.Errorf("%w: battery %q", ErrNotFound, e.ID)
	}
	b := c.batteries.list[i]
	c.tallyUpToNow()
	if b.err = e.Err; e.Err == nil {
		b.read(e.Status, c.now)
		c.out.Setpoint = c.steerBattery(i)
	}
	return nil
}

func (b *battery) read(status link.Status, now time.Time) {
	b.status, b.readAt = status, now
	if status.KW != nil {
		b.samples = append(b.samples, lease{*status.KW, now, now.Add(batterySettling)})
	}
	if len(b.orders) == 0 {
		b.followedAt = now
		return
	}
	last := b.orders[len(b.orders)-1]
	if status.Holds {
		b.confirmedUntil = last.until
		for i := range b.orders[:len(b.orders)-1] {
			b.orders[i].until = model.Earlier(b.orders[i].until, now.Add(batterySettling))
		}
	}
	// Charging less than it was told is safe, and usual for a battery that is nearly full.
	if status.Holds && (status.KW == nil || *status.KW <= last.kw+b.toleranceKW()) {
		b.followedAt = now
	}
	hasFailed := b.supportKW > 0 && (status.KW == nil || -*status.KW < b.supportKW)
	if hasFailed || now.Sub(b.followedAt) > batteryPatience {
		b.distrustedUntil = now.Add(batteryDistrust)
	}
}

func (b *battery) forget(now time.Time) {
	isOver := func(l lease) bool { return !l.until.After(now) }
	b.orders, b.samples = slices.DeleteFunc(b.orders, isOver), slices.DeleteFunc(b.samples, isOver)
}

// drawRange is the least and the most that the grid meter may be seeing of the battery.
func (b *battery) drawRange(now time.Time) (lowKW, highKW float64) {
	isMeasured := b.isFresh(now) && len(b.samples) > 0
	if isMeasured {
		lowKW, highKW = b.samples[0].kw, b.samples[0].kw
	}
	for _, l := range b.samples {
		lowKW, highKW = min(lowKW, l.kw), max(highKW, l.kw)
	}
	for _, l := range b.orders {
		if !isMeasured || now.Sub(l.from) < batterySettling {
			lowKW, highKW = min(lowKW, l.kw), max(highKW, l.kw)
		}
	}
	return lowKW, highKW
}

// likelyKW is the best guess at the battery's power.
func (b *battery) likelyKW(now time.Time) float64 {
	switch {
	case b.isFresh(now) && b.status.KW != nil:
		return *b.status.KW
	case len(b.orders) > 0:
		return b.orders[len(b.orders)-1].kw
	}
	return 0
}

// boundKW is the most that the battery may charge at during a span. What it is measured at counts as a setpoint
// would, since it has been taken out of the building's load.
func (b *battery) boundKW(span safety.Span, horizon time.Time) (kw float64) {
	for _, l := range b.orders {
		if l.until.After(span.From) {
			kw = max(kw, l.kw)
		}
	}
	for _, l := range b.samples {
		if span.From.Before(horizon) {
			kw = max(kw, l.kw)
		}
	}
	return kw
}

// sureDischargeKW is what the battery gives now, and will go on giving up to the horizon even if the controller dies.
func (b *battery) sureDischargeKW(now, horizon time.Time) float64 {
	if !b.isFresh(now) || b.status.KW == nil || len(b.orders) == 0 || b.confirmedUntil.Before(horizon) || now.Before(b.distrustedUntil) {
		return 0
	}
	kw := -*b.status.KW
	for _, l := range slices.Concat(b.orders, b.samples) {
		kw = min(kw, -l.kw)
	}
	if b.fastestDischargeKW()*horizon.Sub(now).Hours() > b.usableKWh()*b.spec.OneWay() {
		return 0
	}
	return max(kw, 0)
}

// fastestDischargeKW is the most that the battery has been told to give, or is giving.
func (b *battery) fastestDischargeKW() (kw float64) {
	for _, l := range slices.Concat(b.orders, b.samples) {
		kw = max(kw, -l.kw)
	}
	return kw
}

// mostDischargeKW is what it may be told to give.
func (b *battery) mostDischargeKW() float64 { return min(b.spec.MaxKW, b.exportKW) }
