package cluster

import (
	"errors"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/cluster/cohort"
	"github.com/evenwatt/evenwatt/internal/model"
)

var noon = time.Date(2026, 4, 1, 12, 0, 0, 0, time.UTC)

func newHolder() *holder {
	return &holder{Agent: &Agent{
		Log:     slog.New(slog.DiscardHandler),
		Deliver: func(*Part) error { return nil },
		Sessions: func() ([]model.Session, error) {
			return []model.Session{{ID: "a", Arrival: noon, Departure: noon.Add(time.Hour), EnergyKWh: 1, MaxKW: 2}}, nil
		},
	}}
}

// questions are those of a whole attempt at the hour from start on.
func questions(t testing.TB, start time.Time) [][]byte {
	brief, briefErr := stepBrief.with(briefOf(&model.Site{}, start, start.Add(time.Hour), time.Hour))
	terms, termsErr := stepTerms.with(admm.Terms{Hours: []float64{1}, Price: []float64{1}, ShortfallPrice: 9, ShortfallSpread: 1, Routes: 1})
	signal, signalErr := new(admm.Signal).MarshalBinary()
	if err := errors.Join(briefErr, termsErr, signalErr); err != nil {
		t.Fatal(err)
	}
	return [][]byte{brief, {byte(stepCensus)}, terms, append([]byte{byte(stepSignal)}, signal...), {byte(stepAudit)}, {byte(stepRelease)}}
}

func attempt(t testing.TB, h *holder, roster cohort.Roster, questions [][]byte) error {
	h.Begin(roster)
	for _, question := range questions {
		if _, err := h.Answer(t.Context(), question); err != nil {
			return err
		}
	}
	return nil
}

func TestAnAgentKeepsToItsCohort(t *testing.T) {
	first := cohort.Roster{Leader: "one", Everyone: "abcd", Required: "abc"}
	for name, c := range map[string]struct {
		answered int
		again    cohort.Roster
		later    time.Duration
		refuses  bool
	}{
		"the same under a new coordinator":        {5, cohort.Roster{Leader: "two", Everyone: "abcd", Required: "abc"}, 0, false},
		"without a required agent":                {1, cohort.Roster{Leader: "one", Everyone: "abd", Required: "ab"}, 0, true},
		"with a further agent":                    {1, cohort.Roster{Leader: "two", Everyone: "abcde", Required: "abce"}, 0, true},
		"another cohort, half an hour later":      {1, cohort.Roster{Leader: "two", Everyone: "ab", Required: "ab"}, 30 * time.Minute, true},
		"another cohort, in the next horizon":     {6, cohort.Roster{Leader: "one", Everyone: "ab", Required: "ab"}, time.Hour, false},
		"another cohort, with nothing said yet":   {0, cohort.Roster{Leader: "one", Everyone: "ab", Required: "ab"}, 0, false},
		"without an optional agent":               {5, cohort.Roster{Leader: "one", Everyone: "abc", Required: "abc"}, 0, false},
		"without one that may have left, planned": {5, cohort.Roster{Leader: "two", Everyone: "abc", Required: "abc"}, 0, true},
	} {
		h := newHolder()
		if err := attempt(t, h, first, questions(t, noon)[:c.answered]); err != nil {
			t.Fatal(err)
		}
		err := attempt(t, h, c.again, questions(t, noon.Add(c.later))[:1])
		if errors.Is(err, cohort.RefusedChangedCohort) != c.refuses || !c.refuses && err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestNoPlanIsTakenWithoutAnAudit(t *testing.T) {
	h, q := newHolder(), questions(t, noon)
	if err := attempt(t, h, cohort.Roster{}, append(q[:4:4], q[5])); !errors.Is(err, errOutOfTurn) || h.Finished() {
		t.Errorf("got %v", err)
	}
}

func TestTheBriefLeavesOutPasswords(t *testing.T) {
	site := &model.Site{Chargers: []model.Charger{{ID: "a", MaxKW: model.Unlimited(), Live: model.LiveCharger{Password: "hunter2"}}}}
	if data, err := stepBrief.with(briefOf(site, noon, noon.Add(time.Hour), time.Hour)); err != nil || strings.Contains(string(data), "hunter2") {
		t.Errorf("%v: %s", err, data)
	}
}

// FuzzQuestion replaces one question of an attempt. An agent may refuse it, but must not panic.
func FuzzQuestion(f *testing.F) {
	for i, question := range questions(f, noon) {
		f.Add(uint8(i), question)
	}
	f.Fuzz(func(t *testing.T, place uint8, question []byte) {
		h, q := newHolder(), questions(t, noon)
		q[int(place)%len(q)] = question
		if err := attempt(t, h, cohort.Roster{}, q); (err == nil) != h.Finished() {
			t.Errorf("finished is %v after %v", h.Finished(), err)
		}
	})
}
