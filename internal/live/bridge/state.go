package bridge

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/web/wire"
	"github.com/evenwatt/evenwatt/internal/model"
)

// These payloads are flat and have every key, null where there is no value, which is what templates handle best.
// They hold nothing that identifies a driver.

type siteState struct {
	ChargingKW   float64             `json:"charging_kw"`
	BaseKW       float64             `json:"base_kw"`
	LimitKW      *float64            `json:"limit_kw"`
	MonthPeakKW  float64             `json:"month_peak_kw"`
	PricePerKWh  *float64            `json:"price_per_kwh"`
	DeliveredKWh float64             `json:"delivered_kwh"`
	Sessions     int                 `json:"sessions"`
	Section14a   bool                `json:"section_14a"`
	OwnLimitKW   *float64            `json:"own_limit_kw"`
	Limits       []wire.OutsideLimit `json:"limits"`
	Warnings     []string            `json:"warnings"`
}

func newSiteState(s *core.State) siteState {
	state := siteState{
		ChargingKW: round(s.ChargingKW), BaseKW: round(s.BaseKW), MonthPeakKW: round(s.MonthPeakKW), DeliveredKWh: round(s.Counters.DeliveredKWh),
		Section14a: s.IsDimmed(), Limits: wire.NewOutsideLimits(s), Warnings: []string{},
	}
	if s.LimitKW != model.Unlimited() {
		state.LimitKW = new(round(s.LimitKW))
	}
	if !s.IsPriceAssumed {
		state.PricePerKWh = new(math.Round(s.PricePerKWh*1e6) / 1e6)
	}
	for _, limit := range s.Limits {
		if limit.Source == ownSource && limit.ID == ownLimitID {
			state.OwnLimitKW = &limit.MaxKW
		}
	}
	for i := range s.Outlets {
		if s.Outlets[i].Session != nil {
			state.Sessions++
		}
	}
	for i, warning := range s.Warnings {
		if i == 0 || warning.Code != s.Warnings[i-1].Code {
			state.Warnings = append(state.Warnings, string(warning.Code))
		}
	}
	return state
}

type outletState struct {
	Status       string            `json:"status"`
	KW           float64           `json:"kw"`
	DeliveredKWh float64           `json:"delivered_kwh"`
	Session      *int64            `json:"session"`
	Mode         *model.Mode       `json:"mode"`
	Reason       *model.ReasonCode `json:"reason"`
	Departure    *time.Time        `json:"departure"`
	EnergyKWh    *float64          `json:"energy_kwh"`
	Finish       *time.Time        `json:"finish"`
	ShortKWh     *float64          `json:"short_kwh"`
	SoCPercent   *float64          `json:"soc_percent"`
}

func newOutletState(site *model.Site, o *core.OutletState) outletState {
	state, s := outletState{Status: wire.Status(o)}, o.Session
	if s == nil {
		return state
	}
	state.KW, state.DeliveredKWh, state.ShortKWh = round(s.KW), round(s.EnergyKWh), new(round(s.ShortfallKWh))
	state.Session, state.Mode, state.Reason = &s.ID, &s.Mode, &s.Reason.Code
	state.Departure, state.Finish = moment(site, s.Request.Departure), moment(site, s.Finish.Truncate(time.Minute))
	if s.Request.EnergyKWh > 0 {
		state.EnergyKWh = new(round(s.Request.EnergyKWh))
	}
	if s.SoCPercent.Known {
		state.SoCPercent = new(round(s.SoCPercent.Number))
	}
	return state
}

func moment(site *model.Site, t time.Time) *time.Time {
	if t.IsZero() {
		return nil
	}
	return new(site.Local(t).Truncate(time.Second))
}

// round keeps noise from being published. Adding 0 turns −0 into 0.
func round(value float64) float64 { return math.Round(value*100)/100 + 0 }
