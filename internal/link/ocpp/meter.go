package ocpp

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"
	"time"
)

// Bounds far above any charger, past which a sample is a fault of its meter.
const (
	maxEnergyWh = 1e13
	maxPowerW   = 1e8
	maxAmps     = 1e4
)

// The measurands that are read.
const (
	measurandEnergy  = "Energy.Active.Import.Register"
	measurandPower   = "Power.Active.Import"
	measurandCurrent = "Current.Import"
	measurandSoC     = "SoC"
)

// meterValue has the fields of both versions.
type meterValue struct {
	Timestamp    text
	SampledValue list[sample]
}

type sample struct {
	Value                                             number
	Context, Format, Measurand, Phase, Location, Unit text
	UnitOfMeasure                                     struct {
		Unit       text
		Multiplier number
	}
}

func (s *sample) opening() bool { return s.Context.is("Transaction.Begin") }

// Places of a sample among the phases, after the three lines.
const (
	neutral = iota + 3
	overall
	places
)

// quantity gathers the samples of one measurand at one time.
type quantity struct {
	values [places]Value
	ranks  [places]int
	// hasUnit is set once a sample has named its unit.
	hasUnit bool
}

func (q *quantity) add(s *sample, low, high float64) {
	unit := cmp.Or(s.Unit, s.UnitOfMeasure.Unit)
	value := s.Value
	if exponent := s.UnitOfMeasure.Multiplier.Number; exponent < 0 {
		value.Number /= math.Pow(10, -exponent)
	} else if value.Number != 0 {
		value.Number *= math.Pow(10, exponent)
	}
	if unit.is("kWh", "kW") {
		value.Number *= 1000
	}
	place := overall
	if phase := strings.ToUpper(string(s.Phase)); phase == "N" {
		place = neutral
	} else if len(phase) >= 2 && phase[0] == 'L' && phase[1] >= '1' && phase[1] <= '3' {
		place = int(phase[1] - '1')
	}
	// The inlet may be the whole station's supply, so it counts only where nothing nearer the vehicle does. At one
	// location, a transaction's closing reading outranks the others.
	rank := 2
	if !s.Location.is("Inlet") {
		rank += 2
	}
	if s.Context.is("Transaction.End") {
		rank++
	}
	if checked := value.within(low, high); checked.Known && rank >= q.ranks[place] {
		q.values[place], q.ranks[place] = checked, rank
		q.hasUnit = q.hasUnit || unit != ""
	}
}

// total is the overall value, or else the sum of the lines.
func (q *quantity) total() Value {
	if q.values[overall].Known {
		return q.values[overall]
	}
	var sum Value
	for _, line := range q.values[:neutral] {
		sum = Value{sum.Number + line.Number, sum.Known || line.Known}
	}
	return sum
}

// lines returns the current on each line. Where those show none, it is taken from a sample without a phase or from
// the neutral, which is how some one-phase chargers label it.
func (q *quantity) lines() (amps [3]Value, sum float64) {
	for i := range amps {
		amps[i] = Value{math.Abs(q.values[i].Number), q.values[i].Known}
		sum += amps[i].Number
	}
	for _, other := range []Value{q.values[overall], q.values[neutral]} {
		if sum == 0 && other.Known && (other.Number != 0 || amps == [3]Value{}) {
			sum = math.Abs(other.Number)
			amps = [3]Value{Known(sum)}
		}
	}
	return amps, sum
}

// snapshot gathers the samples of one time.
type snapshot struct{ energy, power, imported, exported, soc quantity }

func (n *snapshot) add(s *sample) {
	switch {
	case s.Format.is("SignedData"):
	case s.Measurand.is("", measurandEnergy):
		n.energy.add(s, 0, maxEnergyWh)
	case s.Measurand.is(measurandPower):
		n.power.add(s, -maxPowerW, maxPowerW)
	case s.Measurand.is(measurandCurrent):
		n.imported.add(s, -maxAmps, maxAmps)
	case s.Measurand.is("Current.Export"):
		n.exported.add(s, -maxAmps, maxAmps)
	case s.Measurand.is(measurandSoC):
		n.soc.add(s, 0, 100)
	}
}

func (n *snapshot) reading() Reading {
	reading := Reading{EnergyWh: n.energy.total(), PowerW: n.power.total(), SoCPercent: n.soc.values[overall]}
	reading.PowerW.Number = max(reading.PowerW.Number, 0)
	var amps float64
	reading.Amps, amps = n.imported.lines()
	// Some chargers label their current as export. It loads the cable whichever way it flows.
	if exported, sum := n.exported.lines(); amps == 0 && sum > 0 {
		reading.Amps, amps = exported, sum
	}
	// Power without a unit is in watts, unless that would mean charging at under two volts.
	if !n.power.hasUnit && amps >= 1 && reading.PowerW.Number < 2*amps {
		reading.PowerW.Number *= 1000
	}
	return reading
}

// readings returns what a message's meter values show, oldest first. A transaction's opening reading counts only
// where there is no other, since some chargers append it to each later one under that one's time.
func (c *connection) readings(values list[meterValue]) []Reading {
	if current := c.readingsOf(values, false); len(current) > 0 {
		return current
	}
	return c.readingsOf(values, true)
}

func (c *connection) readingsOf(values list[meterValue], opening bool) []Reading {
	arrival := c.server.options.Now().UTC()
	snapshots := map[time.Time]*snapshot{}
	for _, value := range values {
		at, ok := ParseTime(string(value.Timestamp), c.zone)
		if !ok {
			at = arrival
		}
		for i := range value.SampledValue {
			if s := &value.SampledValue[i]; s.opening() == opening {
				if snapshots[at] == nil {
					snapshots[at] = &snapshot{}
				}
				snapshots[at].add(s)
			}
		}
	}
	var readings []Reading
	for _, at := range slices.SortedFunc(maps.Keys(snapshots), time.Time.Compare) {
		if reading := snapshots[at].reading(); reading != (Reading{}) {
			reading.At = at
			readings = append(readings, reading)
		}
	}
	return readings
}

// firstEnergy returns the register at a transaction's start, as far as the values show it.
func (c *connection) firstEnergy(values list[meterValue]) Value {
	for _, reading := range append(c.readingsOf(values, true), c.readingsOf(values, false)...) {
		if reading.EnergyWh.Known {
			return reading.EnergyWh
		}
	}
	return Value{}
}

// lastReading returns the register and the state of charge at a transaction's end, as far as the values show them.
func (c *connection) lastReading(values list[meterValue]) (energyWh, socPercent Value) {
	for _, reading := range slices.Backward(c.readingsOf(values, false)) {
		energyWh, socPercent = cmp.Or(energyWh, reading.EnergyWh), cmp.Or(socPercent, reading.SoCPercent)
	}
	return energyWh, socPercent
}

// meter reports the readings, unless there are none. The message is acknowledged either way.
func (c *connection) meter(outlet int, transaction string, readings []Reading) (Reply, error) {
	if len(readings) == 0 {
		return Reply{}, nil
	}
	return c.handle(Meter{Outlet: outlet, Transaction: transaction, Readings: readings})
}
