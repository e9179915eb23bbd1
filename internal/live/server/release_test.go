package server

import (
	"compress/gzip"
	"crypto/sha256"
	"database/sql"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/model"
)

// A release that changes what is stored adds a fixture with -write-fixture NAME. A released one is never rewritten.
var newFixture = flag.String("write-fixture", "", "write NAME.db.gz and NAME.json to "+fixtureFolder)

// fixtureFolder also holds the first format's database, which package control tests.
const fixtureFolder = "../control/testdata"

// fixture goes with a database, and holds what is needed to carry on from it.
type fixture struct {
	Now       time.Time `json:"now"`
	PricesURL string    `json:"prices_url"`
	// DriverPath is the link on a printed code, and DriverCookie is that of the phone which has claimed its session.
	DriverPath   string `json:"driver_path"`
	DriverCookie string `json:"driver_cookie"`
	// LoggedIn and LoggedOut are the cookies of two logins.
	LoggedIn  string `json:"logged_in"`
	LoggedOut string `json:"logged_out"`
	// Shown is what the program that wrote the database showed right afterwards, without a restart.
	Shown any `json:"shown"`
}

// storedParts select each table, and each kind of document.
func storedParts() []string {
	parts := []string{"sessions WHERE ended_at = 0", "sessions WHERE ended_at != 0", "readings", "site_minutes"}
	for _, kind := range append(core.DocumentKinds(), "secret", "visit", "logouts", pricesKind, notificationsKind) {
		if kind != "temporary_limit" { // Only the first format has it.
			parts = append(parts, fmt.Sprintf("documents WHERE kind = '%s'", kind))
		}
	}
	for _, name := range []string{"record", "profiles", "queue-", "card-"} {
		parts = append(parts, fmt.Sprintf("documents WHERE kind = '%s' AND name LIKE '%%/%s%%'", proxyKind, name))
	}
	return parts
}

func TestWhatEachReleaseStoredComesBack(t *testing.T) {
	if *newFixture != "" {
		writeFixture(t, filepath.Join(fixtureFolder, *newFixture))
	}
	for _, name := range fixtureNames(t) {
		for _, loss := range lossesAfter(t, name, "") {
			t.Errorf("%s: %s", name, loss)
		}
	}
}

// This shows that the newest fixture holds every part, and that the test above would miss each.
func TestTheLossOfAnyStoredPartIsNoticed(t *testing.T) {
	names := fixtureNames(t)
	for _, part := range storedParts() {
		t.Run(part, func(t *testing.T) {
			if len(lossesAfter(t, names[len(names)-1], "DELETE FROM "+part)) == 0 {
				t.Error("nothing is missed")
			}
		})
	}
}

func fixtureNames(t *testing.T) (names []string) {
	for version := 2; ; version++ {
		name := filepath.Join(fixtureFolder, fmt.Sprint("v", version))
		if _, err := os.Stat(name + ".json"); err != nil {
			if len(names) == 0 {
				t.Fatal(err)
			}
			return names
		}
		names = append(names, name)
	}
}

// lossesAfter serves a fixture on which an SQL statement has been run, and lists what it no longer shows.
func lossesAfter(t *testing.T, name, statement string) []string {
	var f fixture
	text, err := os.ReadFile(name + ".json")
	must(t, errors.Join(err, json.Unmarshal(text, &f)))
	s := newFixtureSite(t, f.Now)
	s.isCutOff.Store(true)
	unpack(t, name+".db.gz", s.databasePath())

	// Cached prices are named after their URL, whose port differs from run to run.
	cacheName := func(url string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(url))) }
	db := s.openDatabase()
	_, err = db.ExecContext(t.Context(), "UPDATE documents SET name = ? WHERE name = ?", cacheName(s.pricesURL()), cacheName(f.PricesURL))
	must(t, err)
	if statement != "" {
		_, err = db.ExecContext(t.Context(), statement)
		must(t, err)
	}
	must(t, db.Close())

	s.serve()
	defer s.stop()
	return losses("", f.Shown, s.show(&f))
}

func unpack(t *testing.T, from, to string) {
	file, err := os.Open(from)
	must(t, err)
	defer file.Close()
	packed, err := gzip.NewReader(file)
	must(t, err)
	data, err := io.ReadAll(packed)
	must(t, errors.Join(err, os.MkdirAll(filepath.Dir(to), 0o700), os.WriteFile(to, data, 0o600)))
}

// losses lists the values of want that got lacks. Objects may have gained keys.
func losses(path string, want, got any) (found []string) {
	switch want := want.(type) {
	case map[string]any:
		got, _ := got.(map[string]any)
		for key := range want {
			found = append(found, losses(path+"."+key, want[key], got[key])...)
		}
		return found
	case []any:
		if got, _ := got.([]any); len(got) == len(want) {
			for i := range want {
				found = append(found, losses(fmt.Sprintf("%s[%d]", path, i), want[i], got[i])...)
			}
			return found
		}
	default:
		if want == got {
			return nil
		}
	}
	return []string{fmt.Sprintf("%s is %v, want %v", path, got, want)}
}

// show brings out all that the site has stored, as decoded JSON. It leaves out what rests on a plan, which a later
// release may make otherwise. It changes the site.
func (s *fixtureSite) show(f *fixture) (decoded any) {
	s.controller.Settle(s.t.Context())
	get := func(path string) any { return s.api("GET "+path, "") }
	state, driver := get("/state"), s.call("GET "+f.DriverPath+"/view", "", "Cookie", f.DriverCookie)
	shown := map[string]any{
		"state":       keep(state, "price_per_kwh", "month_peak_kw", "limits"),
		"outlets":     keep(at(state, "outlets"), "charger", "status", "vendor", "model", "strategy", "check"),
		"circuits":    keep(at(state, "circuits"), "id", "entitled_amps"),
		"sessions":    keep(get("/sessions"), "finished", "totals"),
		"active":      keep(at(get("/sessions"), "active"), "id", "charger", "tag", "claimed", "priority", "started", "delivered_kwh", "cost", "mode", "request"),
		"past":        at(get("/timeline"), "past"),
		"vehicles":    at(get("/vehicles"), "vehicles"),
		"readiness":   keep(at(get("/readiness"), "departures"), "vehicle", "departure", "returns", "need_kwh"),
		"habits":      keep(get("/habits"), "visits", "drivers", "since"),
		"section_14a": get("/section-14a"),
		"check":       keep(get("/chargers/depot/check"), "started", "ended", "outcome", "strategy", "safe_share", "steps"),
		"receivers":   keep(at(get("/receivers"), "receivers"), "name", "queued"),
		"backends":    keep(at(get("/backends"), "backends"), "charger", "queued", "oldest_queued", "set_aside", "profiles"),
		"undelivered": get("/backends/billed/messages"),
		"driver":      keep(decode(driver), "charger", "standing", "repeats"),
		"logins":      []int{s.statusWith(f.LoggedIn), s.statusWith(f.LoggedOut)},
		"readings":    s.query("SELECT json_array(count(*), min(at), max(at), max(register_wh), max(kw)) FROM readings"),
	}
	for _, outlet := range s.controller.State().Outlets {
		if session := outlet.Session; session != nil && session.Driver.Standing != nil {
			answer := session.Driver.Standing
			shown["standing_answer"] = fmt.Sprintf("%g kWh by minute %d, for a stay of %v", answer.EnergyKWh, answer.Minute, answer.Stay)
		}
	}
	shown["without_the_back_end"] = s.answersWithoutTheBackend()
	shown["battery_loads"] = s.oldestBatteryLoad()
	text, err := json.Marshal(shown)
	must(s.t, errors.Join(err, json.Unmarshal(text, &decoded)))
	return decoded
}

// answersWithoutTheBackend rest on the cards that it has accepted, and on the ids given out in its place.
func (s *fixtureSite) answersWithoutTheBackend() []any {
	say, hangUp := s.dialBilled()
	defer hangUp()
	verdict := func(card string) any { return at(at(say("Authorize", `{"idTag": "`+card+`"}`), "idTagInfo"), "status") }
	return []any{
		verdict("PAYS"), verdict("STRANGER"),
		at(say("StartTransaction", `{"connectorId": 2, "idTag": "PAYS", "meterStart": 0, "timestamp": "NOW"}`), "transactionId"),
	}
}

// oldestBatteryLoad has the batteries' rule store anew what it knows, which it does as a demand window ends.
func (s *fixtureSite) oldestBatteryLoad() any {
	end := s.now().Truncate(model.DemandWindow).Add(model.DemandWindow)
	for _, at := range []time.Time{end.Add(-time.Second), end} {
		s.setClock(at)
		s.readBattery()
	}
	must(s.t, s.controller.Do(s.t.Context(), core.Tick{})) // This waits for the store.
	return s.query(`SELECT json_group_array(round(value, 3)) FROM (SELECT kw.value FROM documents, json_each(documents.value, '$.kw') AS kw
		WHERE kind = 'battery_loads' AND kw.value IS NOT NULL LIMIT 1)`)
}

// statusWith opens the operator's page with a login's cookie. It does so in the year 2000, when no fixture's has expired.
func (s *fixtureSite) statusWith(cookie string) int {
	request, answer := httptest.NewRequestWithContext(s.t.Context(), http.MethodGet, "/", nil), httptest.NewRecorder()
	request.Header.Set("Cookie", cookie)
	synctest.Test(s.t, func(*testing.T) { s.web.ServeHTTP(answer, request) })
	return answer.Code
}

func (s *fixtureSite) databasePath() string { return filepath.Join(s.dir, "data", "evenwatt.db") }

func (s *fixtureSite) openDatabase() *sql.DB {
	db, err := sql.Open("sqlite", s.databasePath())
	must(s.t, err)
	return db
}

// query returns the JSON that a statement gives.
func (s *fixtureSite) query(statement string) json.RawMessage {
	db := s.openDatabase()
	defer db.Close()
	var text string
	must(s.t, db.QueryRowContext(s.t.Context(), statement).Scan(&text))
	return json.RawMessage(text)
}

// decode gives nil for an answer that is not JSON.
func decode(answer *httptest.ResponseRecorder) (value any) {
	if strings.Contains(answer.Header().Get("Content-Type"), "json") {
		_ = json.Unmarshal(answer.Body.Bytes(), &value)
	}
	return value
}

func at(object any, key string) any {
	values, _ := object.(map[string]any)
	return values[key]
}

// keep returns only some keys of an object, or of each in a list.
func keep(value any, keys ...string) any {
	if list, isList := value.([]any); isList {
		kept := slices.Clone(list)
		for i := range kept {
			kept[i] = keep(kept[i], keys...)
		}
		return kept
	}
	kept := map[string]any{}
	for _, key := range keys {
		if part := at(value, key); part != nil {
			kept[key] = part
		}
	}
	return kept
}
