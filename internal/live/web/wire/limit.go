package wire

import (
	"cmp"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/model"
)

// OutsideLimit is a limit that does not come from the site file.
type OutsideLimit struct {
	Source       string    `json:"source" doc:"Who set it: operator, feeder, section_14a, or a caller's own name."`
	ID           string    `json:"id,omitempty" doc:"Absent for the temporary limit and a feeder's."`
	KW           float64   `json:"kw"`
	From         time.Time `json:"from,omitzero"`
	Until        time.Time `json:"until,omitzero" doc:"Absent while it lasts until it is lifted."`
	Circuit      string    `json:"circuit,omitempty" doc:"Absent for the whole site."`
	ChargersOnly bool      `json:"chargers_only,omitempty"`
}

// NewOutsideLimits lists those in force or to come, the earliest first.
func NewOutsideLimits(s *core.State) []OutsideLimit {
	limits := convert(s.Limits, func(l *model.Limit) OutsideLimit {
		return OutsideLimit{string(l.Source), l.ID, round(l.MaxKW), local(s.Site, l.From), local(s.Site, l.Until), l.Circuit, l.ChargersOnly}
	})
	slices.SortStableFunc(limits, func(a, b OutsideLimit) int { return cmp.Or(a.From.Compare(b.From), cmp.Compare(a.KW, b.KW)) })
	return limits
}

// Section14a is the state of a German grid operator's signal, with its record.
type Section14a struct {
	Configured bool      `json:"configured" doc:"The site file has section_14a. The API works without it too."`
	Active     bool      `json:"active"`
	KW         float64   `json:"kw" doc:"What the chargers keep during a signal that names no power of its own."`
	Records    []Dimming `json:"records" doc:"Newest first."`
}

// Dimming is one time for which the chargers were dimmed.
type Dimming struct {
	From      time.Time `json:"from"`
	Until     time.Time `json:"until,omitzero" doc:"Absent while it lasts."`
	Inputs    []string  `json:"inputs" doc:"What gave the signal: contact, silent_contact, api or mqtt."`
	KW        float64   `json:"kw"`
	MetAt     time.Time `json:"met_at,omitzero" doc:"When the chargers' draw from the grid was first within the limit. Absent if it never was."`
	HighestKW *float64  `json:"highest_kw,omitempty" doc:"The most that they drew from the grid from then on."`
}

// NewSection14a takes records that are oldest first.
func NewSection14a(s *core.State, records []core.Dimming) *Section14a {
	dimmings := convert(records, func(d *core.Dimming) Dimming {
		dimming := Dimming{From: local(s.Site, d.From), Until: local(s.Site, d.Until), Inputs: d.Inputs, KW: round(d.MaxKW), MetAt: local(s.Site, d.MetAt)}
		if !d.MetAt.IsZero() {
			dimming.HighestKW = &d.HighestKW
		}
		return dimming
	})
	slices.Reverse(dimmings)
	return &Section14a{Configured: s.Site.Live.Section14a != nil, Active: s.IsDimmed(), KW: s.Site.DimmedKW(), Records: dimmings}
}
