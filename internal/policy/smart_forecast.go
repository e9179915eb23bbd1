package policy

import (
	"sort"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
)

// forecast is the load that vehicles yet to arrive would bring if each charged at a steady rate: in every slot,
// the highest of the futures that history suggests. Whoever leaves that much room can serve them all.
type forecast struct {
	// rows has a value for each of the network's rows and each slot, slot running fastest.
	rows    []float64
	totalKW []float64

	futures          []future
	edges            []float64
	routeKW, oneRows []float64
}

func (f *forecast) update(network *grid.Network, s *Situation, edges []time.Time) {
	slots, routes := len(edges)-1, network.Routes()
	f.rows = zeroed(f.rows, len(network.Rows())*slots)
	f.totalKW = f.rows[grid.TotalRow*slots:][:slots]
	f.edges = f.edges[:0]
	for _, edge := range edges {
		f.edges = append(f.edges, edge.Sub(s.From).Hours())
	}
	f.futures = s.history.futures(network.Site(), s.From, edges[slots], f.futures)
	for _, future := range f.futures {
		if len(future.visits) == 0 {
			continue
		}
		f.routeKW, f.oneRows = zeroed(f.routeKW, len(routes)*slots), zeroed(f.oneRows, len(f.rows))
		origin := s.From.Add(-future.shift)
		for _, v := range future.visits {
			f.spread(f.routeKW[v.route*slots:], v.arrival.Sub(origin).Hours(), v.departure.Sub(origin).Hours(), future.weight*v.steadyKW())
		}
		for route, terms := range routes {
			for _, term := range terms {
				for t, kw := range f.routeKW[route*slots:][:slots] {
					f.oneRows[term.Row*slots+t] += term.PerKW * kw
				}
			}
		}
		for i, load := range f.oneRows {
			f.rows[i] = max(f.rows[i], load)
		}
	}
}

// spread adds power over a span to the slots' means. The first slot gets none: an arrival brings a new decision.
func (f *forecast) spread(meansKW []float64, from, to, kw float64) {
	for t := max(sort.SearchFloat64s(f.edges, from)-1, 1); t < len(f.edges)-1 && f.edges[t] < to; t++ {
		meansKW[t] += kw * (min(to, f.edges[t+1]) - max(from, f.edges[t])) / (f.edges[t+1] - f.edges[t])
	}
}
