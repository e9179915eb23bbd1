package control

import (
	"compress/gzip"
	"errors"
	"flag"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/model"
)

// A release that changes what is stored adds a fixture with -write-fixture NAME. None is ever rewritten.
var newFixture = flag.String("write-fixture", "", "write the database of this release to testdata/NAME.db.gz")

const database = "evenwatt.db"

// Fixtures hold these from the second on.
var (
	fixtureVehicle = model.Vehicle{
		ID: "van", Name: "Van 1", Tags: []string{"04AB"}, BatteryKWh: 80, Priority: 2, Margin: 20 * time.Minute,
		Timetable: model.Timetable{Trips: []model.Trip{{Days: 0b0111110, Minute: 360, AwayMinutes: 600, EnergyKWh: 40, SoCPercent: 90}}},
	}
	fixtureLimit = model.Limit{ID: "works", Source: model.LimitOperator, Circuit: "main", MaxKW: 20, From: monday.Add(5 * time.Hour), Until: monday.Add(6 * time.Hour)}
)

func writeFixture(t *testing.T, path string) {
	dir := t.TempDir()
	w := started(t, smallSite(40, threePhase, threePhase), onFolder(dir))
	w.plug(1, hungry)
	w.run(20 * time.Minute)
	w.stations[1].Unplug(1)
	id := w.plugAndAsk(0, 100, time.Hour)
	w.must(w.c.Do(w.ctx, core.Claim{Session: id, Claim: "driver"}))
	w.must(w.c.Do(w.ctx, core.SetLimit{Limit: model.Limit{Source: model.LimitOperator, MaxKW: 50, Until: w.now.Add(time.Hour)}}))
	w.must(w.c.Do(w.ctx, core.PutVehicles{Vehicles: []model.Vehicle{fixtureVehicle}}))
	w.must(w.c.Do(w.ctx, core.SetLimit{Limit: fixtureLimit}))
	w.run(time.Minute)
	w.must(w.config.Store.Close())

	data, err := os.ReadFile(filepath.Join(dir, database))
	w.must(errors.Join(err, os.MkdirAll("testdata", 0o755)))
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	w.must(err)
	packed := gzip.NewWriter(file)
	_, err = packed.Write(data)
	w.must(errors.Join(err, packed.Close(), file.Close()))
}

func TestTheDatabaseOfEveryReleaseOpens(t *testing.T) {
	if *newFixture != "" {
		writeFixture(t, filepath.Join("testdata", *newFixture+".db.gz"))
	}
	fixtures, _ := filepath.Glob(filepath.Join("testdata", "*.db.gz"))
	if len(fixtures) == 0 {
		t.Fatal("no fixtures")
	}
	for _, path := range fixtures {
		w, dir := newWorld(t, smallSite(40, threePhase, threePhase), nil), t.TempDir()
		file, err := os.Open(path)
		w.must(err)
		packed, err := gzip.NewReader(file)
		w.must(err)
		data, err := io.ReadAll(packed)
		w.must(errors.Join(err, file.Close(), os.WriteFile(filepath.Join(dir, database), data, 0o600)))
		onFolder(dir)(w)
		w.advance(22 * time.Minute)
		w.boot()

		state, running, ended := w.c.State(), w.session(0), w.ended()
		if running.Request.EnergyKWh != 100 || running.Claim != "driver" || state.TemporaryLimit().MaxKW != 50 || len(ended) != 1 {
			t.Fatalf("%s: running %+v, ended %+v, limit %+v", path, running.Session, ended, state.Limits)
		}
		wantBetween(t, "the finished session's energy", ended[0].EnergyKWh, 7.3, 7.4)
		wantBetween(t, "the month's peak", state.MonthPeakKW, 21, 22.2)
		wantBetween(t, "the current that the chargers were granted", state.Circuits[0].EntitledAmps[0], 31.99, 32.01)
		readings, err := w.config.Store.Readings(w.ctx, &ended[0])
		w.must(err)
		past, err := w.c.History(w.ctx, time.Time{}, w.now, time.Minute)
		w.must(err)
		if len(readings) != 40 || len(past) != 21 {
			t.Errorf("%s: %d readings and %d minutes", path, len(readings), len(past))
		}
		if filepath.Base(path) == "v1.db.gz" {
			continue
		}
		if van := state.Fleet.Vehicles.ByID("van"); !reflect.DeepEqual(van, &fixtureVehicle) || !slices.Contains(state.Limits, fixtureLimit) {
			t.Errorf("%s: the vehicle is %+v, and the limits are %+v", path, van, state.Limits)
		}
		if visits, err := w.disk.Documents(w.ctx, visitKind); err != nil || len(visits) != 1 {
			t.Errorf("%s: the forecasts have %d visits: %v", path, len(visits), err)
		}
	}
}
