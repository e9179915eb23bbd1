package store

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/model"
)

var noon = time.Date(2026, 3, 2, 12, 0, 0, 0, time.UTC)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, dir string) *Store {
	t.Helper()
	s, err := Open(t.Context(), dir)
	must(t, err)
	t.Cleanup(func() { s.Close() })
	return s
}

// finished has every field set.
func finished(id int64) Session {
	start := noon.Add(time.Duration(id) * time.Hour)
	return Session{
		ID: id, Charger: "车位'; DROP TABLE sessions--", Connector: 2, Transaction: fmt.Sprint("t", id), StartKey: fmt.Sprint("k", id), Tag: "card",
		Received: start.Add(time.Millisecond), Started: start, Ended: start.Add(50 * time.Minute), StopReceived: true,
		FirstWh: new(0.0), LastWh: new(7250.0), ReadAt: start.Add(49 * time.Minute), EnergyKWh: 7.25, PeakKW: 11,
		Cost: 1, UncontrolledCost: 1.5, Request: model.Request{Source: model.SourceDriver, Departure: start.Add(2 * time.Hour), EnergyKWh: 9}, Mode: model.ModeBoost, Claim: "hash",
		Vehicle: "van", Priority: 2, DoubtfulKWh: 0.25,
	}
}

func TestSessionsComeBackAsTheyWereWritten(t *testing.T) {
	ctx, dir := t.Context(), filepath.Join(t.TempDir(), "a folder? 100% #1")
	running := Session{ID: 3, Charger: "cp", Connector: 1, Started: noon, Mode: model.ModeSmart}
	batch := &Batch{Sessions: []Session{finished(1), finished(2), running}}
	first := open(t, dir)
	must(t, first.Write(ctx, batch))
	must(t, first.Write(ctx, batch))
	must(t, first.Close())

	s, charger := open(t, dir), finished(1).Charger
	same := func(got any, err error) func(want any) {
		return func(want any) {
			t.Helper()
			if err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("got %+v, %v; want %+v", got, err, want)
			}
		}
	}
	same(s.OpenSessions(ctx))([]Session{running})
	same(s.EndedSessions(ctx, SessionFilter{}, 10, 0))([]Session{finished(2), finished(1)})
	same(s.EndedSessions(ctx, SessionFilter{}, 10, 1))([]Session{finished(1)})
	same(s.EndedSessions(ctx, SessionFilter{To: finished(2).Started}, 10, 0))([]Session{finished(1)})
	same(s.Totals(ctx, SessionFilter{From: noon}))(Totals{2, 14.5, 2, 3})
	same(s.LastSessionID(ctx))(int64(3))
	same(s.SessionByID(ctx, 4))((*Session)(nil))
	justBefore := []time.Time{finished(2).Started.Add(-time.Second)}
	same(s.FindSessions(ctx, &SessionQuery{Charger: charger, Transaction: "t1"}))([]Session{finished(1)})
	same(s.FindSessions(ctx, &SessionQuery{Charger: charger, StartKey: "k2"}))([]Session{finished(2)})
	same(s.FindSessions(ctx, &SessionQuery{Charger: charger, Connectors: []int{2}, Before: justBefore}))([]Session{finished(1)})
	same(s.FindSessions(ctx, &SessionQuery{charger, "k2", "t9", []int{0, 1, 2}, justBefore}))([]Session{finished(1), finished(2)})
	same(s.FindSessions(ctx, &SessionQuery{"another", "k2", "t1", []int{2}, justBefore}))([]Session(nil))
}

func TestOneProcessOwnsAFolder(t *testing.T) {
	dir := t.TempDir()
	first := open(t, dir)
	if _, err := Open(t.Context(), dir); !errors.Is(err, ErrInUse) {
		t.Errorf("a second Open gave %v", err)
	}
	must(t, first.Close())
	open(t, dir)
}

func TestADatabaseThatCannotBeUsedIsLeftAlone(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	_, err := s.writer.ExecContext(t.Context(), "INSERT INTO goose_db_version (version_id, is_applied) VALUES (9999, 1)")
	must(t, errors.Join(err, s.Close()))
	if _, err := Open(t.Context(), dir); !errors.Is(err, ErrNewer) {
		t.Errorf("a newer database gave %v", err)
	}

	path, rubbish := filepath.Join(dir, databaseFile), bytes.Repeat([]byte("not a database "), 500)
	must(t, os.WriteFile(path, rubbish, 0o600))
	if _, err := Open(t.Context(), dir); err == nil || !strings.Contains(err.Error(), databaseFile) {
		t.Errorf("a damaged database gave %v", err)
	}
	if after, _ := os.ReadFile(path); !bytes.Equal(after, rubbish) {
		t.Error("the damaged database was changed")
	}
}

func TestSecretsAreKeptAndPrivate(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	first, err := s.Secret(t.Context(), "a")
	must(t, errors.Join(err, s.Close()))
	s = open(t, dir)
	again, _ := s.Secret(t.Context(), "a")
	other, _ := s.Secret(t.Context(), "b")
	if len(first) < 26 || again != first || other == first {
		t.Errorf("secrets: %q, %q, %q", first, again, other)
	}
	for _, name := range []string{databaseFile, databaseFile + "-wal"} {
		info, err := os.Stat(filepath.Join(dir, name))
		must(t, err)
		if runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
			t.Errorf("%s has the mode %v", name, info.Mode())
		}
	}
}

func TestPruningKeepsWhatIsRecentAndEverySession(t *testing.T) {
	ctx, s, session := t.Context(), open(t, t.TempDir()), finished(0)
	session.ID = 1
	batch := &Batch{Sessions: []Session{session}}
	for i := range 6000 {
		batch.Readings = append(batch.Readings, Reading{At: noon.Add(time.Duration(i) * 100 * time.Millisecond), SessionID: 1, KW: new(1.0)})
	}
	for i := range 20 {
		batch.Minutes = append(batch.Minutes, Minute{At: noon.Add(time.Duration(i) * time.Minute), ChargingKW: float64(i)})
	}
	must(t, s.Write(ctx, batch))
	must(t, s.Prune(ctx, noon.Add(9*time.Minute)))
	var readings int
	must(t, s.readers.QueryRowContext(ctx, "SELECT count(*) FROM readings").Scan(&readings))
	minutes, err := s.Minutes(ctx, noon, time.Time{}, 10*time.Minute)
	must(t, err)
	want := []Minute{{At: noon, ChargingKW: 9}, {At: noon.Add(10 * time.Minute), ChargingKW: 14.5}}
	if kept, _ := s.SessionByID(ctx, 1); readings != 600 || !reflect.DeepEqual(minutes, want) || kept == nil {
		t.Errorf("%d readings, minutes %+v, session %v", readings, minutes, kept)
	}
}

func TestTheExportIsReadAsSessions(t *testing.T) {
	s, silent, formula := open(t, t.TempDir()), finished(2), finished(3)
	silent.PeakKW, silent.Request = 0, model.Request{}
	formula.Charger = "=1+1"
	must(t, s.Write(t.Context(), &Batch{Sessions: []Session{finished(1), silent, formula, {ID: 4, Started: noon}}}))
	var out bytes.Buffer
	must(t, s.ExportCSV(t.Context(), &out, SessionFilter{}, time.FixedZone("", 8*3600)))
	if strings.Contains(out.String(), ",=") {
		t.Errorf("a spreadsheet would run a formula in:\n%s", &out)
	}
	read, err := input.ReadSessions("export.csv", &out, input.Options{})
	must(t, err)
	got, want := read.List[0], finished(1)
	if len(read.List) != 3 || got.Charger != want.Charger || !got.Arrival.Equal(want.Started) || !got.Departure.Equal(want.Ended) ||
		got.EnergyKWh != want.EnergyKWh || got.MaxKW != want.PeakKW || !got.StatedDeparture.Equal(want.Request.Departure) ||
		got.StatedEnergyKWh != want.Request.EnergyKWh || read.List[1].StatedEnergyKWh != 0 {
		t.Errorf("read %+v", read.List)
	}
}

func TestTheSpellingsOfATagAddUpTogether(t *testing.T) {
	s, batch := open(t, t.TempDir()), &Batch{}
	for i, tag := range []string{"VID:00A0C914C829", "00:a0:c9:14:c8:29", "card", "CARD", "other"} {
		session := finished(int64(i + 1))
		session.Tag, session.EnergyKWh, session.Cost, session.UncontrolledCost = tag, float64(10-i), 0, 0
		batch.Sessions = append(batch.Sessions, session)
	}
	must(t, s.Write(t.Context(), batch))
	got, err := s.TotalsBy(t.Context(), ByTag, SessionFilter{}, 2, 0)
	want := []Group{{"00:a0:c9:14:c8:29", Totals{Sessions: 2, EnergyKWh: 19}}, {"CARD", Totals{Sessions: 2, EnergyKWh: 15}}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestStalledExportsHoldUpNoCharger(t *testing.T) {
	ctx, s := t.Context(), open(t, t.TempDir())
	batch := &Batch{}
	for id := range int64(200) {
		batch.Sessions = append(batch.Sessions, finished(id+1))
	}
	must(t, s.Write(ctx, batch))
	var exports sync.WaitGroup
	defer exports.Wait()
	for range maxReaders {
		out, in := io.Pipe()
		defer out.Close()
		exports.Go(func() { in.CloseWithError(s.ExportCSV(ctx, in, SessionFilter{}, time.UTC)) })
		_, err := out.Read(make([]byte, 1))
		must(t, err)
	}
	must(t, s.Write(ctx, &Batch{Sessions: []Session{finished(201)}}))
	if found, err := s.FindSessions(ctx, &SessionQuery{Charger: finished(1).Charger, StartKey: "k201"}); found == nil {
		t.Errorf("not found: %v", err)
	}
}

var victimDir = flag.String("victim", "", "write to this folder until killed")

func TestWhatWasAcknowledgedSurvivesAKill(t *testing.T) {
	if *victimDir != "" {
		s := open(t, *victimDir)
		for id := int64(1); ; id++ {
			must(t, s.Write(context.Background(), &Batch{Sessions: []Session{finished(id)}}))
			fmt.Println(id)
		}
	}
	dir := t.TempDir()
	victim := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$", "-victim="+dir)
	out, err := victim.StdoutPipe()
	must(t, errors.Join(err, victim.Start()))
	acknowledged := 0
	for lines := bufio.NewScanner(out); lines.Scan(); {
		if acknowledged++; acknowledged == 50 {
			if _, err := Open(t.Context(), dir); !errors.Is(err, ErrInUse) {
				t.Errorf("a second process got %v", err)
			}
			must(t, victim.Process.Kill())
		}
	}
	if victim.Wait() == nil || acknowledged < 50 {
		t.Fatalf("the writer ended by itself after %d writes", acknowledged)
	}
	totals, err := open(t, dir).Totals(t.Context(), SessionFilter{})
	if err != nil || totals.Sessions < acknowledged || totals.Sessions > acknowledged+1 {
		t.Errorf("%d writes were acknowledged, and %d are stored; error %v", acknowledged, totals.Sessions, err)
	}
}
