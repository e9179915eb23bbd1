package main

import (
	"bufio"
	"encoding/binary"
	"errors"
	"math"
	"os"

	"github.com/evenwatt/evenwatt/internal/admm"
)

// problem is what every solver is given. It has hard limits only.
type problem struct {
	grid     *admm.Grid
	vehicles []admm.Vehicle
}

func capKW(v *admm.Vehicle, slot int) float64 {
	kw := v.MaxKW
	if slot == 0 {
		kw = min(kw, v.FirstKW)
	}
	if slot == int(v.Slots)-1 {
		kw = min(kw, v.LastKW)
	}
	return kw
}

func (p *problem) needKWh(v *admm.Vehicle) float64 {
	reachKWh := 0.0
	for j := range int(v.Slots) {
		reachKWh += capKW(v, j) * p.grid.Hours[int(v.First)+j]
	}
	return min(v.EnergyKWh, reachKWh)
}

// writeProgram states the problem for the peers: minimise Σ cost·x + curvature/2·x² for 0 ≤ x ≤ upper, with
// A·x = bound in the first rows and A·x ≤ bound in the rest. Each vehicle has a column for each slot, then one
// for its shortfall.
//
// The file is little-endian: the counts of columns, rows, entries and equalities as int32; A's values, cost,
// curvature, upper and bound as float64; then A's column starts and row indexes as int32. A peer answers with
// float64s: the seconds that solving took, then x.
func (p *problem) writeProgram(path string) error {
	g := p.grid
	type term struct {
		limit int
		perKW float64
	}
	routes := make([][]term, g.Routes)
	bound := make([]float64, len(p.vehicles))
	rowOf := make([][]int32, len(g.Limits))
	for k, limit := range g.Limits {
		for _, share := range limit.Shares {
			routes[share.Route] = append(routes[share.Route], term{k, share.PerKW})
		}
		rowOf[k] = make([]int32, len(g.Hours))
		for t, most := range limit.Bound {
			if rowOf[k][t] = -1; !math.IsInf(most, 1) {
				rowOf[k][t], bound = int32(len(bound)), append(bound, most)
			}
		}
	}
	var values, cost, curvature, upper []float64
	starts, indexes := []int32{0}, []int32{}
	endColumn := func(c, curve, most float64) {
		cost, curvature, upper = append(cost, c), append(curvature, curve), append(upper, most)
		starts = append(starts, int32(len(values)))
	}
	for i := range p.vehicles {
		v := &p.vehicles[i]
		bound[i] = p.needKWh(v)
		for j := range int(v.Slots) {
			t := int(v.First) + j
			values, indexes = append(values, g.Hours[t]), append(indexes, int32(i))
			for _, term := range routes[v.Route] {
				if row := rowOf[term.limit][t]; row >= 0 {
					values, indexes = append(values, term.perKW), append(indexes, row)
				}
			}
			endColumn(g.Hours[t]*g.Price[t], g.Hours[t]*g.Wear, capKW(v, j))
		}
		values, indexes = append(values, 1), append(indexes, int32(i))
		price := v.Priority * g.ShortfallPrice
		endColumn(price, price*g.ShortfallSpread/bound[i], bound[i])
	}

	file, err := os.Create(path)
	if err != nil {
		return err
	}
	w := bufio.NewWriter(file)
	sizes := []int32{int32(len(cost)), int32(len(bound)), int32(len(values)), int32(len(p.vehicles))}
	for _, part := range []any{sizes, values, cost, curvature, upper, bound, starts, indexes} {
		err = errors.Join(err, binary.Write(w, binary.LittleEndian, part))
	}
	return errors.Join(err, w.Flush(), file.Close())
}

// plansIn finds each vehicle's plan among a peer's columns.
func (p *problem) plansIn(x []float64) (func(int) []float64, error) {
	starts := make([]int, len(p.vehicles)+1)
	for i := range p.vehicles {
		starts[i+1] = starts[i] + int(p.vehicles[i].Slots) + 1
	}
	if starts[len(p.vehicles)] != len(x) {
		return nil, errors.New("the answer has the wrong length")
	}
	return func(i int) []float64 { return x[starts[i] : starts[i+1]-1] }, nil
}

// verdict is a plan measured afresh, whoever made it.
type verdict struct {
	objective float64
	// linearObjective leaves out the quadratic terms.
	linearObjective float64
	// violation is the largest excess over a limit, a vehicle's power or its need, as a share of that.
	violation float64
}

func (p *problem) judge(plan func(vehicle int) []float64) verdict {
	g := p.grid
	var result verdict
	exceed := func(value, most float64) { result.violation = max(result.violation, (value-most)/max(most, 1)) }
	loadKW := make([]float64, g.Routes*len(g.Hours))
	quadratic := 0.0
	for i := range p.vehicles {
		v, kWh := &p.vehicles[i], 0.0
		for j, kw := range plan(i) {
			t := int(v.First) + j
			exceed(kw, capKW(v, j))
			exceed(-kw, 0)
			loadKW[int(v.Route)*len(g.Hours)+t] += kw
			kWh += g.Hours[t] * kw
			result.linearObjective += g.Hours[t] * g.Price[t] * kw
			quadratic += g.Hours[t] * g.Wear / 2 * kw * kw
		}
		needKWh, price := p.needKWh(v), v.Priority*g.ShortfallPrice
		exceed(kWh, needKWh)
		result.linearObjective += price * (needKWh - kWh)
		quadratic += price * g.ShortfallSpread / 2 * (needKWh - kWh) * (needKWh - kWh) / needKWh
	}
	for _, limit := range g.Limits {
		for t, most := range limit.Bound {
			use := 0.0
			for _, share := range limit.Shares {
				use += share.PerKW * loadKW[share.Route*len(g.Hours)+t]
			}
			if !math.IsInf(most, 1) {
				exceed(use, most)
			}
		}
	}
	result.objective = result.linearObjective + quadratic
	return result
}
