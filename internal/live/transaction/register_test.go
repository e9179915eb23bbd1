package transaction

import (
	"math"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/model"
)

type admitAll struct{}

func (admitAll) Admits(string) bool         { return true }
func (admitAll) TransactionID(id int64) int { return int(id) }

// bench is a 22 kW charger with every session that it has had.
type bench struct {
	Charger
	now      time.Time
	totals   Totals
	sessions map[int64]store.Session
	doubts   []Doubt
}

func newBench() *bench {
	b := &bench{Charger: Charger{ID: "cp", MaxKW: 22}, now: time.Date(2026, 3, 2, 8, 0, 0, 0, time.UTC), sessions: map[int64]store.Session{}}
	b.Grow(1)
	return b
}

func (b *bench) apply(message func(*Update)) {
	var stored []store.Session
	for _, s := range b.sessions {
		stored = append(stored, s)
	}
	u := b.Update(Env{Now: b.now, Tariff: model.FlatTariff(0.2), Authority: admitAll{}, Totals: &b.totals}, stored)
	message(u)
	for _, s := range u.Sessions() {
		b.sessions[s.ID] = s.Session
	}
	if u.Doubt != "" {
		b.doubts = append(b.doubts, u.Doubt)
	}
}

// visit runs a session at 10 kW, with a register value every six minutes: 1 kWh apart if all is well. The ids are
// those of the readings and the stop. It returns the most energy that the session was ever trusted to have.
func (b *bench) visit(registersWh []float64, withPower bool, idAt func(step int) string) (mostTrustedKWh float64) {
	b.apply(func(u *Update) {
		u.Start(ocpp.Start{Outlet: 1, At: b.now, Tag: "card", EnergyWh: ocpp.Known(registersWh[0])})
	})
	for step, wh := range registersWh[1:] {
		b.now = b.now.Add(6 * time.Minute)
		if step == len(registersWh)-2 {
			b.apply(func(u *Update) { u.Stop(ocpp.Stop{Transaction: idAt(step), At: b.now, EnergyWh: ocpp.Known(wh)}) })
			break
		}
		reading := ocpp.Reading{At: b.now, EnergyWh: ocpp.Known(wh), PowerW: ocpp.Value{Number: 10e3, Known: withPower}}
		b.apply(func(u *Update) {
			u.Meter(ocpp.Meter{Outlet: 1, Transaction: idAt(step), Readings: []ocpp.Reading{reading}})
		})
		mostTrustedKWh = max(mostTrustedKWh, b.Running(1).TrustedKWh())
	}
	b.now = b.now.Add(time.Minute)
	return mostTrustedKWh
}

func TestRegistersAreCheckedAgainstRatedAndReportedPower(t *testing.T) {
	const life = 15_800_000
	for name, c := range map[string]struct {
		wh                   []float64
		withoutPower         bool
		wantKWh, doubtfulKWh float64
		doubt                Doubt
	}{
		"sound":                        {wh: []float64{life, life + 1e3, life + 2e3, life + 3e3, life + 4e3, life + 5e3}, wantKWh: 5},
		"a passing zero":               {wh: []float64{life, life + 1e3, 0, life + 3e3, life + 4e3, life + 5e3}, wantKWh: 5},
		"updated only at the stop":     {wh: []float64{life, life, life, life, life + 4e3}, withoutPower: true, wantKWh: 4},
		"counts from 0 in between":     {wh: []float64{life, 1e3, 2e3, 3e3, 4e3, life + 5e3}, wantKWh: 5},
		"a zero at the start":          {wh: []float64{0, life + 1e3, life + 2e3, life + 3e3, life + 4e3, life + 5e3}, wantKWh: 5, doubt: Rebased},
		"a zero at the stop":           {wh: []float64{life, life + 1e3, life + 2e3, life + 3e3, 0}, wantKWh: 3},
		"a huge spike":                 {wh: []float64{life, life + 1e3, 1<<32 - 1, life + 3e3, life + 4e3, life + 5e3}, wantKWh: 5, doubt: Implausible},
		"a huge stop":                  {wh: []float64{life, life + 1e3, life + 2e3, 1<<32 - 1}, wantKWh: 2, doubt: Implausible},
		"a small spike":                {wh: []float64{life, life + 1e3, life + 40e3, life + 3e3, life + 4e3, life + 5e3}, wantKWh: 5, doubt: Jumped},
		"a small jump that stays":      {wh: []float64{life, life + 1e3, life + 42e3, life + 43e3, life + 44e3}, wantKWh: 44, doubtfulKWh: 40, doubt: Jumped},
		"a meter that is replaced":     {wh: []float64{life, life + 1e3, life + 2e3, 7e6, 7e6 + 1e3, 7e6 + 2e3}, wantKWh: 5, doubt: Rebased},
		"a reset to zero":              {wh: []float64{life, life + 1e3, life + 2e3, life + 3e3, 1e3, 2e3, 3e3}, wantKWh: 6, doubt: Rebased},
		"readings in kWh":              {wh: []float64{life, 15801, 15802, 15803, 15804, life + 5e3}, wantKWh: 5, doubt: WrongUnit},
		"start and stop in kWh":        {wh: []float64{15800, life + 1e3, life + 2e3, life + 3e3, life + 4e3, 15805}, wantKWh: 5, doubt: WrongUnit},
		"all in kWh":                   {wh: []float64{15800, 15801, 15802, 15803, 15804, 15805}, wantKWh: 5, doubt: WrongUnit},
		"all in mWh":                   {wh: []float64{1e9, 1e9 + 1e6, 1e9 + 2e6, 1e9 + 3e6, 1e9 + 4e6}, wantKWh: 4, doubt: WrongUnit},
		"all in mWh, with no power":    {wh: []float64{1e9, 1e9 + 1e6, 1e9 + 2e6, 1e9 + 3e6, 1e9 + 4e6}, withoutPower: true, wantKWh: 4, doubt: WrongUnit},
		"a register that stands still": {wh: []float64{life, life, life, life, life, life, life}, doubt: Lagging},
	} {
		b := newBench()
		mostTrustedKWh := b.visit(c.wh, !c.withoutPower, func(int) string { return "1" })
		s, isDoubted := b.sessions[1], len(b.doubts) > 0
		if math.Abs(s.EnergyKWh-c.wantKWh) > 1e-6 || math.Abs(s.DoubtfulKWh-c.doubtfulKWh) > 1e-6 || math.Abs(s.Cost-0.2*c.wantKWh) > 1e-6 {
			t.Errorf("%s: %g kWh, %g of them doubtful, for %g; want %g and %g", name, s.EnergyKWh, s.DoubtfulKWh, s.Cost, c.wantKWh, c.doubtfulKWh)
		}
		if isDoubted != (c.doubt != "") || isDoubted && b.doubts[len(b.doubts)-1] != c.doubt {
			t.Errorf("%s: the doubts are %q, want %q", name, b.doubts, c.doubt)
		}
		if mostTrustedKWh > float64(len(c.wh)) {
			t.Errorf("%s: %g kWh were once trusted, which could have ended the charge", name, mostTrustedKWh)
		}
	}
}

func TestAWrongFirstRegisterIsRepairedFromTheLastSession(t *testing.T) {
	b := newBench()
	b.visit([]float64{9e6, 9e6 + 1e3}, true, func(int) string { return "1" })
	b.visit([]float64{0, 9e6 + 2e3}, true, func(int) string { return "2" })
	if got := b.sessions[2].EnergyKWh; got != 1 {
		t.Errorf("the second session has %g kWh, want 1", got)
	}
}

func (b *bench) read(id string, wh, watts float64) {
	reading := ocpp.Reading{At: b.now, EnergyWh: ocpp.Known(wh), PowerW: ocpp.Known(watts)}
	b.apply(func(u *Update) { u.Meter(ocpp.Meter{Outlet: 1, Transaction: id, Readings: []ocpp.Reading{reading}}) })
}

func TestARepairedFirstRegisterSurvivesARestart(t *testing.T) {
	b := newBench()
	b.visit([]float64{9e6, 9e6 + 1e3}, true, func(int) string { return "1" })
	b.apply(func(u *Update) { u.Start(ocpp.Start{Outlet: 1, At: b.now, Tag: "card", EnergyWh: ocpp.Known(0)}) })
	b.now = b.now.Add(10 * time.Minute)
	b.read("2", 9e6+1e3, 0)
	b.Resume(b.sessions[2])
	for _, wh := range []float64{9e6 + 1100, 9e6 + 1200} {
		b.now = b.now.Add(36 * time.Second)
		b.read("2", wh, 10e3)
	}
	if got := b.sessions[2].EnergyKWh; got != 0.2 {
		t.Errorf("the session has %g kWh, want 0.2", got)
	}
}

func TestReadingsUnderAStoppedSessionsIDBeginWhereItEnded(t *testing.T) {
	b := newBench()
	b.visit([]float64{9e6, 9e6 + 1e3}, true, func(int) string { return "1" })
	b.read("1", 9e6+1100, 10e3)
	if got := b.sessions[2].EnergyKWh; got != 0.1 {
		t.Errorf("the new session has %g kWh, want 0.1", got)
	}
}

func TestATransactionMayChangeItsID(t *testing.T) {
	const huge = "9223372036854775807"
	b := newBench()
	b.visit([]float64{0, 1e3, 2e3, 3e3}, true, func(step int) string { return []string{"1", huge, huge}[step] })
	b.visit([]float64{3e3, 4e3, 5e3, 6e3}, true, func(int) string { return huge })
	b.visit([]float64{6e3, 9e3}, true, func(int) string { return huge })
	for id, s := range b.sessions {
		if len(b.sessions) != 3 || s.EnergyKWh != 3 || s.Tag != "card" || !s.StopReceived {
			t.Errorf("session %d of %d is %+v", id, len(b.sessions), s)
		}
	}
}
