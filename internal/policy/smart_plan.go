package policy

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/plan"
)

const (
	// horizon bounds the look-ahead; a longer stay gets its share of energy within it.
	horizon = 4 * 24 * time.Hour
	// usableGap is the worst plan that is still followed when time runs out.
	usableGap = 0.02
	// surplusLife is how long a measured load below the expected one, such as a sunny spell's, is counted on.
	surplusLife = 2 * time.Hour
)

// replan solves for the vehicles present, and sets their courses.
func (p *smart) replan(ctx context.Context, s *Situation) error {
	outlook := plan.Outlook{
		Network: p.config.Network, Tariff: s.Tariff, Wear: p.config.Wear, Conditions: p.conditionsAhead(s),
		PeakKW: make([]float64, len(s.Tariff.DemandCharges)), WindowKWh: s.WindowKWh,
	}
	copy(outlook.PeakKW, s.PeaksKW)
	courses := make([]course, len(s.Vehicles))
	for i := range courses {
		courses[i] = newCourse(s, &s.Vehicles[i], p.config.Network.Site().Care)
		outlook.HighestKW = max(outlook.HighestKW, s.Vehicles[i].MaxKW)
	}
	frame, err := plan.NewFrame(&outlook, p.edges(s, courses))
	if err != nil {
		return err
	}
	p.forecast.update(p.config.Network, s, frame.Edges)
	roomPrice := p.leaveRoom(frame, &outlook)

	var warm plan.WarmStart
	if p.plan != nil {
		warm.Solution = p.plan.Solution
	}
	var stays []admm.Vehicle
	for i := range courses {
		for part, stay := range courses[i].stays(s.From) {
			if stay.EnergyKWh <= 0 {
				continue
			}
			earlier := -1
			if p.courses[i] != nil {
				earlier = p.courses[i].places[part]
			}
			courses[i].places[part] = len(stays)
			stays, warm.Places = append(stays, frame.Vehicle(stay)), append(warm.Places, earlier)
		}
	}
	solution, err := frame.Solve(ctx, stays, &warm, admm.Settings{Gap: K("gap", 1e-3), MaxRounds: int(K("rounds", 400))})
	if err != nil {
		return err
	}
	Solves++
	Rounds += solution.Rounds
	if solution.Status != admm.Optimal {
		Capped++
	}
	if solution.Status == admm.TimeLimit && solution.Gap > usableGap {
		return fmt.Errorf("no good plan was found in time: %w", context.DeadlineExceeded)
	}
	p.plan = newRoadmap(solution, s, courses, p.forecast.totalKW, roomPrice)
	for i := range courses {
		p.courses[i] = &courses[i]
	}
	return nil
}

// conditionsAhead extends the present conditions: the site's own series, corrected by what is measured now, a cap
// until it ends, and reserved load for as long as it may last.
func (p *smart) conditionsAhead(s *Situation) func(from, to time.Time) grid.Conditions {
	network := p.config.Network
	surpriseKW := s.BaseKW - network.Site().BaseKW(s.From, s.To)
	lasting := len(s.Reserved) - len(s.commitments)
	var reserved []grid.Draw
	return func(from, to time.Time) grid.Conditions {
		if from.Before(s.To) {
			return s.Conditions
		}
		c := network.Expected(from, to)
		if fade := from.Sub(s.From).Hours() / surplusLife.Hours(); surpriseKW > 0 {
			c.BaseKW += surpriseKW
		} else if fade < 1 {
			c.BaseKW += surpriseKW * (1 - fade)
		}
		if len(network.Site().BuildingKW)+len(network.Site().SolarKW) == 0 && surpriseKW > 0 {
			c.BaseAmps = s.BaseAmps
		}
		if s.CapUntil.IsZero() || from.Before(s.CapUntil) {
			c.CapKW = s.CapKW
		}
		reserved = append(reserved[:0], s.Reserved[:lasting]...)
		for i, until := range s.commitments {
			if from.Before(until) {
				reserved = append(reserved, s.Reserved[lasting+i])
			}
		}
		c.Reserved = reserved
		return c
	}
}

// edges cuts the time ahead into slots that grow with their distance. Near departures get edges of their own:
// within one slot the plan cannot see that several vehicles all need its first minutes.
func (p *smart) edges(s *Situation, courses []course) []time.Time {
	const nearEnds = 8
	last := s.To
	edges := []time.Time{s.From, s.To}
	for i := range courses {
		last = model.Later(last, courses[i].end)
		end := courses[i].end.Truncate(p.config.Slot)
		if end.After(s.To) && end.Sub(s.From).Hours() <= K("near", 1) && len(edges) < 2+nearEnds*int(K("nearn", 2)) && !slices.ContainsFunc(edges, end.Equal) {
			edges = append(edges, end)
		}
	}
	if s.CapUntil.After(s.To) && s.CapUntil.Before(last) {
		edges = append(edges, s.CapUntil)
	}
	for at := s.To; at.Before(last); {
		step := 3 * time.Hour
		switch ahead := at.Sub(s.From); {
		case ahead < time.Duration(K("q", 1)*float64(time.Hour)):
			step = model.DemandWindow
		case ahead < time.Duration(K("h", 3)*float64(time.Hour)):
			step = 2 * model.DemandWindow
		case ahead < 24*time.Hour:
			step = time.Hour
		}
		// Tariffs change on the local clock, which may be half an hour off the world's.
		_, seconds := s.Tariff.Local(at).Zone()
		offset := time.Duration(seconds) * time.Second
		if step <= p.config.Slot {
			step, offset = p.config.Slot, 0
		}
		at = at.Add(offset).Truncate(step).Add(step - offset)
		edges = append(edges, at)
	}
	slices.SortFunc(edges, time.Time.Compare)
	return slices.CompactFunc(edges, time.Time.Equal)
}

// leaveRoom puts a price on the part of each limit that later arrivals are expected to need, and returns it. It
// is more than waiting could save and less than a shortfall costs, so the plan waits only into room that is spare.
func (p *smart) leaveRoom(frame *plan.Frame, outlook *plan.Outlook) float64 {
	g := &frame.Grid
	price := K("kappa", 2) * (slices.Max(frame.ImportPrice) - slices.Min(g.Price) + g.Wear*outlook.HighestKW + p.typicalPrice)
	for _, charge := range outlook.Tariff.DemandCharges {
		price += charge.PricePerKW * K("kappad", 0.3)
	}
	slots := len(g.Hours)
	var prices []float64
	for k := range p.config.Network.Rows() {
		limit, expected := &g.Limits[k], p.forecast.rows[k*slots:(k+1)*slots]
		room := admm.Limit{Shares: limit.Shares}
		if limit.Bound[0] == model.Unlimited() && slices.Min(limit.Bound) == model.Unlimited() || slices.Max(expected) == 0 {
			room.Shares, room.Bound = nil, limit.Bound
			g.Limits = append(g.Limits, room)
			continue
		}
		perKW := 0.0
		for _, share := range limit.Shares {
			perKW = max(perKW, share.PerKW)
		}
		room.Bound, prices = make([]float64, slots), make([]float64, slots)
		for t := range slots {
			room.Bound[t] = max(limit.Bound[t]-K("safety", 1)*expected[t], 0)
			if expected[t] > 0 {
				prices[t] = price / perKW * (1 + K("grade", 0)*min(expected[t]/max(limit.Bound[t], 1e-9), 3))
			}
		}
		room.OverflowPrice = prices
		g.Limits = append(g.Limits, room)
	}
	g.ShortfallPrice = max(g.ShortfallPrice*K("m", 1), K("mk", 8)*price)
	g.ShortfallSpread = K("spread", 0.2)
	return price
}
