package sim

import (
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// tally adds up what the sessions drew.
type tally struct {
	result *Result
	// drewUntil is when each session last drew power.
	drewUntil []time.Time
}

func newTally(name string, sessions int) *tally {
	return &tally{&Result{Policy: name, Outcomes: make([]Outcome, sessions)}, make([]time.Time, sessions)}
}

// add books a row, of which the given share reached the vehicle. Each session's rows must come in order.
func (t *tally) add(row *Row, efficiency float64) {
	outcome, span := &t.result.Outcomes[row.Session], row.End.Sub(row.Start)
	kwh := row.KW * span.Hours()
	outcome.DeliveredKWh += kwh * efficiency
	outcome.Charging += span
	if !row.Start.Equal(t.drewUntil[row.Session]) {
		outcome.Starts++
	}
	t.drewUntil[row.Session] = row.End
	t.result.MeteredKWh += kwh
	t.result.Wear += kwh * row.KW
}

// close sums the outcomes up.
func (t *tally) close(sessions []model.Session) *Result {
	r := t.result
	for i := range sessions {
		outcome, wantedKWh := &r.Outcomes[i], sessions[i].EnergyKWh
		outcome.DeliveredKWh = min(outcome.DeliveredKWh, wantedKWh)
		if model.Served(wantedKWh, outcome.DeliveredKWh) {
			r.FullyServed++
		} else {
			outcome.ShortKWh = wantedKWh - outcome.DeliveredKWh
		}
		r.RequestedKWh += wantedKWh
		r.DeliveredKWh += outcome.DeliveredKWh
		r.Starts += outcome.Starts
		r.MeanChargingHours += outcome.Charging.Hours() / float64(len(sessions))
	}
	return r
}

// Measure takes the measures of a given schedule, which becomes the result's. Each session's rows must be in
// order. It neither checks limits nor finds the causes of shortfalls.
func Measure(scenario *Scenario, schedule []Row) *Result {
	tally, books := newTally("", len(scenario.Sessions)), newBooks(scenario)
	type change struct {
		kw   float64
		rows int
	}
	changes := map[int64]change{}
	for i := range schedule {
		row := &schedule[i]
		tally.add(row, 1)
		start, end := row.Start.UnixNano(), row.End.UnixNano()
		changes[start] = change{changes[start].kw + row.KW, changes[start].rows + 1}
		changes[end] = change{changes[end].kw - row.KW, changes[end].rows - 1}
	}
	instants := make([]int64, 0, len(changes))
	for instant := range changes {
		instants = append(instants, instant)
	}
	slices.Sort(instants)
	if len(instants) > 0 {
		books.beginBy(time.Unix(0, instants[0]))
	}

	var total change
	for i, instant := range instants {
		total = change{total.kw + changes[instant].kw, total.rows + changes[instant].rows}
		if total.rows == 0 {
			total.kw = 0
			continue
		}
		for from, end := time.Unix(0, instant), time.Unix(0, instants[i+1]); from.Before(end); {
			to := model.Earlier(from.Truncate(scenario.Slot).Add(scenario.Slot), end)
			books.charge(from, to, total.kw)
			from = to
		}
	}
	books.close(tally.result)
	tally.result.Schedule = schedule
	return tally.close(scenario.Sessions)
}
