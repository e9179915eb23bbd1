package smart

import (
	"math"
	"slices"
	"sort"
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/forecast"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/plan"
	"github.com/evenwatt/evenwatt/internal/policy"
)

const (
	// roomPeakHours prices room as if a higher peak bought it for this long, so that a site which is about to be
	// short of power raises its peak in time.
	roomPeakHours = 3.0
	// Room grows dearer with the load expected, up to this many times the limit.
	maxPressure = 3
	// roundingShare of each limit is left for later where chargers have steps, which cannot quite fill it.
	roundingShare = 0.05
)

// arrivals is the load that vehicles yet to arrive would bring if each charged at a steady rate: in every slot,
// the highest of the scenarios that history suggests. Whoever leaves that much room can serve them all.
type arrivals struct {
	// possible has a value for each of the network's rows and each slot, slot running fastest.
	possible []float64
	// likelyKW is the part of the total that is expected to weigh on the peak.
	likelyKW []float64

	scenarios        []forecast.Scenario
	edges            []float64
	routeKW, oneRows []float64
}

func (f *arrivals) update(network *grid.Network, s *policy.Observation, edges []time.Time) {
	slots, routes := len(edges)-1, network.Routes()
	f.possible, f.likelyKW = zeroed(f.possible, len(network.Rows())*slots), zeroed(f.likelyKW, slots)
	f.edges = f.edges[:0]
	for _, edge := range edges {
		f.edges = append(f.edges, edge.Sub(s.From).Hours())
	}
	f.scenarios = s.Forecast.Scenarios(s.Tariff.Local(s.From), edges[slots].Sub(s.From), f.scenarios)
	for _, scenario := range f.scenarios {
		if len(scenario.Visits) == 0 {
			continue
		}
		f.routeKW, f.oneRows = zeroed(f.routeKW, len(routes)*slots), zeroed(f.oneRows, len(f.possible))
		origin := s.From.Add(-scenario.Shift)
		for _, v := range scenario.Visits {
			if v.Timetabled || v.Route >= len(routes) {
				continue
			}
			f.spread(f.routeKW[v.Route*slots:], v.Arrival.Sub(origin).Hours(), v.Departure.Sub(origin).Hours(), v.SteadyKW())
		}
		for route, terms := range routes {
			for _, term := range terms {
				for t, kw := range f.routeKW[route*slots:][:slots] {
					f.oneRows[term.Row*slots+t] += term.PerKW * kw
				}
			}
		}
		for t := range slots {
			f.likelyKW[t] = max(f.likelyKW[t], scenario.Likely*f.oneRows[grid.TotalRow*slots+t])
		}
		for i, load := range f.oneRows {
			f.possible[i] = max(f.possible[i], scenario.Possible*load)
		}
	}
}

// spread adds power over a span to the slots' means. The first slot gets none: an arrival brings a new decision.
func (f *arrivals) spread(meansKW []float64, from, to, kw float64) {
	for t := max(sort.SearchFloat64s(f.edges, from)-1, 1); t < len(f.edges)-1 && f.edges[t] < to; t++ {
		meansKW[t] += kw * (min(to, f.edges[t+1]) - max(from, f.edges[t])) / (f.edges[t+1] - f.edges[t])
	}
}

// row is the possible load on one of the network's rows.
func (f *arrivals) row(k int) []float64 { return f.possible[k*len(f.likelyKW):][:len(f.likelyKW)] }

// leaveRoom adds a soft twin of each of the network's rows, which puts a price on the part that later arrivals may
// need. It is more than waiting could save and less than a shortfall costs, so the plan waits only into room that
// is spare. It returns the lowest such price.
func (p *mpc) leaveRoom(frame *plan.Frame, s *policy.Observation, highestKW float64) float64 {
	g := &frame.Grid
	price := 2 * (slices.Max(frame.ImportPrice) - slices.Min(g.Price) + g.Wear*highestKW + p.typicalPrice)
	for _, charge := range s.Tariff.DemandCharges {
		price += charge.PricePerKW / roomPeakHours
	}
	g.ShortfallPrice = max(g.ShortfallPrice, 2*(1+maxPressure)*price)
	usableShare := 1.0
	if slices.ContainsFunc(s.Vehicles, func(v policy.Vehicle) bool { return v.Outlet.MinKW > 0 }) {
		usableShare -= roundingShare
	}
	for k := range p.config.Network.Rows() {
		limit, perKW := g.Limits[k], 0.0
		for _, share := range limit.Shares {
			perKW = max(perKW, share.PerKW)
		}
		room := admm.Limit{Shares: limit.Shares, Bound: slices.Clone(limit.Bound), OverflowPrice: make([]float64, len(g.Hours))}
		for t, expected := range p.arrivals.row(k) {
			bound := limit.Bound[t]
			if left := min(bound-expected, usableShare*bound); t > 0 && left < bound && bound > 0 && !math.IsInf(bound, 1) {
				room.Bound[t], room.OverflowPrice[t] = max(left, 0), price/perKW*(1+min(expected/bound, maxPressure))
			}
		}
		frame.AddRow(plan.RowKey{Kind: plan.ReserveRow, Index: k}, room)
	}
	return price
}
