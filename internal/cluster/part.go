package cluster

import (
	"io"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/plan"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/report"
)

// Part is one agent's part of a plan.
type Part struct {
	// sessions are those within the horizon, each with the energy that earlier horizons have left it wanting.
	sessions []model.Session
	vehicles []admm.Vehicle
	frame    *plan.Frame
	engine   *admm.Agent
}

func (p *Part) deliveredKWh(i int) float64 {
	return floats.Dot(p.engine.KW(i), p.frame.Grid.Hours[p.vehicles[i].First:][:p.vehicles[i].Slots])
}

// Summary sums the part up, with times on the coordinator's clock.
func (p *Part) Summary() *report.Part {
	edges := p.frame.Edges
	summary := &report.Part{Delivery: report.Delivery{Start: edges[0], End: edges[len(edges)-1]}}
	for i := range p.sessions {
		summary.Add(&p.sessions[i], p.deliveredKWh(i))
	}
	return summary
}

// WriteSchedule writes the CSV that a local plan would.
func (p *Part) WriteSchedule(w io.Writer, zone *time.Location) error {
	rows := study.Rows(p.frame.Edges, p.vehicles, p.engine.KW)
	return report.WriteSchedules(w, p.sessions, zone, report.Schedule{Policy: study.PlanName, Rows: rows})
}
