package control

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/input/inputtest"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
	"github.com/evenwatt/evenwatt/internal/model"
)

// yard has two 50 kW chargers behind 50 kW.
const yard = `
timezone: UTC
failsafe_after: 1h
circuits: [{id: main, max_kw: 50}]
charger_defaults: {wiring: dc, max_kw: 50}
chargers: [{id: cp0}, {id: cp1}]
`

func siteOf(t testing.TB, text string) *model.Site {
	t.Helper()
	site, _, err := inputtest.ParseSite("site.yaml", []byte(text), input.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return site
}

// atEvening starts the clock at 18:00 on Monday.
func atEvening(w *world) {
	w.now = monday.Truncate(24 * time.Hour).Add(18 * time.Hour)
	for _, s := range w.stations {
		w.build(s, func(*virtual.Config) {})
	}
}

// runUntil passes time in long strides, until the clock next shows a time.
func (w *world) runUntil(clock string) {
	w.t.Helper()
	for w.settle(); w.now.Format("15:04") != clock; w.settle() {
		w.advance(5 * time.Minute)
	}
}

func (w *world) readiness(vehicle string) core.Readiness {
	w.t.Helper()
	rows := w.c.State().Fleet.Readiness
	i := slices.IndexFunc(rows, func(r core.Readiness) bool { return r.Vehicle != nil && r.Vehicle.ID == vehicle })
	if i < 0 {
		w.t.Fatalf("%s has no departure", vehicle)
	}
	return rows[i]
}

func (w *world) wantVerdict(vehicle string, verdict core.Verdict, cause core.Cause) {
	w.t.Helper()
	if r := w.readiness(vehicle); r.Verdict != verdict || r.Cause != cause {
		w.t.Errorf("at %s, %s is %s (%s), want %s (%s)", w.now.Format("15:04"), vehicle, r.Verdict, r.Cause, verdict, cause)
	}
}

func van(tag string) virtual.Vehicle { return virtual.Vehicle{Tag: tag, EnergyWh: 1e6} }

func TestATimetableAsksAndAPersonOverrulesIt(t *testing.T) {
	w := started(t, siteOf(t, yard+`
tags: [staff]
vehicles: [{id: van, tags: ["VID:00A0C914C829"], departs: [{at: "06:30", energy_kwh: 40}]}]
`), atEvening, withTariff(cheapHours(1, 5, 0.1)))
	id := w.plug(0, van("00a0c914c829"))
	timetabled := model.Request{Source: model.SourceTimetable, Departure: w.now.Add(12*time.Hour + 30*time.Minute), EnergyKWh: 40}
	wantRequest := func(want model.Request) {
		t.Helper()
		if s := w.session(0); s.Vehicle != "van" || s.Request.Source != want.Source || !s.Request.Departure.Equal(want.Departure) || s.Request.EnergyKWh != want.EnergyKWh {
			t.Errorf("the session of %q has %+v, want %+v", s.Vehicle, s.Request, want)
		}
	}
	wantRequest(timetabled)
	w.wantVerdict("van", core.OnTrack, "")

	own := core.SetRequest{Session: id, Request: model.Request{Source: model.SourceDriver, Departure: w.now.Add(10 * time.Hour), EnergyKWh: 20}}
	if err := w.c.Do(w.ctx, core.SetDriverRequest{SetRequest: own}); !errors.Is(err, core.ErrUnseenRequest) {
		t.Errorf("a driver who has not seen the timetable's request got %v", err)
	}
	w.must(w.c.Do(w.ctx, core.SetDriverRequest{SetRequest: own, Seen: core.RequestVersion(timetabled)}))
	w.runUntil("18:10")
	wantRequest(own.Request)
	w.must(w.c.Do(w.ctx, core.SetRequest{Session: id}))
	wantRequest(timetabled)

	w.runUntil("00:55")
	wantBetween(t, "the energy before the cheap hours", w.kwh(0), 0, 2)
	w.runUntil("03:00")
	w.stations[0].Unplug(1)
	w.settle()
	w.plug(1, van("VID:00A0C914C829"))
	w.runUntil("06:25")
	wantBetween(t, "the energy at both chargers", w.kwh(0)+w.kwh(1), 39.9, 44)
	w.stations[1].Unplug(1)
	w.settle()
	w.wantVerdict("van", core.Ready, core.Unplugged)
}

func TestAMissingVehicleIsAnnounced(t *testing.T) {
	w := started(t, siteOf(t, yard+`vehicles: [{id: van, tags: [card], departs: [{at: "06:00", returns: "19:00", energy_kwh: 100}]}]`), atEvening)
	w.wantVerdict("van", core.Away, "")
	w.runUntil("19:35")
	w.wantVerdict("van", core.Missing, core.NotPluggedIn)
	w.wantWarning(core.VehicleMissing, true)
	w.runUntil("03:55")
	w.wantWarning(core.VehicleNotReady, false)
	w.runUntil("04:05")
	w.wantVerdict("van", core.NotReady, core.NotPluggedIn)
	w.plug(0, van("card"))
	w.wantVerdict("van", core.NotReady, core.TooLittleTime)
	w.wantWarning(core.VehicleNotReady, true)
	w.wantWarning(core.VehicleMissing, false)
	wantBetween(t, "the shortfall", w.readiness("van").ShortKWh, 4, 6)
}

func TestPriorityDecidesWhoGoesShort(t *testing.T) {
	w := started(t, siteOf(t, yard+`
vehicle_defaults: {departs: [{at: "22:00", energy_kwh: 150}]}
vehicles: [{id: plain, bay: cp0}, {id: urgent, bay: cp1, priority: 2}]
`), atEvening)
	plain := w.plug(0, van("a"))
	w.plug(1, van("b"))
	w.wantVerdict("urgent", core.OnTrack, "")
	w.wantVerdict("plain", core.NotReady, core.TooLittlePower)
	w.must(w.c.Do(w.ctx, core.SetPriority{Session: plain, Priority: 3}))
	w.runUntil("22:00")
	wantBetween(t, "the energy of the one that was put first", w.kwh(0), 149.5, 152)
	wantBetween(t, "the other's", w.kwh(1), 45, 51)
}

func TestAnAdoptedCardOutlivesARestartAndAChangedFile(t *testing.T) {
	const listed = yard + "tags: [staff]\nvehicles: [{id: van, tags: [old], departs: [{at: \"06:00\", energy_kwh: %d}]}]"
	w := started(t, siteOf(t, fmt.Sprintf(listed, 40)), atEvening, onSQLite)
	w.plug(0, van("new"))
	if unknown := w.c.State().Fleet.UnknownTags; len(unknown) != 1 || unknown[0].Tag != "new" {
		t.Fatalf("the unknown tags are %+v", unknown)
	}
	w.must(w.c.Do(w.ctx, core.AdoptTag{Vehicle: "van", Tag: "new"}))
	if err := w.c.Do(w.ctx, core.AdoptTag{Vehicle: "other", Tag: "NEW"}); !errors.Is(err, core.ErrInvalid) {
		t.Errorf("a second owner got %v", err)
	}
	w.config.Site = siteOf(t, fmt.Sprintf(listed, 55))
	w.restart()
	w.connect(w.stations...)
	w.plug(1, van("new"))
	if s := w.session(1); s.Vehicle != "van" || s.Mode != model.ModeSmart || s.Request.EnergyKWh != 55 {
		t.Errorf("the session is %+v", s.Session)
	}
	w.must(w.c.Do(w.ctx, core.DeleteVehicle{ID: "van"}))
	w.restart()
	if tags := w.c.State().Fleet.Vehicles.ByID("van").Tags; !slices.Equal(tags, []string{"old"}) {
		t.Errorf("returned to the file's, the van has the tags %q", tags)
	}
}

func TestAStandingAnswerHoldsOnlyForALikeVisit(t *testing.T) {
	w := started(t, siteOf(t, yard), atEvening, onSQLite)
	w.must(w.c.Do(w.ctx, core.KeepAnswer{Session: w.plugAndAsk(0, 12, 2*time.Hour), Keep: true}))
	w.stations[0].Unplug(1)
	w.runUntil("20:30")
	w.restart()
	w.connect(w.stations...)
	for _, c := range []struct {
		clock   string
		wantKWh float64
	}{{"21:00", 0}, {"17:00", 12}} {
		w.runUntil(c.clock)
		w.plug(1, hungry)
		if request := w.session(1).Request; request.EnergyKWh != c.wantKWh || c.wantKWh > 0 && request.Departure.Sub(w.now) != 3*time.Hour {
			t.Errorf("at %s the request is %+v", c.clock, request)
		}
		w.stations[1].Unplug(1)
		w.settle()
	}
	w.runUntil("17:10")
	w.plug(0, hungry)
	w.plug(1, hungry)
	if s := w.session(1); s.Request.EnergyKWh != 0 || s.Driver.Standing != nil {
		t.Errorf("a tag that is in use twice at once kept its answer: %+v", s.Request)
	}
}

func TestAVehicleThatLeftLateIsAwaitedAgain(t *testing.T) {
	w := started(t, siteOf(t, yard+`vehicles: [{id: van, tags: [card], departs: [{at: "19:00", returns: "22:00", energy_kwh: 10}]}]`), atEvening)
	w.plug(0, van("card"))
	w.runUntil("19:45")
	w.stations[0].Unplug(1)
	w.settle()
	w.wantVerdict("van", core.Away, "")
	w.runUntil("22:35")
	w.wantVerdict("van", core.Missing, core.NotPluggedIn)
}
