package admm

import (
	"math"
	"testing"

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

// referenceOptimum solves a small problem by another method altogether, and shares no code with the engine.
func referenceOptimum(t *testing.T, g *Grid, vehicles []Vehicle) float64 {
	p := &program{}
	type power struct{ variable, route int }
	inSlot := make([][]power, len(g.Hours))
	for i := range vehicles {
		v := &vehicles[i]
		need := min(v.EnergyKWh, reachKWh(g, v))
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
			inSlot[slot] = append(inSlot[slot], power{x, int(v.Route)})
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
						row[x.variable] = share.PerKW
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
					row[x.variable] = weight
				}
			}
			p.atMost(row, peak.FloorKW-window.BaseKW)
		}
	}
	return p.solve(t)
}

// solve is a plain infeasible primal-dual interior-point method.
func (p *program) solve(t *testing.T) float64 {
	n, m := len(p.cost), len(p.rows)
	if n == 0 {
		return 0
	}
	a := mat.NewDense(m, n, nil)
	for i, row := range p.rows {
		for j, value := range row {
			a.Set(i, j, value)
		}
	}
	x, slack, dual := mat.NewVecDense(n, nil), make([]float64, m), make([]float64, m)
	for i := range m {
		slack[i], dual[i] = 10, 100
	}
	infeasible := 1.0
	for range 300 {
		mu := 0.0
		for i := range m {
			mu += slack[i] * dual[i] / float64(m)
		}
		if mu < 1e-10 && infeasible < 1e-10 {
			objective := 0.0
			for j := range n {
				objective += x.AtVec(j) * (p.cost[j] + p.curve[j]/2*x.AtVec(j))
			}
			return objective
		}
		var used, right, dx, dUsed mat.VecDense
		used.MulVec(a, x)
		scaled, pull := mat.DenseCopyOf(a), mat.NewVecDense(m, nil)
		excess := make([]float64, m)
		for i := range m {
			excess[i] = used.AtVec(i) + slack[i] - p.bounds[i]
			pull.SetVec(i, -(0.2*mu+dual[i]*excess[i])/slack[i])
			for j := range n {
				scaled.Set(i, j, a.At(i, j)*dual[i]/slack[i])
			}
		}
		var normal mat.Dense
		normal.Mul(a.T(), scaled)
		right.MulVec(a.T(), pull)
		for j := range n {
			normal.Set(j, j, normal.At(j, j)*(1+1e-14)+p.curve[j]+1e-10)
			right.SetVec(j, right.AtVec(j)-p.cost[j]-p.curve[j]*x.AtVec(j))
		}
		// The system is ill-conditioned near the end by design, which is all that the error would say.
		_ = dx.SolveVec(&normal, &right)
		dUsed.MulVec(a, &dx)
		length, dSlack, dDual := 1.0, make([]float64, m), make([]float64, m)
		for i := range m {
			dSlack[i] = -excess[i] - dUsed.AtVec(i)
			dDual[i] = (0.2*mu-dual[i]*dSlack[i])/slack[i] - dual[i]
			if dSlack[i] < 0 {
				length = min(length, -0.95*slack[i]/dSlack[i])
			}
			if dDual[i] < 0 {
				length = min(length, -0.95*dual[i]/dDual[i])
			}
		}
		x.AddScaledVec(x, length, &dx)
		for i := range m {
			slack[i] += length * dSlack[i]
			dual[i] += length * dDual[i]
		}
		infeasible *= 1 - length
	}
	t.Fatal("the reference solver did not converge")
	return 0
}
