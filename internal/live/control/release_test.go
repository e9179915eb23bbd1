package control

import (
	"compress/gzip"
	"database/sql"
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"
	"time"
)

const database = "evenwatt.db"

// The databases of later formats hold what only a whole server stores, so package server writes and tests those.
func TestTheDatabaseOfTheFirstReleaseOpens(t *testing.T) {
	w, dir := newWorld(t, smallSite(40, threePhase, threePhase), nil), t.TempDir()
	file, err := os.Open(filepath.Join("testdata", "v1.db.gz"))
	w.must(err)
	packed, err := gzip.NewReader(file)
	w.must(err)
	data, err := io.ReadAll(packed)
	path := filepath.Join(dir, database)
	w.must(errors.Join(err, file.Close(), os.WriteFile(path, data, 0o600)))
	onFolder(dir)(w)
	w.advance(22 * time.Minute)
	w.boot()

	state, running, ended := w.c.State(), w.session(0), w.ended()
	if running.Request.EnergyKWh != 100 || running.Claim != "driver" || state.TemporaryLimit().MaxKW != 50 || len(ended) != 1 {
		t.Fatalf("running %+v, ended %+v, limit %+v", running.Session, ended, state.Limits)
	}
	wantBetween(t, "the finished session's energy", ended[0].EnergyKWh, 7.3, 7.4)
	wantBetween(t, "the month's peak", state.MonthPeakKW, 21, 22.2)
	wantBetween(t, "the current that the chargers were granted", state.Circuits[0].EntitledAmps[0], 31.99, 32.01)
	db, err := sql.Open("sqlite", path)
	w.must(err)
	defer db.Close()
	var readings int
	w.must(db.QueryRowContext(w.ctx, "SELECT count(*) FROM readings WHERE session_id = ?", ended[0].ID).Scan(&readings))
	past, err := w.c.History(w.ctx, time.Time{}, w.now, time.Minute)
	w.must(err)
	if readings != 40 || len(past) != 21 {
		t.Errorf("%d readings and %d minutes", readings, len(past))
	}
}
