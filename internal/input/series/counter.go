package series

import (
	"math"
	"slices"

	"github.com/evenwatt/evenwatt/internal/input/column"
	"github.com/evenwatt/evenwatt/internal/model"
)

// movement counts how a column's values change from row to row.
type movement struct {
	rises, falls int
	// resets are the falls to less than half.
	resets int
	// farFromZero is set where the last value dwarfs every rise.
	farFromZero bool
}

func movementOf(points []point, n *column.Numbers) (m movement) {
	last, largestRise := math.NaN(), 0.0
	for _, p := range points {
		value, ok := n.At(p.row)
		switch {
		case !ok:
			continue
		case value > last:
			m.rises, largestRise = m.rises+1, max(largestRise, value-last)
		case value < last/2:
			m.resets++
			fallthrough
		case value < last:
			m.falls++
		}
		last = value
	}
	m.farFromZero = last > 100*largestRise
	return m
}

// isCounter tells a meter's running total from the energy in each interval, which falls about as often as it
// rises. A total falls only when it is reset, or by a fault.
func (m movement) isCounter() bool {
	const enoughRises, risesPerReset, risesPerFault = 8, 8, 50
	if m.falls == 0 {
		return m.rises >= enoughRises || m.rises > 0 && m.farFromZero
	}
	return m.rises >= 3*enoughRises && m.rises >= risesPerReset*m.resets && m.rises >= risesPerFault*(m.falls-m.resets)
}

// counterPower turns the totals of each term into mean power, and adds them up. Between two readings the power is
// taken to be steady. faults counts the readings that were left out because they fell.
func counterPower(points []point, n *column.Numbers) (values model.Series, faults int) {
	parts, signs := n.Terms()
	power := make([]float64, max(len(points)-1, 0))
	for i, part := range parts {
		own, ownFaults := termPower(points, part)
		if !slices.ContainsFunc(own, func(kW float64) bool { return !math.IsNaN(kW) }) && len(parts) > 1 {
			continue // A tariff that is not in use has an empty column.
		}
		for j, kW := range own {
			power[j] += signs[i] * kW
		}
		faults += ownFaults
	}
	for i, kW := range power {
		if !math.IsNaN(kW) {
			values = append(values, model.Interval{Start: points[i].at.Early, End: points[i+1].at.Early, Value: kW})
		}
	}
	return values, faults
}

// termPower returns the power between each point and the next, or NaN where it is not known.
func termPower(points []point, n *column.Numbers) (power []float64, faults int) {
	type reading struct {
		index int
		kWh   float64
	}
	var readings []reading
	for i, p := range points {
		if kWh, ok := n.At(p.row); ok {
			readings = append(readings, reading{i, kWh})
		}
	}
	power = slices.Repeat([]float64{math.NaN()}, max(len(points)-1, 0))
	largestKW := 0.0
	for i, from := 1, 0; i < len(readings); i++ {
		before, now := readings[from], readings[i]
		hours := points[now.index].at.Early.Sub(points[before.index].at.Early).Hours()
		kWh := now.kWh - before.kWh
		// A stray reading is one that those after it do not bear out.
		after := slices.IndexFunc(readings[i+1:min(len(readings), i+1+maxStrayReadings)], func(r reading) bool { return r.kWh != now.kWh })
		if after >= 0 && isStray(before.kWh, now.kWh, readings[i+1+after].kWh) {
			faults++
			continue
		}
		if kWh < 0 {
			// After a reset the total counts from zero. Any other fall leaves a gap.
			if kWh = now.kWh; kWh < 0 || kWh/hours > largestKW {
				kWh, faults = math.NaN(), faults+1
			}
		}
		// Rounding takes away what subtraction adds to large readings.
		kW := math.Round(kWh*1e6) / 1e6 / hours
		for j := before.index; j < now.index; j++ {
			power[j] = kW
		}
		if from = i; kW > largestKW {
			largestKW = kW
		}
	}
	return power, faults
}

// maxStrayReadings is how long a logger may write one wrong value, such as 0, before it is taken for a reset.
const maxStrayReadings = 100

// isStray reports whether a reading lies outside the rise between its neighbours. A total that falls back to
// about nothing has been reset, and one that stood at nothing cannot show a spike.
func isStray(before, now, after float64) bool {
	return before > 0 && after >= before && (now < before || now > after)
}
