package admm

import (
	"maps"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// program is a problem written out in full: minimise Σ cost·x + curve/2·x² subject to rows·x ≤ bounds.
type program struct {
	cost, curve []float64
	rows        []map[int]float64
	bounds      []float64
}

func (p *program) variable(cost, curve float64) int {
	p.cost, p.curve = append(p.cost, cost), append(p.curve, curve)
	p.atMost(map[int]float64{len(p.cost) - 1: -1}, 0)
	return len(p.cost) - 1
}

func (p *program) atMost(row map[int]float64, bound float64) {
	p.rows, p.bounds = append(p.rows, row), append(p.bounds, bound)
}

// power is a variable that loads a route, with the sign -1 for discharge.
type power struct {
	variable, route int
	sign            float64
}

// addDevice lets charging and discharging overlap, so the engine agrees only if it loses nothing by forbidding that.
func (p *program) addDevice(g *Grid, v *Vehicle, need float64, inSlot [][]power) {
	s, wear, room := v.Storage, g.Wear, need
	if s.Stationary {
		wear, room, need = 0, v.EnergyKWh, 0
	}
	above, below := map[int]float64{}, map[int]float64{}
	for j := range int(v.Slots) {
		slot := int(v.First) + j
		hours := g.Hours[slot]
		in := p.variable(hours*priceOf(g, v, j), hours*wear)
		out := p.variable(hours*(s.DischargeCost[j]-priceOf(g, v, j)), hours*wear)
		p.atMost(map[int]float64{in: 1}, capOf(v, j))
		p.atMost(map[int]float64{out: 1}, s.DischargeKW*capOf(v, j)/v.MaxKW)
		inSlot[slot] = append(inSlot[slot], power{in, int(v.Route), 1}, power{out, int(v.Route), -1})
		above[in], above[out], below[in], below[out] = hours, -hours/s.RoundTrip, -hours, hours/s.RoundTrip
		p.atMost(maps.Clone(above), room)
		p.atMost(maps.Clone(below), s.SpareKWh)
	}
	p.atMost(maps.Clone(below), 0)
	if price := v.Priority * g.ShortfallPrice; need > 0 {
		below[p.variable(price, price*g.ShortfallSpread/need)] = -1
		p.atMost(below, -need)
	}
}

// referenceOptimum solves a small problem by another method altogether, and shares no code with the engine.
func referenceOptimum(t *testing.T, g *Grid, vehicles []Vehicle) float64 {
	p := &program{}
	inSlot := make([][]power, len(g.Hours))
	for i := range vehicles {
		v := &vehicles[i]
		need := min(v.EnergyKWh, reachKWh(g, v))
		if v.Storage != nil {
			p.addDevice(g, v, need, inSlot)
			continue
		}
		if need == 0 {
			continue
		}
		// The shortfall's cost is convex and rising, so an inequality serves for its definition.
		price := v.Priority * g.ShortfallPrice
		atLeast, atMost := map[int]float64{p.variable(price, price*g.ShortfallSpread/need): -1}, map[int]float64{}
		for j := range int(v.Slots) {
			slot := int(v.First) + j
			hours := g.Hours[slot]
			x := p.variable(hours*priceOf(g, v, j), hours*g.Wear)
			p.atMost(map[int]float64{x: 1}, capOf(v, j))
			atLeast[x], atMost[x] = -hours, hours
			inSlot[slot] = append(inSlot[slot], power{x, int(v.Route), 1})
		}
		p.atMost(atLeast, -need)
		p.atMost(atMost, need)
	}
	for _, limit := range g.Limits {
		for slot, bound := range limit.Bound {
			if math.IsInf(bound, 1) || limit.OverflowPrice != nil && limit.OverflowPrice[slot] == 0 {
				continue
			}
			row := map[int]float64{}
			for _, share := range limit.Shares {
				for _, x := range inSlot[slot] {
					if x.route == share.Route {
						row[x.variable] = x.sign * share.PerKW
					}
				}
			}
			if limit.OverflowPrice != nil {
				row[p.variable(limit.OverflowPrice[slot]*g.Hours[slot], 0)] = -1
			}
			p.atMost(row, bound)
		}
	}
	for _, peak := range g.Peaks {
		above := p.variable(peak.PricePerKW, 0)
		for _, window := range peak.Windows {
			row := map[int]float64{above: -1}
			for j, weight := range window.Weights {
				for _, x := range inSlot[window.First+j] {
					row[x.variable] = x.sign * weight
				}
			}
			p.atMost(row, peak.FloorKW-window.BaseKW)
		}
	}
	return p.solve(t)
}

// solve is an infeasible primal-dual interior-point method. Its steps are regularised, since bounds such as those
// of a battery with no room leave the problem no interior.
func (p *program) solve(t *testing.T) float64 {
	const regularisation = 1e-7
	n, m := len(p.cost), len(p.rows)
	x, slack, dual := make([]float64, n), slices.Repeat([]float64{10}, m), slices.Repeat([]float64{100}, m)
	times := func(row map[int]float64, x []float64) (sum float64) {
		for j, value := range row {
			sum += value * x[j]
		}
		return sum
	}
	if n == 0 {
		return 0
	}
	for range 500 {
		mu, objective, worst := floats.Dot(slack, dual)/float64(m), 0.0, 0.0
		normal, gradient, right := mat.NewDense(n, n, nil), make([]float64, n), make([]float64, n)
		for j := range n {
			objective += x[j] * (p.cost[j] + p.curve[j]/2*x[j])
			gradient[j] = p.cost[j] + p.curve[j]*x[j]
			normal.Set(j, j, p.curve[j]+regularisation)
		}
		weight, excess := make([]float64, m), make([]float64, m)
		for i, row := range p.rows {
			beyond := times(row, x) - p.bounds[i]
			worst = max(worst, math.Abs(beyond+slack[i]))
			weight[i], excess[i] = 1/(slack[i]/dual[i]+regularisation), 0.8*beyond-0.2*slack[i]+0.2*mu/dual[i]
			for j, value := range row {
				gradient[j] += value * dual[i]
				right[j] -= value * weight[i] * excess[i]
				for k, other := range row {
					normal.Set(j, k, normal.At(j, k)+weight[i]*value*other)
				}
			}
		}
		if mu < 1e-9 && worst < 1e-8 && floats.Norm(gradient, math.Inf(1)) < 1e-6 {
			return objective
		}
		floats.AddScaled(right, -0.8, gradient)
		dx := make([]float64, n)
		// The system is ill-conditioned near the end by design, which is all that the error would say.
		_ = mat.NewVecDense(n, dx).SolveVec(normal, mat.NewVecDense(n, right))
		length, dSlack, dDual := 1.0, make([]float64, m), make([]float64, m)
		for i, row := range p.rows {
			dDual[i] = weight[i] * (times(row, dx) + excess[i])
			dSlack[i] = (0.2*mu-slack[i]*dDual[i])/dual[i] - slack[i]
			if dSlack[i] < 0 {
				length = min(length, -0.95*slack[i]/dSlack[i])
			}
			if dDual[i] < 0 {
				length = min(length, -0.95*dual[i]/dDual[i])
			}
		}
		floats.AddScaled(x, length, dx)
		floats.AddScaled(slack, length, dSlack)
		floats.AddScaled(dual, length, dDual)
	}
	t.Fatal("the reference solver did not converge")
	return 0
}
