// Package qzr is the iteration of Chai, He and Lu (2020), Algorithms 1 and 2, with its misprints corrected. It is
// written to be read beside the paper: numbers in brackets are its equations, and docs/paper.md lists the
// corrections.
//
// With h[t] the length of slot t, it minimises Σ h·(λ·Z + σ/2·Q²) (17) subject to Σ_i Q + R = P (18),
// Σ_t h·Z = E (19), 0 ≤ Z ≤ the vehicle's power (20), Q = Z (21) and R ≥ 0. Every term of the Lagrangian (22)
// carries its slot's h, so h cancels from each step but the energy sum. Given Q, the steps for Z and R do not
// depend on each other: this is ADMM with two blocks, which converges for any ρ if the problem is feasible.
package qzr

import (
	"context"
	"math"
)

// Problem is one station with one limit.
type Problem struct {
	// Hours is each slot's length.
	Hours []float64
	// LimitKW is P in each slot. It may be +Inf.
	LimitKW  []float64
	Sigma    float64
	Vehicles []Vehicle
}

// Vehicle is one stay, from slot First on. Lambda and MaxKW have a value for each slot of the stay.
type Vehicle struct {
	First         int
	Lambda, MaxKW []float64
	// EnergyKWh is E. A stay too short for it runs at full power.
	EnergyKWh float64
}

// Settings steer the iteration. All must be above 0.
type Settings struct {
	Rho float64
	// ToleranceKW ends the run once no constraint is off, and no value moves, by more than this in a round.
	ToleranceKW float64
	MaxRounds   int
}

// Result is where the iteration ended.
type Result struct {
	// KW is Z: each vehicle's power in each slot of its stay.
	KW     [][]float64
	Rounds int
	// Converged is false if the rounds ran out, as they do when demand exceeds supply. KW then meets every
	// vehicle's need but may exceed the limit.
	Converged bool
}

// station is what the global controller holds for one slot: sums, and nothing about any one vehicle.
type station struct {
	n, p, r, omega       float64
	sumQ, sumZ, sumTheta float64
}

// vehicle is what one vehicle holds. It sees the stations and hours of its stay only.
type vehicle struct {
	Vehicle
	stations    []station
	hours       []float64
	q, z, theta []float64
	// pull is ρ·Q + θ − λ, so that (35) reads Z = clip((pull − η)/ρ).
	pull []float64
	eta  float64
}

// Solve iterates until it converges, the rounds run out or ctx ends. Only the last is an error.
func Solve(ctx context.Context, problem *Problem, settings Settings) (Result, error) {
	stations, vehicles := start(problem, settings.Rho)
	rho, sigma := settings.Rho, problem.Sigma
	var result Result
	for result.Rounds < settings.MaxRounds && !result.Converged {
		if err := ctx.Err(); err != nil {
			return Result{}, err
		}
		for t := range stations {
			s := &stations[t]
			s.sumQ = (s.n*(s.p-s.r) + s.sumZ - (s.n*s.omega+s.sumTheta)/rho) / (sigma/rho + s.n + 1) // (28)
			s.sumZ, s.sumTheta = 0, 0
		}
		worstKW := 0.0
		for i := range vehicles {
			v := &vehicles[i]
			v.stepQ(rho, sigma)
			v.findEta(rho, rho*settings.ToleranceKW/100)
			worstKW = max(worstKW, v.stepZAndTheta(rho))
		}
		for t := range stations {
			s := &stations[t]
			r := max(0, -s.omega/rho-(s.sumQ-s.p)) // (40)
			s.omega += rho * (s.sumQ + r - s.p)    // (41), which the paper prints without R
			worstKW = max(worstKW, math.Abs(s.sumZ+r-s.p), math.Abs(r-s.r))
			s.r = r
		}
		result.Rounds++
		result.Converged = worstKW <= settings.ToleranceKW
	}
	for i := range vehicles {
		result.KW = append(result.KW, vehicles[i].z)
	}
	return result, nil
}

// stepQ is Algorithm 1, given the controller's ΣQ.
func (v *vehicle) stepQ(rho, sigma float64) {
	for t := range v.q {
		s := &v.stations[t]
		v.q[t] = (rho*v.z[t] - rho*(s.sumQ+s.r-s.p) - s.omega - v.theta[t]) / (sigma + rho) // (29)
	}
}

// findEta is Algorithm 2: bisection for the η at which Z meets the need. The vehicle does it alone, where the
// paper has it send every trial Z, and so its stay, to the controller.
func (v *vehicle) findEta(rho, tolerance float64) {
	low, high, moved := math.Inf(1), math.Inf(-1), 0.0
	for t := range v.pull {
		pull := rho*v.q[t] + v.theta[t] - v.Lambda[t]
		low = min(low, pull-rho*v.MaxKW[t]) // (36): full power throughout
		high = max(high, pull)              // (37): no power at all
		moved = max(moved, math.Abs(pull-v.pull[t]))
		v.pull[t] = pull
	}
	// η moves no further than the pulls do, which spares most of the halvings.
	low, high = max(low, v.eta-moved-tolerance), min(high, v.eta+moved+tolerance)
	for v.eta = (low + high) / 2; high-low > tolerance && low < v.eta && v.eta < high; v.eta = (low + high) / 2 {
		energyKWh := 0.0
		for t, hours := range v.hours {
			energyKWh += hours * v.zAt(t, rho)
		}
		if energyKWh > v.EnergyKWh {
			low = v.eta
		} else {
			high = v.eta
		}
	}
}

// zAt is (35), which the paper prints without Q.
func (v *vehicle) zAt(t int, rho float64) float64 {
	return min(v.MaxKW[t], max(0, (v.pull[t]-v.eta)/rho))
}

// stepZAndTheta also adds both to the controller's sums. It returns the vehicle's largest residual in kW.
func (v *vehicle) stepZAndTheta(rho float64) (worstKW float64) {
	for t := range v.z {
		z := v.zAt(t, rho)
		v.theta[t] += rho * (v.q[t] - z) // (42)
		worstKW = max(worstKW, math.Abs(v.q[t]-z), math.Abs(z-v.z[t]))
		v.z[t] = z
		v.stations[t].sumZ += z
		v.stations[t].sumTheta += v.theta[t]
	}
	return worstKW
}
