package wire

import (
	"cmp"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/meter"
	"github.com/evenwatt/evenwatt/internal/live/core"
)

// MeterView is one meter as the installer sees it.
type MeterView struct {
	ID          string       `json:"id" doc:"grid, solar, or circuit: and a sub-panel's id."`
	Circuit     string       `json:"circuit,omitempty"`
	Model       string       `json:"model,omitempty"`
	Stale       bool         `json:"stale"`
	Problem     string       `json:"problem,omitempty" doc:"Why the last attempt to read it failed."`
	Reading     *LastReading `json:"reading,omitempty" doc:"The last one, corrected as the site file says."`
	Check       string       `json:"check" doc:"pending, confirmed, reversed, swapped, wrong_scale, blind or mismatched."`
	CheckLines  string       `json:"check_lines,omitempty" doc:"Those that are reversed or swapped, as in L1, L3."`
	CheckFactor float64      `json:"check_factor,omitempty" doc:"For wrong_scale, the meter's value over the true one."`
}

// LastReading has import positive, as is a solar meter's production.
type LastReading struct {
	At      time.Time   `json:"at"`
	KW      float64     `json:"kw"`
	Amps    *[3]float64 `json:"amps,omitempty"`
	LineKW  *[3]float64 `json:"line_kw,omitempty"`
	OtherKW *float64    `json:"other_kw,omitempty" doc:"The load beside the chargers'."`
}

// NewMeterViews lists the grid meter first.
func NewMeterViews(s *core.State) []MeterView {
	return convert(s.Meters, func(m *core.MeterView) MeterView {
		view := MeterView{
			ID: m.Config.ID(), Circuit: m.Config.Circuit, Model: m.Config.Model(), Stale: m.Stale, Problem: m.Failure,
			Check: cmp.Or(string(m.Finding.Fault), "pending"), CheckLines: m.Finding.LineNames(), CheckFactor: round(m.Finding.Factor),
		}
		if m.IsConfirmed {
			view.Check = "confirmed"
		}
		if !m.ReadAt.IsZero() {
			view.Reading = &LastReading{At: local(s.Site, m.ReadAt), KW: round(m.Reading.KW), Amps: roundKnown(m.Reading.Amps), LineKW: roundKnown(m.Reading.LineKW)}
			if !m.Config.Solar && m.Finding.Fault != meter.Reversed {
				view.Reading.OtherKW = new(round(m.OtherKW))
			}
		}
		return view
	})
}

func roundKnown(lines *[3]float64) *[3]float64 {
	if lines == nil {
		return nil
	}
	return new(roundLines(*lines))
}
