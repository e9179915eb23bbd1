package sim

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/plan"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/storage"
)

// leastDepartureMargin is how long before its departure smart means to have refilled a vehicle that it discharged.
const leastDepartureMargin = 30 * time.Minute

// discharging is how a run discharges vehicles: by smart's trader, by hindsight's plan, or, with neither, not at all.
type discharging struct {
	byTrader, byPlan bool
	trader           storage.Trader
	best             *plan.Result
}

// sales is what the trader remembers of a stay. Smart may refill a vehicle at a price as high as its energy was last
// sold at, as when it doubts the departure. Selling again would only lose more, so that vehicle is then held full.
type sales struct {
	hasSold, isHeldFull bool
	soldAtPerKWh        float64
}

// mayDischarge also keeps a vehicle plugged in once it is full. It takes a known departure, and no queue for chargers.
func (r *run) mayDischarge(session int) bool {
	if r.sessions[session].Discharge.MaxKW == 0 || r.scenario.Chargers != nil {
		return false
	}
	return r.discharging.byPlan || r.discharging.byTrader && !r.told[session].Departure.IsZero()
}

// plannedDischargeKW is what hindsight's plan has a vehicle give at an instant of its stay.
func (r *run) plannedDischargeKW(session int, at time.Time) float64 {
	frame, s := r.discharging.best.Frame, &r.sessions[session]
	slot := frame.Slot(at)
	present := model.Earlier(frame.Edges[slot+1], s.Departure).Sub(model.Later(frame.Edges[slot], s.Arrival))
	kw := r.discharging.best.KW(session)[slot-int(r.discharging.best.Vehicles[session].First)]
	return max(-kw, 0) * frame.Grid.Hours[slot] / present.Hours()
}

// possibleDischargeKW is the most that a vehicle can give for some hours.
func (r *run) possibleDischargeKW(stay *stay, hours float64) float64 {
	s, roundTrip := &r.sessions[stay.session], r.scenario.Network.Site().VehicleDischargeTerms().RoundTrip
	return min(s.Discharge.MaxKW, s.MaxKW, r.outlets[stay.session].MaxKW, r.usableKWh(stay)*roundTrip/hours)
}

func (r *run) usableKWh(stay *stay) float64 {
	s := &r.sessions[stay.session]
	return max(s.Discharge.SpareKWh+s.EnergyKWh-stay.needKWh, 0)
}

// offerDischarge shows the policy which vehicles stay only to discharge, and lets the others count on what
// hindsight's plan discharges now.
func (r *run) offerDischarge() {
	o := &r.observation
	for i := range r.plugged {
		stay := &r.plugged[i]
		if !r.mayDischarge(stay.session) {
			continue
		}
		if stay.needKWh <= policy.FullKWh {
			o.Vehicles[i].NeedKWh = 0
		}
		if r.discharging.byTrader {
			// Below 0, smart would take it for a vehicle that still lacks its first kWh.
			o.Vehicles[i].DeliveredKWh = max(r.sessions[stay.session].EnergyKWh-stay.needKWh, 0)
			continue
		}
		if kw := min(r.plannedDischargeKW(stay.session, o.From), r.possibleDischargeKW(stay, o.Hours())); kw > tinyKW {
			o.Reserved = append(o.Reserved, grid.Draw{Outlet: r.outlets[stay.session], KW: -kw})
		}
	}
}

// dischargeVehicles plays the vehicles that give energy to the site, adds them to the ledger, and returns that energy.
func (r *run) dischargeVehicles(slotStart, from, to time.Time, chargingKW float64) (kWh float64) {
	for i := range r.plugged {
		stay, v := &r.plugged[i], &r.observation.Vehicles[i]
		if !r.mayDischarge(stay.session) {
			continue
		}
		price := r.observation.Tariff.MeanPrice(from, to)
		if v.DrawnKW > 0 {
			stay.isHeldFull = stay.isHeldFull || stay.hasSold && price >= stay.soldAtPerKWh
			continue
		}
		session := &r.sessions[stay.session]
		row := Row{Session: stay.session, Start: from, End: model.Earlier(to, session.Departure)}
		hours := row.End.Sub(from).Hours()
		least, _ := r.ledger.RangeKW(&v.Outlet)
		kw := min(r.wantedDischargeKW(stay, v, from, to, chargingKW), r.possibleDischargeKW(stay, hours), -least)
		if kw <= tinyKW {
			continue
		}
		takenKWh := kw * hours / r.scenario.Network.Site().VehicleDischargeTerms().RoundTrip
		stay.needKWh += takenKWh
		stay.hasSold, stay.soldAtPerKWh = true, price
		v.DeliveredKWh -= takenKWh
		v.NeedKWh = statedNeedKWh(&r.told[stay.session], session.EnergyKWh-stay.needKWh)
		r.ledger.Add(&v.Outlet, -kw)
		r.books.giveBack(kw * hours)
		r.tally.result.Outcomes[stay.session].DeliveredKWh -= takenKWh
		r.tally.result.MeteredKWh -= kw * hours
		r.tally.result.Wear += kw * kw * hours
		if row.KW = -kw; !r.scenario.SkipSchedule {
			r.record(stay, &row, slotStart)
		}
		kWh, chargingKW = kWh+kw*hours, chargingKW-kw
	}
	return kWh
}

func (r *run) wantedDischargeKW(stay *stay, v *policy.Vehicle, from, to time.Time, chargingKW float64) float64 {
	if r.discharging.best != nil {
		return r.plannedDischargeKW(stay.session, from)
	}
	if stay.needKWh <= policy.FullKWh {
		v.NeedKWh = 0
	}
	if v.NeedKWh == model.Unlimited() || stay.isHeldFull {
		return 0
	}
	site, o := r.scenario.Network.Site(), r.storageObservation(from, to, r.observation.BaseKW, chargingKW)
	usableKWh := r.usableKWh(stay)
	if firstKWh := site.Care.FirstKWh; firstKWh > 0 {
		usableKWh = max(usableKWh-r.sessions[stay.session].Discharge.SpareKWh-firstKWh, 0)
	}
	empty := r.scenario.Network.NewLedger()
	empty.Reset(&r.observation.Conditions)
	roomKW, _ := empty.HeadroomKW(&v.Outlet)
	return r.discharging.trader.TargetKW(&o, &storage.Vehicle{
		Due: v.Departure.Add(-max(site.Care.DepartureMargin, leastDepartureMargin)), NeedKWh: v.NeedKWh, UsableKWh: usableKWh,
		ChargeKW: min(v.MaxKW, v.Outlet.MaxKW), DischargeKW: r.possibleDischargeKW(stay, to.Sub(from).Hours()),
		RoomKW: roomKW / float64(len(r.plugged)), Among: len(r.plugged),
	}, site.VehicleDischargeTerms())
}
