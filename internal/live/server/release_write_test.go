package server

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
)

// morning plays a site's morning, in which it comes to store everything that it can.
type morning struct {
	*fixtureSite
	fixture
	staff, depot *virtual.Client
}

func writeFixture(t *testing.T, name string) {
	m := &morning{fixtureSite: newFixtureSite(t, time.Date(2026, 3, 2, 8, 0, 7, 0, time.UTC))}
	m.serve()
	defer m.stop()
	m.await("prices", func(s *core.State) bool { return !s.IsPriceAssumed })
	m.staff = virtual.NewClient(virtual.Config{ID: "staff", Version: ocpp.V16}, m.now)
	m.depot = virtual.NewClient(virtual.Config{ID: "depot", Version: ocpp.V201}, m.now)
	links, cutLinks := context.WithCancel(t.Context())
	defer cutLinks()
	for _, client := range []*virtual.Client{m.staff, m.depot} {
		go func() { _ = client.Run(links, "ws://"+m.address+"/ocpp", "") }() // It ends only with an error.
	}
	m.pass(time.Minute)

	m.enterVehicles()
	m.checkACharger()
	m.commute()
	m.setLimits()
	m.bill()
	m.logInAndOut()
	m.breakAndMendTheSiteFile()
	cutLinks()
	m.await("the chargers to leave", func(s *core.State) bool {
		return !slices.ContainsFunc(s.Outlets, func(o core.OutletState) bool { return o.Online })
	})
	must(t, m.controller.Do(t.Context(), core.Tick{}))
	m.save(name)
}

// save takes a backup of the running site, as docs/serve.md advises.
func (m *morning) save(name string) {
	backup, db := filepath.Join(m.dir, "backup.db"), m.openDatabase()
	_, err := db.ExecContext(m.t.Context(), "VACUUM INTO ?", backup)
	must(m.t, errors.Join(err, db.Close()))
	data, err := os.ReadFile(backup)
	must(m.t, err)
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, err = packer.Write(data)
	must(m.t, errors.Join(err, packer.Close()))

	m.Now, m.PricesURL = m.now().UTC(), m.pricesURL()
	m.Shown = m.show(&m.fixture)
	text, err := json.MarshalIndent(m.fixture, "", " ")
	must(m.t, err)
	for path, content := range map[string][]byte{name + ".db.gz": packed.Bytes(), name + ".json": append(text, '\n')} {
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
		must(m.t, err)
		_, err = file.Write(content)
		must(m.t, errors.Join(err, file.Close()))
	}
}

// pass moves the clock, and lets the chargers and the controller catch up.
func (m *morning) pass(length time.Duration) {
	const stride = 15 * time.Second
	for ; length > 0; length -= stride {
		m.setClock(m.now().Add(stride))
		for range 2 {
			for _, client := range []*virtual.Client{m.staff, m.depot} {
				client.Do(nil)
				must(m.t, client.Flush(m.t.Context()))
			}
			m.controller.Settle(m.t.Context())
		}
		m.readBattery()
	}
}

func (m *morning) plug(client *virtual.Client, tag string) {
	client.Do(func(c *virtual.Charger) { must(m.t, c.Plug(1, virtual.Vehicle{Tag: tag, EnergyWh: 200e3})) })
	m.pass(time.Minute)
}

func (m *morning) unplug(client *virtual.Client) {
	client.Do(func(c *virtual.Charger) { c.Unplug(1) })
	m.pass(time.Minute)
}

// poll waits for what goes by the real clock.
func (m *morning) poll(what string, holds func() bool) {
	m.t.Helper()
	m.await(what, func(*core.State) bool { return holds() })
}

func (m *morning) first(route, list string) any { return at(m.api(route, ""), list).([]any)[0] }

// enterVehicles adds one, edits the site file's, and deletes a third.
func (m *morning) enterVehicles() {
	m.api("PUT /vehicles/van", `{"name": "Van 1", "tags": ["04AB"], "battery_kwh": 80, "max_kw": 22, "phases": 3, "priority": 2, "margin": "20m",
		"departs": [{"days": "mon-fri", "at": "06:00", "soc_percent": 90, "energy_kwh": 40}, {"date": "2026-03-07", "at": "08:00", "returns": "15:00", "energy_kwh": 40}],
		"except": ["2026-12-24..2026-12-26"]}`)
	m.api("POST /vehicles/bus/tags", `{"tag": "VID:00A0C914C829"}`)
	m.api("PUT /vehicles/spare", `{"bay": "billed", "connector": 2}`)
	m.api("PUT /vehicles/sold", `{}`)
	m.api("DELETE /vehicles/sold", "")
}

func (m *morning) checkACharger() {
	const check = "/chargers/depot/check"
	m.plug(m.depot, "04AB")
	for report := m.api("POST "+check, ""); at(report, "outcome") == "running"; report = m.api("GET "+check, "") {
		if prompt := at(report, "prompt"); at(prompt, "answer") == "go_on" {
			m.api("POST "+check+"/answer", fmt.Sprintf(`{"step": %v, "go_on": false}`, at(prompt, "step")))
		}
		m.pass(time.Second)
	}
	m.pass(10 * time.Minute)
	m.unplug(m.depot)
}

// commute has a driver make an answer the card's standing one, leave, and come back.
func (m *morning) commute() {
	m.DriverPath = "/d/" + path.Base(at(m.first("GET /links", "drivers"), "url").(string))
	m.DriverCookie = cookieOf(m.call("GET "+m.DriverPath, "").Header())
	wish := func(keys string) {
		visit := at(decode(m.call("GET "+m.DriverPath+"/view", "", "Cookie", m.DriverCookie)), "visit")
		if answer := m.call("PUT "+m.DriverPath+"/wish", fmt.Sprintf(`{"visit": %q, %s}`, visit, keys), "Cookie", m.DriverCookie); answer.Code != http.StatusOK {
			m.t.Fatalf("%s: %s", keys, answer.Body)
		}
	}
	m.plug(m.staff, "04A1B2C3")
	wish(`"request": {"departure": "2026-03-02T17:00:00+01:00", "energy_kwh": 60}`)
	wish(`"stand": true`)
	m.pass(5 * time.Minute)
	m.unplug(m.staff)
	m.plug(m.staff, "04A1B2C3")
	wish(`"follow": true`)
	session := fmt.Sprint("PUT /sessions/", at(m.first("GET /sessions", "active"), "id"))
	m.api(session+"/mode", `{"mode": "boost"}`)
	m.api(session+"/priority", `{"priority": 3}`)
}

// setLimits leaves one §14a signal ended, and one in force.
func (m *morning) setLimits() {
	m.api("PUT /limit", `{"kw": 40, "until": "2026-03-02T12:00:00+01:00"}`)
	m.api("PUT /limits/utility/works", `{"kw": 20, "circuit": "garage", "chargers_only": true, "from": "2026-03-02T14:00:00+01:00"}`)
	m.api("PUT /section-14a", "")
	m.pass(2 * time.Minute)
	m.api("DELETE /section-14a", "")
	m.pass(6 * time.Minute)
	m.api("PUT /section-14a", `{"kw": 30}`)
	m.pass(time.Minute)
}

// bill has the back end take one session, whose register leaps, and fail on its stop. A second begins once it is gone.
func (m *morning) bill() {
	dialled := make(chan speaker, 1)
	var hangUpBackend func() error
	go func() {
		socket := <-m.backends
		hangUpBackend = socket.CloseNow
		dialled <- m.speakOn(socket, m.answerAsBackend)
	}()
	say, hangUp := m.dialBilled()
	defer hangUp()
	say("BootNotification", `{"chargePointVendor": "Scripted", "chargePointModel": "Twin"}`)
	(<-dialled)("SetChargingProfile", `{"connectorId": 0, "csChargingProfiles": {"chargingProfileId": 9, "stackLevel": 0,
		"chargingProfilePurpose": "ChargePointMaxProfile", "chargingProfileKind": "Absolute",
		"chargingSchedule": {"startSchedule": "NOW", "chargingRateUnit": "A", "chargingSchedulePeriod": [{"startPeriod": 0, "limit": 10}]}}}`)
	say("StartTransaction", `{"connectorId": 1, "idTag": "PAYS", "meterStart": 0, "timestamp": "NOW"}`)
	m.pass(time.Minute)
	say("StopTransaction", `{"transactionId": 77, "meterStop": 50000, "timestamp": "NOW"}`)
	m.poll("the stop to be set aside", func() bool {
		m.api("POST /backends/billed/skip", "")
		return at(m.first("GET /backends", "backends"), "set_aside") == 1.0
	})
	m.isCutOff.Store(true)
	must(m.t, hangUpBackend())
	m.poll("the back end to be missed", func() bool { return at(m.first("GET /backends", "backends"), "state") == "unreachable" })
	say("StartTransaction", `{"connectorId": 1, "idTag": "PAYS", "meterStart": 50000, "timestamp": "NOW"}`)
	m.pass(time.Minute)
}

func (m *morning) answerAsBackend(action string, _ json.RawMessage) (any, error) {
	switch action {
	case "BootNotification":
		return map[string]any{"status": "Accepted", "interval": 300, "currentTime": ocppj.Timestamp(m.now())}, nil
	case "StartTransaction":
		return map[string]any{"transactionId": 77, "idTagInfo": map[string]string{"status": "Accepted"}}, nil
	case "StopTransaction":
		return nil, &ocppj.Error{Code: ocppj.InternalError}
	}
	return struct{}{}, nil
}

func (m *morning) logInAndOut() {
	for _, cookie := range []*string{&m.LoggedIn, &m.LoggedOut} {
		*cookie = cookieOf(m.call("POST /login", "token="+fixtureToken, "Content-Type", "application/x-www-form-urlencoded").Header())
	}
	m.call("POST /logout", "", "Cookie", m.LoggedOut)
}

func cookieOf(header http.Header) string {
	cookie := (&http.Response{Header: header}).Cookies()[0]
	return cookie.Name + "=" + cookie.Value
}

// breakAndMendTheSiteFile leaves a warning's start and end waiting for the receiver.
func (m *morning) breakAndMendTheSiteFile() {
	for i, text := range []string{strings.Replace(m.siteFile(), "id: staff", `id: staff, password: "${NEVER_SET}"`, 1), m.siteFile()} {
		m.write("site.yaml", text)
		m.hangUp <- syscall.SIGHUP
		m.awaitWarning(core.ReloadFailed, i == 0)
		m.poll("a stored notification", func() bool {
			stored := m.query("SELECT json_quote(count(*)) FROM documents, json_tree(documents.value) WHERE kind = 'notifications' AND key = 'event'")
			return string(stored) == fmt.Sprint(i+1)
		})
	}
}
