package control

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/meter"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/model"
)

// runWith lets time pass, and tells the controller of the building every few seconds.
func (w *world) runWith(length time.Duration, tell func() core.Event) {
	w.t.Helper()
	for end := w.now.Add(length); w.now.Before(end); w.run(5 * time.Second) {
		w.must(w.c.Tell(tell()))
	}
}

// sdm630 reads a circuit whose other load is this many amperes on each line. Its currents have no sign, and each
// line's power is multiplied by its clamp's direction.
func (w *world) sdm630(id, circuit string, otherAmps float64, clamps [3]float64) func() core.Event {
	return func() core.Event {
		reading := meter.Reading{Amps: new([3]float64), LineKW: new([3]float64)}
		for line, chargers := range w.load(circuit, (*station).Drawn, 0).amps {
			amps := real(chargers) + otherAmps
			reading.Amps[line], reading.LineKW[line] = max(amps, -amps), clamps[line]*amps*phaseVolts/1000
			reading.KW += reading.LineKW[line]
		}
		return core.MeterRead{Meter: id, Reading: reading}
	}
}

var rightWay = [3]float64{1, 1, 1}

func (w *world) wantDrawnAmps(low, high float64) {
	w.t.Helper()
	wantBetween(w.t, "the current", w.stations[0].Drawn(1).Amps, low, high)
}

func TestARoofThatExportsGivesRoom(t *testing.T) {
	site := smallSite(20, "L1,L2,L3")
	site.Live.Meter = &model.Meter{WorstCaseKW: new(5.0)}
	w := started(t, site)
	w.check, w.pushesMeter = func() {}, false
	w.plug(0, hungry)
	w.runWith(10*time.Minute, w.sdm630("", "", -28, rightWay))
	w.wantDrawnAmps(32, 32)
}

func TestASubPanelsOtherLoadCounts(t *testing.T) {
	site := smallSite(100, "L1,L2,L3")
	root := site.Circuits[0].ID
	rated := func(amps float64) model.Rating { return model.Rating{MaxAmps: amps, MaxKW: model.Unlimited()} }
	site.Circuits = append(site.Circuits, model.Circuit{ID: "wing", Parent: root, Rating: rated(32)}, model.Circuit{ID: "shop", Parent: "wing", Rating: rated(40)})
	site.Chargers[0].Circuit = "shop"
	site.Live.Meters = []model.Meter{{Circuit: "shop", WorstCaseKW: new(24 * 3 * phaseVolts / 1000)}}
	w := started(t, site)
	w.plug(0, hungry)
	w.runWith(10*time.Minute, w.sdm630("circuit:shop", "shop", 10, rightWay))
	w.wantDrawnAmps(20, 22)
	wantBetween(t, "the grid connection's current", w.c.State().Circuits[0].Amps[0], 30, 32.1)
	w.runWith(10*time.Second, w.sdm630("circuit:shop", "shop", 18, rightWay))
	w.wantDrawnAmps(12, 14)
	w.run(time.Minute)
	w.wantDrawnAmps(7, 8)
	w.wantWarning(core.MeterStale, true)
}

func TestASolarMeterGivesRoomWhileItSpeaks(t *testing.T) {
	site := smallSite(10, "L1,L2,L3")
	site.Live.Meters = []model.Meter{{Solar: true}}
	w := started(t, site)
	w.check = func() {}
	w.plug(0, hungry)
	w.runWith(10*time.Minute, func() core.Event { return core.MeterRead{Meter: model.SolarMeter, Reading: meter.Reading{KW: 7}} })
	w.wantDrawnAmps(19, 20)
	w.run(time.Minute)
	w.wantDrawnAmps(10, 10)
}

func TestAReversedClampIsFoundAndNoLongerBelieved(t *testing.T) {
	for _, clamps := range [][3]float64{rightWay, {1, -1, 1}, {-1, -1, -1}} {
		site := smallSite(60, "L1,L2,L3")
		site.Live.Meter = &model.Meter{WorstCaseKW: new(50 * 3 * phaseVolts / 1000)}
		w := started(t, site)
		w.check, w.pushesMeter = func() {}, false
		read := w.sdm630("", "", 8, clamps)
		w.runWith(time.Minute, read)
		session := w.plug(0, hungry)
		w.runWith(2*time.Minute, read)
		w.must(w.c.RemoteStop(w.ctx, session))
		w.runWith(time.Minute, read)
		found := w.c.State().Meters[0]
		if found.IsConfirmed != (clamps == rightWay) || found.Finding.Lines != [3]bool{clamps[0] < 0, clamps[1] < 0, clamps[2] < 0} {
			t.Fatalf("%v: got %+v", clamps, found)
		}
		w.wantWarning(core.MeterSuspect, clamps != rightWay)
		w.wantWarning(core.MeterStale, false)
		if entitled := w.c.State().Circuits[0].EntitledAmps[0]; (entitled >= 50) != (clamps != rightWay) {
			t.Errorf("%v: %g A are counted", clamps, entitled)
		}
	}
}

func TestTheContactDimsAcrossARestartAndWhenSilent(t *testing.T) {
	site := smallSite(32, "L1,L2,L3")
	site.Live.Section14a = &model.Section14a{Contact: &model.Contact{File: "pin"}}
	w := started(t, site)
	w.plug(0, hungry)
	contact := func(e core.ContactRead) func() core.Event { return func() core.Event { return e } }
	closed, open, silent := contact(core.ContactRead{Signals: true}), contact(core.ContactRead{}), contact(core.ContactRead{Err: errors.New("no answer")})
	w.runWith(time.Minute, open)
	w.wantDrawnAmps(32, 32)
	w.runWith(10*time.Second, closed)
	w.wantDrawnAmps(6, 6)
	w.runWith(time.Minute, closed)
	w.restart()
	w.connect(w.stations...)
	w.run(20 * time.Minute)
	w.wantDrawnAmps(6, 6)
	w.runWith(time.Minute, open)
	w.wantDrawnAmps(7, 15)
	w.runWith(6*time.Minute, open)
	w.wantDrawnAmps(32, 32)

	w.runWith(time.Minute, silent)
	w.wantWarning(core.ContactSilent, true)
	w.wantDrawnAmps(32, 32)
	w.runWith(2*time.Minute, silent)
	w.wantDrawnAmps(6, 6)

	documents, err := w.disk.Documents(w.ctx, core.DimmingKind)
	if w.must(err); len(documents) != 2 {
		t.Fatalf("got the records %v", documents)
	}
	slices.SortFunc(documents, func(a, b store.Document) int { return strings.Compare(a.Name, b.Name) })
	var first core.Dimming
	w.must(json.Unmarshal([]byte(documents[0].JSON), &first))
	wantBetween(t, "the minutes recorded", first.Until.Sub(first.From).Minutes(), 21, 22)
	wantBetween(t, "the seconds until the limit was met", first.MetAt.Sub(first.From).Seconds(), 0, 60)
	wantBetween(t, "the highest draw", first.HighestKW, 4, 4.2)
}
