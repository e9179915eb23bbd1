package custom

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

// A rule is shown prices this far ahead, as the means of steps.
const priceSpan, priceStep = 24 * time.Hour, 15 * time.Minute

// Observation is what a rule may know. Its JSON is a released format, which docs/researcher.md describes.
type Observation struct {
	Time          time.Time      `json:"time"`
	Until         time.Time      `json:"until"`
	BaseKW        float64        `json:"base_kw"`
	Vehicles      []Vehicle      `json:"vehicles"`
	Limits        []Limit        `json:"limits"`
	Prices        []Price        `json:"prices"`
	DemandCharges []DemandCharge `json:"demand_charges"`
}

// Vehicle is one that is plugged in and takes energy. A zero Departure or NeedKWh was not stated.
type Vehicle struct {
	Session      int       `json:"-"`
	ID           string    `json:"id"`
	Driver       string    `json:"driver,omitempty"`
	Arrival      time.Time `json:"arrival"`
	Departure    time.Time `json:"departure,omitzero"`
	NeedKWh      float64   `json:"need_kwh,omitempty"`
	DeliveredKWh float64   `json:"delivered_kwh"`
	MinKW        float64   `json:"min_kw"`
	MaxKW        float64   `json:"max_kw"`
	Priority     float64   `json:"priority"`
}

// Limit holds while the sum of PerKW times power over the vehicles that it lists is at most Room.
type Limit struct {
	Name     string    `json:"name"`
	Room     float64   `json:"room"`
	Vehicles []int     `json:"vehicles"`
	PerKW    []float64 `json:"per_kw"`
}

// Price holds from the end of the one before it.
type Price struct {
	Until  time.Time `json:"until"`
	PerKWh float64   `json:"per_kwh"`
}

// DemandCharge is one that counts now.
type DemandCharge struct {
	PerKW  float64 `json:"per_kw"`
	PeakKW float64 `json:"peak_kw"`
}

type observer struct {
	network   *grid.Network
	sessionOf func(*policy.Vehicle) (int, string)
	room      []float64
}

func newObserver(network *grid.Network, sessionOf func(*policy.Vehicle) (int, string)) observer {
	return observer{network, sessionOf, make([]float64, len(network.Rows()))}
}

// describe shares no memory between its results, so that a rule may keep or change them.
func (b *observer) describe(o *policy.Observation) *Observation {
	local := b.network.Site().Local
	now := &Observation{Time: local(o.From), Until: local(o.To), BaseKW: o.BaseKW, Limits: b.limits(o), DemandCharges: []DemandCharge{}}
	for i := range o.Vehicles {
		v := &o.Vehicles[i]
		shown := Vehicle{
			Driver: v.Driver, Arrival: local(v.Arrival), DeliveredKWh: v.DeliveredKWh, MinKW: v.Outlet.MinKW, MaxKW: v.MaxKW, Priority: v.Priority,
		}
		shown.Session, shown.ID = b.sessionOf(v)
		if !v.Departure.IsZero() {
			shown.Departure = local(v.Departure)
		}
		if !math.IsInf(v.NeedKWh, 1) {
			shown.NeedKWh = v.NeedKWh
		}
		now.Vehicles = append(now.Vehicles, shown)
	}
	for from := o.From.Truncate(priceStep); from.Before(o.From.Add(priceSpan)); from = from.Add(priceStep) {
		price := Price{local(from.Add(priceStep)), o.Tariff.MeanPrice(from, from.Add(priceStep))}
		if last := len(now.Prices) - 1; last >= 0 && now.Prices[last].PerKWh == price.PerKWh {
			now.Prices = now.Prices[:last]
		}
		now.Prices = append(now.Prices, price)
	}
	for i := range o.Tariff.DemandCharges {
		if charge := &o.Tariff.DemandCharges[i]; o.Tariff.Counts(charge, o.From.Truncate(model.DemandWindow)) {
			shown := DemandCharge{charge.PricePerKW, charge.FreeKW}
			if i < len(o.PeaksKW) {
				shown.PeakKW = max(shown.PeakKW, o.PeaksKW[i])
			}
			now.DemandCharges = append(now.DemandCharges, shown)
		}
	}
	return now
}

// limits lists the finite rows that any of the vehicles loads.
func (b *observer) limits(o *policy.Observation) []Limit {
	b.network.Bounds(&o.Conditions, b.room)
	limits, places := []Limit{}, map[int]int{}
	for i := range o.Vehicles {
		for _, term := range b.network.Routes()[o.Vehicles[i].Outlet.Route] {
			if math.IsInf(b.room[term.Row], 1) {
				continue
			}
			if _, isListed := places[term.Row]; !isListed {
				places[term.Row] = len(limits)
				limits = append(limits, Limit{Name: b.network.Rows()[term.Row].Limit.String(), Room: b.room[term.Row]})
			}
			limit := &limits[places[term.Row]]
			limit.Vehicles, limit.PerKW = append(limit.Vehicles, i), append(limit.PerKW, term.PerKW)
		}
	}
	return limits
}
