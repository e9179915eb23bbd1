package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/cluster/cohort"
	"github.com/evenwatt/evenwatt/internal/cluster/secagg"
	"github.com/evenwatt/evenwatt/internal/model"
)

var errOutOfTurn = errors.New("the coordinator sent nonsense: a question is out of turn, or does not fit the ones before")

// holder is an agent as a member of a cohort.
type holder struct {
	*Agent
	horizon horizon
	// earlierKWh is what plans for earlier horizons have given to stays that go on.
	earlierKWh map[stayKey]float64
	released   bool

	// The rest lasts for one attempt.
	roster cohort.Roster
	step   step
	part   *Part
	terms  admm.Terms
	signal admm.Signal
	sums   []float64
}

// horizon is what lasts through all attempts at one plan.
type horizon struct {
	start, end time.Time
	// sessions stay as first read: totals before and after a change would show it.
	sessions []model.Session
	// first is the cohort first answered in, and audited the last in which a plan may have been released.
	first, audited cohort.Roster
	delivered      *Part
}

type stayKey struct {
	id      string
	arrival int64
}

func keyOf(s *model.Session) stayKey { return stayKey{s.ID, s.Arrival.Unix()} }

func (h *holder) Begin(roster cohort.Roster) { h.roster, h.step = roster, 0 }

func (h *holder) Finished() bool { return h.released }

func (h *holder) Answer(ctx context.Context, question []byte) ([]float64, error) {
	if len(question) == 0 {
		return nil, errOutOfTurn
	}
	next, body := step(question[0]), question[1:]
	if next != h.step+1 && (next != stepSignal || h.step != stepSignal) {
		return nil, errOutOfTurn
	}
	h.step = next
	switch next {
	case stepBrief:
		if err := h.readBrief(body); err != nil {
			return nil, err
		}
		return []float64{float64(min(len(h.part.sessions), 1))}, nil
	case stepCensus:
		return h.census(), nil
	case stepTerms:
		return nil, h.readTerms(body)
	case stepSignal:
		if err := h.signal.UnmarshalBinary(body); err != nil {
			return nil, err
		}
		count := h.signal.SumCount(&h.terms)
		h.sums = slices.Grow(h.sums[:0], count)[:count]
		return h.sums, h.part.engine.Answer(ctx, &h.signal, h.sums)
	case stepAudit:
		h.horizon.audited = h.roster
		return h.audit(), nil
	case stepRelease:
		if err := h.Deliver(h.part); err != nil {
			return nil, err
		}
		h.released, h.horizon.delivered = true, h.part
		return nil, nil
	}
	return nil, errOutOfTurn
}

func (h *holder) readBrief(body []byte) error {
	var b brief
	if err := json.Unmarshal(body, &b); err != nil {
		return fmt.Errorf("the coordinator sent nonsense: %w", err)
	}
	frame, err := b.frame()
	if err != nil {
		return fmt.Errorf("the coordinator sent nonsense: %w", err)
	}
	if err := h.enter(&b); err != nil {
		return err
	}
	h.part = &Part{frame: frame}
	outside, cut := 0, 0
	for _, s := range h.horizon.sessions {
		switch {
		case !s.Departure.After(b.Start) || !s.Arrival.Before(b.End):
			outside++
			continue
		case s.Charger == "" && len(b.Chargers) > 0:
			return fmt.Errorf("session %q names no charger, and the coordinator's site needs one", s.ID)
		case s.Arrival.Before(b.Start) || s.Departure.After(b.End):
			cut++
		}
		s.EnergyKWh = max(s.EnergyKWh-h.earlierKWh[keyOf(&s)], 0)
		h.part.sessions = append(h.part.sessions, s)
	}
	if outside+cut > 0 {
		h.Log.Warn("not every stay lies within the horizon", "start", b.Start.Format(time.RFC3339), "end", b.End.Format(time.RFC3339),
			"left_out", outside, "cut_to_it", cut)
	}
	h.part.vehicles, err = frame.Vehicles(h.part.sessions)
	return err
}

// enter starts a new horizon, or checks that the cohort is one in which this horizon may be planned again. A
// coordinator that has restarted cannot know that.
func (h *holder) enter(b *brief) error {
	if old := &h.horizon; b.Start.Before(old.end) && b.End.After(old.start) {
		maybeReleased := old.audited.Leader != "" && old.audited.Leader != h.roster.Leader
		if h.roster.Required != old.first.Required || maybeReleased && h.roster.Everyone != old.audited.Everyone {
			return cohort.RefusedChangedCohort
		}
		return nil
	}
	sessions, err := h.Sessions()
	if err != nil {
		return err
	}
	if part := h.horizon.delivered; part != nil {
		earlierKWh := map[stayKey]float64{}
		for i := range part.sessions {
			if s := &part.sessions[i]; s.Departure.After(b.Start) {
				earlierKWh[keyOf(s)] = h.earlierKWh[keyOf(s)] + part.deliveredKWh(i)
			}
		}
		h.earlierKWh = earlierKWh
	}
	h.horizon = horizon{start: b.Start, end: b.End, sessions: sessions, first: h.roster}
	return nil
}

func (h *holder) census() []float64 {
	census := make([]float64, censusLength)
	for i := range h.part.sessions {
		census[censusSessions]++
		census[censusRequestedKWh] += h.part.sessions[i].EnergyKWh
		census[censusPowers+powerClass(h.part.vehicles[i].MaxKW)]++
	}
	return census
}

func (h *holder) readTerms(body []byte) (err error) {
	own := &h.part.frame.Grid.Terms
	h.terms = admm.Terms{}
	if json.Unmarshal(body, &h.terms) != nil || h.terms.Routes != own.Routes || !slices.Equal(h.terms.Hours, own.Hours) {
		return errOutOfTurn
	}
	h.part.engine, err = admm.NewAgent(&h.terms, h.part.vehicles)
	return err
}

// audit adds up the very numbers that Deliver will be given.
func (h *holder) audit() []float64 {
	slots := len(h.terms.Hours)
	audit := make([]float64, auditLoads+h.terms.Routes*slots)
	loads := audit[auditLoads:]
	for i := range h.part.vehicles {
		v := &h.part.vehicles[i]
		for j, kw := range h.part.engine.KW(i) {
			loads[int(v.Route)*slots+int(v.First)+j] += kw
		}
	}
	summary := h.part.Summary()
	audit[auditDeliveredKWh], audit[auditServed] = summary.DeliveredKWh, float64(summary.FullyServed)
	for cell, kw := range loads {
		loads[cell] = math.Ceil(kw/secagg.Resolution) * secagg.Resolution
	}
	return audit
}
