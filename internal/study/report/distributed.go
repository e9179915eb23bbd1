package report

import (
	"fmt"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

// Delivery is the energy in a plan agreed among agents, or in one agent's part of it.
type Delivery struct {
	Start, End                 time.Time
	Sessions, FullyServed      int
	RequestedKWh, DeliveredKWh float64
}

func (d *Delivery) record() record {
	return record{
		{"start", d.Start.Format(time.RFC3339)}, {"end", d.End.Format(time.RFC3339)}, {"sessions", d.Sessions},
		{"requested_kwh", d.RequestedKWh}, {"delivered_kwh", d.DeliveredKWh}, {"fully_served", d.FullyServed},
	}
}

func (d *Delivery) text() string {
	const moment = "2 Jan 2006 15:04"
	return paragraph("Plan for "+d.Start.Format(moment)+" to "+d.End.Format(moment+" -07:00")) + paragraph(fmt.Sprintf("%s of %s fully served, with %s of %s kWh.",
		table.Count(d.FullyServed), counted(d.Sessions, "session"), amount(d.DeliveredKWh), amount(d.RequestedKWh)))
}

// Agreement is all that a coordinator knows of a plan: totals.
type Agreement struct {
	Delivery
	Status                         admm.Status
	Objective, Gap                 float64
	EnergyCost, DemandCost, PeakKW float64
	Currency                       string
	Rounds, Agents, Attempts       int
	// SolveTime and the bytes are those of the last attempt, from the agents' keys to the plan's release.
	SolveTime          time.Duration
	BytesUp, BytesDown int
}

// Text is the plan's totals and its proof.
func (a *Agreement) Text() string {
	ending := "Agreed"
	if a.Status != admm.Optimal {
		ending = "Stopped early, with every limit held,"
	}
	return a.text() + paragraph(fmt.Sprintf(
		"%s among %s in %s s and %s. The objective is %s (energy %s, demand %s), proven within %.2g%% of the optimum. The peak is %s kW.",
		ending, counted(a.Agents, "agent"), table.Number(a.SolveTime.Seconds(), 3), counted(a.Rounds, "round"),
		table.Number(a.Objective, 2), table.Number(a.EnergyCost, 2), table.Number(a.DemandCost, 2), 100*a.Gap, amount(a.PeakKW)))
}

func (a *Agreement) record() record {
	return slices.Concat(record{
		{"status", string(a.Status)}, {"objective", a.Objective}, {"gap", a.Gap}, {"rounds", a.Rounds}, {"solve_seconds", a.SolveTime.Seconds()},
	}, a.Delivery.record(), record{
		{"currency", a.Currency}, {"energy_cost", a.EnergyCost}, {"demand_cost", a.DemandCost}, {"peak_kw", a.PeakKW},
		{"agents", a.Agents}, {"attempts", a.Attempts}, {"bytes_up", a.BytesUp}, {"bytes_down", a.BytesDown},
	})
}

// JSON has a plan's keys. Its one shortfall, if any, stands for all the sessions left short.
func (a *Agreement) JSON() any {
	shortfalls := []record{}
	if short := a.Sessions - a.FullyServed; short > 0 {
		shortfalls = append(shortfalls, record{{"sessions", short}, {"short_kwh", a.RequestedKWh - a.DeliveredKWh}})
	}
	return append(a.record(), field{"shortfalls", shortfalls})
}

// CSV has the totals in one row.
func (a *Agreement) CSV() *table.Table { return recordTable(a.record()) }

// Part is one agent's part of an agreed plan.
type Part struct {
	Delivery
	shortfalls []record
}

// Add counts a session and the energy planned for it.
func (p *Part) Add(session *model.Session, deliveredKWh float64) {
	p.Sessions++
	p.RequestedKWh += session.EnergyKWh
	p.DeliveredKWh += deliveredKWh
	if model.Served(session.EnergyKWh, deliveredKWh) {
		p.FullyServed++
		return
	}
	p.shortfalls = append(p.shortfalls, record{
		{"id", session.ID}, {"requested_kwh", session.EnergyKWh}, {"delivered_kwh", deliveredKWh}, {"short_kwh", session.EnergyKWh - deliveredKWh},
	})
}

// Text is the part's totals.
func (p *Part) Text() string {
	if len(p.shortfalls) > 0 {
		return p.text() + paragraph("--format json lists the sessions left short.")
	}
	return p.text()
}

// JSON has the part's totals and every shortfall.
func (p *Part) JSON() any {
	return append(p.record(), field{"shortfalls", p.shortfalls})
}

// CSV has the part's totals in one row.
func (p *Part) CSV() *table.Table { return recordTable(p.record()) }
