package meter

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

type amps = [3]float64

const kwPerAmp = 0.23094

// mounted makes a reading of true currents. Each line's power is its current times a factor.
func mounted(through, factors amps, hasLinePowers bool) Reading {
	r := Reading{Amps: &amps{}, LineKW: &amps{}}
	for line, current := range through {
		r.Amps[line], r.LineKW[line] = max(current, -current), current*factors[line]*kwPerAmp
		r.KW += r.LineKW[line]
	}
	if !hasLinePowers {
		r.LineKW = nil
	}
	return r.Corrected(&model.Meter{}, europe)
}

var right = amps{1, 1, 1}

// commission plugs a vehicle in and out, beside a building of 8, 5 and 3 A. Its charger reports 3 s late.
func commission(vehicle amps, read func(through amps) Reading) (check Check) {
	start := time.Now()
	for second := range 300 {
		var draw, reported amps
		if second/100 == 1 {
			draw = vehicle
		}
		if (second-3)/100 == 1 {
			reported = vehicle
		}
		chargers := mounted(reported, right, false)
		check.Observe(start.Add(time.Duration(second)*time.Second), read(amps{8 + draw[0], 5 + draw[1], 3 + draw[2]}), &chargers, kwPerAmp)
	}
	return check
}

func TestAVehicleComingAndGoingShowsEachFault(t *testing.T) {
	onePhase, threePhase := amps{16, 0, 0}, amps{16, 16, 16}
	clamps := func(factors amps, hasLinePowers bool) func(amps) Reading {
		return func(through amps) Reading { return mounted(through, factors, hasLinePowers) }
	}
	scaled := func(by float64) func(amps) Reading {
		return func(a amps) Reading { return mounted(amps{by * a[0], by * a[1], by * a[2]}, right, true) }
	}
	for name, c := range map[string]struct {
		vehicle amps
		read    func(amps) Reading
		want    Fault
		lines   string
	}{
		"all is well":                 {threePhase, clamps(right, true), "", ""},
		"a total alone":               {onePhase, func(a amps) Reading { return Reading{KW: mounted(a, right, true).KW} }, "", ""},
		"solar, and no signs":         {threePhase, func(a amps) Reading { return mounted(amps{a[0] - 15, a[1] - 15, a[2] - 15}, right, false) }, "", ""},
		"one clamp reversed":          {threePhase, clamps(amps{1, -1, 1}, true), Reversed, "L2"},
		"all reversed":                {threePhase, clamps(amps{-1, -1, -1}, true), Reversed, "L1, L2, L3"},
		"reversed, no line powers":    {onePhase, clamps(amps{-1, 1, 1}, false), Reversed, ""},
		"two clamps exchanged":        {threePhase, clamps(amps{-0.5, -0.5, 1}, true), Swapped, "L1, L2"},
		"exchanged, one-phase":        {onePhase, func(a amps) Reading { return mounted(amps{a[1], a[0], a[2]}, amps{-0.5, -0.5, 1}, true) }, Swapped, "L1, L2"},
		"lines named in other orders": {onePhase, func(a amps) Reading { return mounted(amps{a[2], a[1], a[0]}, right, true) }, Swapped, "L1, L3"},
		"ten times too much":          {onePhase, scaled(10), WrongScale, ""},
		"half":                        {threePhase, scaled(0.5), WrongScale, ""},
		"kW taken for W":              {threePhase, clamps(amps{1e-3, 1e-3, 1e-3}, true), Mismatched, ""},
		"beside the chargers' cable":  {threePhase, func(amps) Reading { return mounted(amps{8, 5, 3}, right, true) }, Blind, ""},
	} {
		check := commission(c.vehicle, c.read)
		if got := check.Finding; got.Fault != c.want || got.LineNames() != c.lines || check.IsConfirmed != (c.want == "") {
			t.Errorf("%s: got %+v, confirmed: %v", name, got, check.IsConfirmed)
		}
	}
}

func TestChargersThatMakeUpForTheBuildingAreNoEvidence(t *testing.T) {
	var check Check
	start := time.Now()
	for second := range 3000 {
		building, draw := float64(second/200%2*20), float64(16-(second-3)/200%2*10)
		chargers := mounted(amps{draw, draw, draw}, right, false)
		through := building + draw
		check.Observe(start.Add(time.Duration(second)*time.Second), mounted(amps{through, through, through}, right, true), &chargers, kwPerAmp)
	}
	if check.Finding.Fault != "" {
		t.Error(check.Finding)
	}
}

// Appliances switch about once a minute, also just as the chargers do, and the chargers report 20 s late.
func TestAMonthInARestlessBuildingRaisesNoAlarm(t *testing.T) {
	random, start := rand.New(rand.NewPCG(1, 2)), time.Now()
	var check Check
	var building, draw amps
	changedAt, confirmed := 0, false
	for second := 0; second < 30*86400; second += 5 {
		if random.IntN(12) == 0 {
			building[random.IntN(3)] = 25*random.Float64() - 10
		}
		if random.IntN(180) == 0 {
			current := float64(random.IntN(3) * 8)
			draw, changedAt = [2]amps{{current}, {current, current, current}}[random.IntN(2)], second
		}
		chargers := new(mounted(draw, right, false))
		if second-changedAt < 20 {
			chargers = nil
		}
		reading := mounted(amps{building[0] + draw[0], building[1] + draw[1], building[2] + draw[2]}, right, true)
		if check.Observe(start.Add(time.Duration(second)*time.Second), reading, chargers, kwPerAmp); check.Finding.Fault != "" {
			t.Fatalf("after %d s: %v", second, check.Finding)
		}
		confirmed = confirmed || check.IsConfirmed
	}
	if !confirmed {
		t.Error("the meter was never confirmed")
	}
}
