package plan

import (
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

// withStorage lets the vehicles of the sessions that allow it discharge, and appends the site's batteries to them.
// It adds the rows that discharge needs to the frame.
func (f *Frame) withStorage(tariff *model.Tariff, sessions []model.Session, vehicles []admm.Vehicle) []admm.Vehicle {
	site, firstBattery := f.network.Site(), len(vehicles)
	for i := range sessions {
		if allowed, v := sessions[i].Discharge, &vehicles[i]; allowed.MaxKW > 0 && v.MaxKW > 0 {
			terms := site.VehicleDischargeTerms()
			v.Storage = &admm.Storage{DischargeKW: min(allowed.MaxKW, v.MaxKW), SpareKWh: allowed.SpareKWh, RoundTrip: terms.RoundTrip}
			v.Storage.DischargeCost = slices.Repeat([]float64{terms.WearPerKWh}, int(v.Slots))
		}
	}
	for i := 0; i < len(site.Batteries) && len(f.BaseKW) > 0; i++ {
		vehicles = append(vehicles, f.battery(&site.Batteries[i], f.network.BatteryOutlet(i)))
	}
	var routes []int
	roundTrip, wearPerKWh := 1.0, 0.0
	for i := range vehicles {
		if s := vehicles[i].Storage; s != nil {
			routes = append(routes, int(vehicles[i].Route))
			roundTrip, wearPerKWh = min(roundTrip, s.RoundTrip), max(wearPerKWh, s.DischargeCost[0])
		}
	}
	if routes == nil {
		return vehicles
	}
	f.Grid.Storage = true
	// A kWh may now reach a vehicle through storage, with losses and wear.
	f.Grid.ShortfallPrice = f.Grid.ShortfallPrice/roundTrip + 2*wearPerKWh
	f.addExportPrice(tariff)
	lowestPrice := f.lowestPrices(f.addExportLimits(routes))
	for i := range vehicles {
		if v := &vehicles[i]; v.Storage != nil {
			for j, cost := range v.Storage.DischargeCost {
				v.Storage.DischargeCost[j] = max(cost, admm.LeastDischargeCost(lowestPrice[int(v.First)+j], v.Storage.RoundTrip))
			}
		}
	}
	f.addOverloadRelief(vehicles, firstBattery)
	return vehicles
}

// battery converts from the energy in the cells to the energy that the site must supply to put it there.
func (f *Frame) battery(b *model.Battery, outlet *grid.Outlet) admm.Vehicle {
	perSoC := b.CapacityKWh / b.OneWay()
	v := f.Vehicle(Stay{From: f.Edges[0], To: f.Edges[len(f.Edges)-1], EnergyKWh: (1 - b.StartSoC) * perSoC, MaxKW: b.MaxKW, Route: outlet.Route, Priority: 1})
	v.Storage = &admm.Storage{
		DischargeKW: b.MaxKW, SpareKWh: (b.StartSoC - b.MinSoC) * perSoC, RoundTrip: b.RoundTrip,
		DischargeCost: slices.Repeat([]float64{b.WearPerKWh}, int(v.Slots)), Stationary: true,
	}
	return v
}

// addExportPrice makes discharge beyond the building's load earn only the export price. addSolar has done so for
// the slots with a surplus.
func (f *Frame) addExportPrice(tariff *model.Tariff) {
	export := admm.Limit{Bound: make([]float64, len(f.BaseKW)), OverflowPrice: make([]float64, len(f.BaseKW))}
	for route := range f.Grid.Routes {
		export.Shares = append(export.Shares, admm.Share{Route: route, PerKW: -1})
	}
	for t, kw := range f.BaseKW {
		if kw >= 0 {
			export.Bound[t], export.OverflowPrice[t] = kw, max(f.ImportPrice[t]-tariff.ExportPerKWh, 0)
		}
	}
	f.AddRow(RowKey{Kind: ExportPriceRow}, export)
}

// addExportLimits reports whether the site has any.
func (f *Frame) addExportLimits(routes []int) (limited bool) {
	conditions := make([]grid.Conditions, len(f.BaseKW))
	for t := range conditions {
		conditions[t] = f.network.Expected(f.Edges[t], f.Edges[t+1])
	}
	for k, row := range f.network.ExportRows(routes) {
		limit := admm.Limit{Bound: make([]float64, len(conditions))}
		for t := range conditions {
			limit.Bound[t] = f.network.ExportBound(&row, &conditions[t])
		}
		if math.IsInf(slices.Min(limit.Bound), 1) {
			continue
		}
		for i, route := range row.Routes {
			limit.Shares = append(limit.Shares, admm.Share{Route: route, PerKW: row.PerKW[i]})
		}
		f.AddRow(RowKey{ExportRow, k}, limit)
		limited = true
	}
	return limited
}

// lowestPrices is, for each slot, the lowest price at which wasting energy there could be paid for. Where export
// is limited that may be another slot's, since waste is then a way to make room for what that slot pays to take.
// The day before and the day after are looked at.
func (f *Frame) lowestPrices(exportIsLimited bool) []float64 {
	const day = 24 * time.Hour
	export := &f.Grid.Limits[slices.Index(f.Rows, RowKey{Kind: ExportPriceRow})]
	lowest := make([]float64, len(f.BaseKW))
	// byDay has an extra day at each end.
	byDay := make([]float64, f.offsets[len(lowest)]/day+3)
	for t := range lowest {
		lowest[t] = f.Grid.Price[t] - export.OverflowPrice[t]
		byDay[f.offsets[t]/day+1] = min(byDay[f.offsets[t]/day+1], lowest[t])
	}
	for t := 0; exportIsLimited && t < len(lowest); t++ {
		lowest[t] = slices.Min(byDay[f.offsets[t]/day:][:3])
	}
	return lowest
}

// addOverloadRelief has batteries hold a limit that the building alone would break, before they serve any vehicle.
// These rows are soft, since the batteries may be too small.
func (f *Frame) addOverloadRelief(vehicles []admm.Vehicle, firstBattery int) {
	if firstBattery == len(vehicles) || slices.Max(f.BaseKW) <= 0 {
		return
	}
	priority := 1.0
	for i := range vehicles {
		priority = max(priority, vehicles[i].Priority)
	}
	pricePerKWh := 2 * priority * f.Grid.ShortfallPrice
	relief, room := make([]admm.Limit, len(f.network.Rows())), make([]float64, len(f.network.Rows()))
	for t := range f.BaseKW {
		conditions := f.network.Expected(f.Edges[t], f.Edges[t+1])
		f.network.Room(&conditions, room)
		for _, battery := range vehicles[firstBattery:] {
			for _, term := range f.network.Routes()[battery.Route] {
				if limit := &relief[term.Row]; room[term.Row] < 0 {
					if limit.Bound == nil {
						*limit = admm.Limit{Shares: f.Grid.Limits[term.Row].Shares, Bound: make([]float64, len(f.BaseKW)), OverflowPrice: make([]float64, len(f.BaseKW))}
					}
					limit.Bound[t], limit.OverflowPrice[t] = room[term.Row], pricePerKWh/term.PerKW
				}
			}
		}
	}
	for k, limit := range relief {
		if limit.Bound != nil {
			f.AddRow(RowKey{ReliefRow, k}, limit)
		}
	}
}

// BatteryKW is the mean power that the site's b-th battery draws in each slot. It is negative while it discharges.
func (r *Result) BatteryKW(b int) []float64 {
	if len(r.Frame.BaseKW) == 0 {
		return nil
	}
	return r.KW(len(r.Vehicles) + b)
}

// StoredKW is the rate at which a power fills the i-th vehicle, measured like its need.
func (s *Solution) StoredKW(i int, kw float64) float64 {
	if kw < 0 {
		return kw / s.Vehicles[i].Storage.RoundTrip
	}
	return kw
}
