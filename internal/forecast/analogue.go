package forecast

import "math"

// A stay is forecast by kernel-weighted analogues: each past visit is one way in which it may go, and counts by how
// much the two had in common on arrival.
const (
	// The bandwidths of the time of day, in hours, for the site's visits and for the driver's own.
	poolBandHours, ownBandHours = 1.5, 3.5
	// The bandwidths of the logarithms of a stated stay, a stated need, and a driver's usual stay and need.
	statedHoursBand, statedKWhBand, usualBand = 0.4, 1.2, 0.4
	// A visit counts half at these ages.
	poolHalfDays, ownHalfDays = 30, 90
	// poolWeight is how many of the driver's own visits all the others are worth.
	poolWeight = 3.5
	// The pool holds at most poolSize visits of the last poolSpan, and a forecast poolOutcomes of them.
	poolSize, poolOutcomes = 1500, 64
	poolSpan               = 70 * day
	// ownOutcomes is how many of a driver's own last visits count.
	ownOutcomes = 48
)

// traits are what is known of a visit when it begins.
type traits struct {
	// hour is the local time of day, and day counts days since 1970.
	hour, day float64
	// The day of arrival, or the next, may be a Saturday or a Sunday.
	weekend, weekendNext bool
	hasDriver            bool
	// statedHours and statedKWh are 0 where not stated.
	statedHours, statedKWh float64
	// usualHours and usualKWh are the driver's means so far at about this time of day, or 0 for a newcomer.
	usualHours, usualKWh float64
	maxKW                float64
}

// analogue is an ended visit in the form in which it is compared.
type analogue struct {
	traits
	hours, kwh float64
}

func (v *Visit) analogue() analogue { return analogue{v.traits, v.usableHours(), v.needKWh()} }

func (s *Site) traitsOf(v *Visit) traits {
	local := v.Arrival.In(s.zone)
	hour, minute, _ := local.Clock()
	t := traits{
		hour: float64(hour) + float64(minute)/60, day: float64(v.Arrival.Unix()) / day.Seconds(),
		weekend: isWeekend(local.Weekday()), weekendNext: isWeekend((local.Weekday() + 1) % 7),
		hasDriver: v.Driver != "", statedHours: v.statedHours(), statedKWh: v.StatedKWh, maxKW: v.MaxKW,
	}
	total, hours, kwh := 0.0, 0.0, 0.0
	for _, earlier := range s.own(v) {
		weight := bell(t.hoursAfter(&earlier.traits) / ownBandHours)
		total, hours, kwh = total+weight, hours+weight*earlier.usableHours(), kwh+weight*earlier.needKWh()
	}
	if hours > 0 && kwh > 0 {
		t.usualHours, t.usualKWh = hours/total, kwh/total
	}
	return t
}

// own returns the last visits that the same driver made before this one.
func (s *Site) own(v *Visit) []*Visit {
	own := s.byDriver[v.Driver]
	for len(own) > 0 && !own[len(own)-1].Arrival.Before(v.Arrival) {
		own = own[:len(own)-1]
	}
	return own[max(len(own)-ownOutcomes, 0):]
}

// hoursAfter is how much later in the day t began than other, from -12 to 12.
func (t *traits) hoursAfter(other *traits) float64 {
	switch hours := t.hour - other.hour; {
	case hours > 12:
		return hours - 24
	case hours < -12:
		return hours + 24
	default:
		return hours
	}
}

// bell is a kernel with heavy tails, so that the nearest visits still count where none is near.
func bell(x float64) float64 {
	d := 1 + x*x
	return 1 / (d * d)
}

// alike compares two amounts of which either may be unknown, that is 0.
func alike(a, b, band, otherwise float64) float64 {
	switch {
	case a > 0 && b > 0:
		// This is near the logarithm of their ratio, and quicker.
		return bell(2 * (a - b) / (a + b) / band)
	case a == b:
		return 1
	}
	return otherwise
}

// likeness is the weight of a past visit, 1 at most.
func (t *traits) likeness(past *traits, bandHours float64) float64 {
	const (
		otherDay, otherNextDay = 0.2, 0.6
		// A fast charger's users, visitors without a card and drivers who keep silent are each a crowd apart.
		otherCrowd, otherPowerRatio = 0.02, 3.5
	)
	weight := bell(t.hoursAfter(past) / bandHours)
	if t.weekend != past.weekend {
		weight *= otherDay
	} else if t.weekendNext != past.weekendNext {
		weight *= otherNextDay
	}
	if t.hasDriver != past.hasDriver {
		weight *= otherCrowd
	}
	if t.maxKW > otherPowerRatio*past.maxKW || past.maxKW > otherPowerRatio*t.maxKW {
		weight *= otherCrowd * otherCrowd
	}
	return weight * alike(t.statedHours, past.statedHours, statedHoursBand, otherCrowd) * alike(t.statedKWh, past.statedKWh, statedKWhBand, math.Sqrt(otherCrowd))
}

// outcomeLike is how a visit with traits t would go if it went like a past one. Where that kept its statement, so
// does this. Otherwise a long stay ends at the same time of day, and a short one after the same time.
func (t *traits) outcomeLike(past *analogue) outcome {
	const clockBoundHours = 12
	o := outcome{hours: past.hours, kwh: past.kwh}
	if t.statedHours > 0 && nearly(o.hours, past.statedHours) {
		o.hours *= t.statedHours / past.statedHours
	} else {
		o.hours = max(o.hours-t.hoursAfter(&past.traits)*min(o.hours/clockBoundHours, 1), o.hours/2)
	}
	if t.statedKWh > 0 && nearly(o.kwh, past.statedKWh) {
		o.kwh *= t.statedKWh / past.statedKWh
	}
	return o
}

// nearly reports whether a statement was made, and roughly held.
func nearly(actual, stated float64) bool {
	const share = 0.15
	return math.Abs(actual-stated) < share*stated
}

// driverLikeness is the further weight of another driver's visit: by how alike their habits were, and by its age.
func (t *traits) driverLikeness(past *traits) float64 {
	// A newcomer is more like other newcomers than like any regular.
	const newcomer = 0.04
	habits := alike(t.usualHours, past.usualHours, usualBand, newcomer) * alike(t.usualKWh, past.usualKWh, usualBand, 1)
	return habits / (1 + math.Abs(t.day-past.day)/poolHalfDays)
}
