package admm

import (
	"math"
	"math/rand/v2"
)

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// randomProblem draws from every corner: no wear, flat, zero and negative prices, limits of 0, no vehicles, stays
// shorter than a slot, uneven slots, ten times more demand than supply, soft limits and peaks.
func randomProblem(seed uint64, maxVehicles, maxSlots int) (*Grid, []Vehicle) {
	r := rand.New(rand.NewPCG(seed, 7))
	slots := 1 + r.IntN(maxSlots)
	g := &Grid{Terms: Terms{Wear: pick(r, 0, 0, 0.001, 0.08), ShortfallSpread: 0.2, Routes: 1 + r.IntN(3)}}
	uneven := r.IntN(3) == 0
	prices := pick(r, []float64{0}, []float64{0.2}, []float64{0.3, 0.7, 1.1}, []float64{-0.5, -0.1, 0, 0.25}, []float64{-0.2})
	for range slots {
		hours := 0.25
		if uneven {
			hours = pick(r, 1.0/60, 1.0/12, 0.25, 1)
		}
		g.Hours, g.Price = append(g.Hours, hours), append(g.Price, pick(r, prices...))
	}

	vehicles := make([]Vehicle, r.IntN(maxVehicles+1))
	var needKWh, allHours float64
	for i := range vehicles {
		v := &vehicles[i]
		v.First, v.Route = r.Int32N(int32(slots)), r.Int32N(int32(g.Routes))
		v.Slots = 1 + r.Int32N(int32(slots)-v.First)
		v.MaxKW = pick(r, 1.6, 3.7, 11, 22)
		v.FirstKW, v.LastKW = v.MaxKW*pick(r, 1, 1, r.Float64()), v.MaxKW*pick(r, 1, 1, r.Float64(), 0)
		v.EnergyKWh = reachKWh(g, v) * pick(r, 0, 1, 1.5, r.Float64(), r.Float64(), r.Float64(), r.Float64())
		v.Priority, v.PriceWeight = pick(r, 1, 1, 1, 0.6, 3), pick(r, 1, 1, 1, 1, 1, 0.5)
		if r.IntN(8) == 0 {
			for range v.Slots {
				v.Cost = append(v.Cost, 0.1*r.Float64())
			}
		}
		needKWh += min(v.EnergyKWh, reachKWh(g, v))
	}
	for _, hours := range g.Hours {
		allHours += hours
	}

	for range r.IntN(4) {
		var limit Limit
		for route := range g.Routes {
			if r.IntN(3) > 0 {
				limit.Shares = append(limit.Shares, Share{route, pick(r, 1, 1, 0.7, 4.3)})
			}
		}
		bound, soft := needKWh/allHours*pick(r, 0, 0.1, 0.8, 1.3, 2, 5), r.IntN(5) == 0
		for range slots {
			limit.Bound = append(limit.Bound, pick(r, bound, bound, bound, bound, bound, bound/2, 0, math.Inf(1)))
			if soft {
				limit.OverflowPrice = append(limit.OverflowPrice, pick(r, 0, 0.15, 0.15))
			}
		}
		g.Limits = append(g.Limits, limit)
	}
	g.ShortfallPrice = 2 * (1.5 + 3*22*g.Wear)
	for range pick(r, 0, 0, 1, 2) {
		peak := Peak{PricePerKW: pick(r, 0.5, 15), FloorKW: pick(r, 0, needKWh/allHours)}
		for t := 0; t < slots; t += 2 {
			peak.Windows = append(peak.Windows, Window{t, []float64{0.5, 0.5}[:min(2, slots-t)], pick(r, 0.0, 0, 5, -3)})
		}
		g.Peaks = append(g.Peaks, peak)
		g.ShortfallPrice += 8 * peak.PricePerKW
	}
	return g, vehicles
}

func capOf(v *Vehicle, slot int) float64 {
	kw := v.MaxKW
	if slot == 0 {
		kw = min(kw, v.FirstKW)
	}
	if slot == int(v.Slots)-1 {
		kw = min(kw, v.LastKW)
	}
	return kw
}

func reachKWh(g *Grid, v *Vehicle) (kWh float64) {
	for j := range int(v.Slots) {
		kWh += capOf(v, j) * g.Hours[int(v.First)+j]
	}
	return kWh
}

func priceOf(g *Grid, v *Vehicle, slot int) float64 {
	price := v.PriceWeight * g.Price[int(v.First)+slot]
	if v.Cost != nil {
		price += v.Cost[slot]
	}
	return price
}
