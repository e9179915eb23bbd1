package sim

import (
	"slices"
	"sort"
	"time"

	"github.com/evenwatt/evenwatt/internal/forecast"
	"github.com/evenwatt/evenwatt/internal/model"
)

// past tells the forecasts what the site has seen by now, and nothing more.
type past struct {
	forecast *forecast.Site
	// measuredUntil is how far building load and solar power have been told.
	measuredUntil time.Time
	// parked lists, by departure, the vehicles that want no more energy and have not been reported gone.
	parked []parked
	// repriceAt is when more of the market's prices are published.
	repriceAt time.Time
}

type parked struct {
	id        string
	departure time.Time
	kwh       float64
	full      bool
}

func (p *past) park(v parked) {
	at := sort.Search(len(p.parked), func(i int) bool { return p.parked[i].departure.After(v.departure) })
	p.parked = slices.Insert(p.parked, at, v)
}

// observe describes the site as it is known at an instant, and returns how long that holds at most.
func (r *run) observe(now, slotEnd time.Time) (until time.Time) {
	p, o, site := &r.past, &r.observation, r.scenario.Network.Site()
	for ; len(p.parked) > 0 && !p.parked[0].departure.After(now); p.parked = p.parked[1:] {
		p.forecast.End(p.parked[0].id, p.parked[0].departure, p.parked[0].kwh, p.parked[0].full)
	}
	if r.foresees {
		o.Conditions, o.BaseKnown = r.scenario.Network.Expected(now, slotEnd), true
		return slotEnd
	}
	if len(r.scenario.Tariff.Prices) > 0 && !now.Before(p.repriceAt) {
		o.Tariff, p.repriceAt = forecast.Published(r.scenario.Tariff, now)
	}
	p.measureUntil(site, now)
	// A meter shows the value in force, so each new value brings a decision.
	until = model.Earlier(nextValue(site.BuildingKW, now, slotEnd), nextValue(site.SolarKW, now, slotEnd))
	o.Conditions, o.SolarKW = r.scenario.Network.Expected(now, until), site.SolarKW.Mean(now, until)
	o.To = slotEnd
	return until
}

// measureUntil also tells what the series hold from before the first session: the site's meter saw that too.
func (p *past) measureUntil(site *model.Site, now time.Time) {
	if len(site.BuildingKW)+len(site.SolarKW) == 0 {
		return
	}
	from := model.Later(p.measuredUntil, now.Add(-forecast.LoadSpan))
	for _, series := range [...]model.Series{site.BuildingKW, site.SolarKW} {
		first, _ := series.Span()
		from = model.Later(from, first)
	}
	for p.measuredUntil = now; from.Before(now); {
		to := model.Earlier(from.Truncate(model.DemandWindow).Add(model.DemandWindow), now)
		p.forecast.Measure(from, to, site.BuildingKW.Mean(from, to), site.SolarKW.Mean(from, to))
		from = to
	}
}

// nextValue is when a series next takes another value, or limit if that is sooner.
func nextValue(series model.Series, now, limit time.Time) time.Time {
	i := sort.Search(len(series), func(i int) bool { return series[i].End.After(now) })
	switch {
	case i == len(series):
		return limit
	case series[i].Start.After(now):
		return model.Earlier(series[i].Start, limit)
	}
	return model.Earlier(series[i].End, limit)
}
