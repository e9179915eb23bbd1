package relay

import (
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
	"github.com/evenwatt/evenwatt/internal/model"
)

var noon = time.Date(2026, 3, 2, 12, 0, 0, 0, time.UTC)

// rig steps a relay, and keeps what it stores and sends.
type rig struct {
	t       testing.TB
	relay   *Relay
	config  Config
	version ocpp.Version
	now     time.Time
	disk    map[string]Document
	// up and down are the frames to the back end and to the charger that have not been looked at.
	up, down []string
	observed []Observation
	answers  []ocppj.Message
	limits   map[int]model.Limits
	hungUp   bool
	// answered has the message ids that the back end has answered.
	answered []string
}

// newRig has both ends connected. A kW is an amp, to keep the figures plain.
func newRig(t testing.TB, version ocpp.Version) *rig {
	g := &rig{t: t, version: version, now: noon, disk: map[string]Document{}, config: Config{
		Charger: "a", Backend: "b", Patience: 15 * time.Second, ClockTolerance: 10 * time.Second,
		Connectors: 2, KWPerAmp: 1, MaxKW: 32, Zone: time.UTC,
	}}
	g.restart()
	g.step(ChargerConnected{version}, BackendConnected{version})
	return g
}

// restart is a kill -9: only the disk is left, and nobody is connected.
func (g *rig) restart() {
	documents := slices.Collect(maps.Values(g.disk))
	var err error
	if g.relay, err = New("a", documents); err != nil {
		g.t.Fatal(err)
	}
	g.config.Cards, g.up, g.down, g.limits = NewCards("b", documents), nil, nil, nil
	g.step(Configure{g.config})
}

func (g *rig) step(events ...Event) {
	for _, event := range events {
		out := g.relay.Step(g.now, event)
		for _, d := range out.Store {
			if g.disk[d.Name] = d; d.JSON == nil {
				delete(g.disk, d.Name)
			}
		}
		for _, frame := range out.ToBackend {
			g.up = append(g.up, string(frame))
		}
		for _, frame := range out.ToCharger {
			g.down = append(g.down, string(frame))
		}
		if out.Limits != nil {
			g.limits = out.Limits
		}
		g.observed, g.answers, g.hungUp = append(g.observed, out.Observed...), append(g.answers, out.Answers...), g.hungUp || out.HangUp
		if next := g.relay.NextTick(); !next.IsZero() && !next.After(g.now) {
			g.t.Fatalf("after %T a tick is due at once", event)
		}
	}
}

// pass lets time go by, with only the ticks that the relay asks for.
func (g *rig) pass(duration time.Duration) {
	end := g.now.Add(duration)
	for next := g.relay.NextTick(); !next.IsZero() && !next.After(end); next = g.relay.NextTick() {
		g.now = next
		g.step(Tick{})
	}
	g.now = end
}

func (g *rig) charger(frame string) { g.step(FromCharger(frame)) }
func (g *rig) loseBackend()         { g.step(BackendLost{fmt.Errorf("refused")}) }

func (g *rig) backend(frame string) {
	if m := ocppj.Parse([]byte(frame)); m.IsAnswer {
		g.answered = append(g.answered, m.Key())
	}
	g.step(FromBackend(frame))
}

func (g *rig) expect(frames *[]string, want ...string) {
	g.t.Helper()
	if !slices.Equal(*frames, want) {
		g.t.Fatalf("got\n%s\nwant\n%s", strings.Join(*frames, "\n"), strings.Join(want, "\n"))
	}
	*frames = nil
}

// take returns the one frame that is waiting.
func (g *rig) take(frames *[]string) ocppj.Message {
	g.t.Helper()
	if len(*frames) != 1 {
		g.t.Fatalf("want one frame, got %q", *frames)
	}
	m := ocppj.Parse([]byte((*frames)[0]))
	*frames = nil
	return m
}

func callFrame(id, action, payload string) string {
	return fmt.Sprintf(`[2,%q,%q,%s]`, id, action, payload)
}
func resultFrame(id, payload string) string { return fmt.Sprintf(`[3,%q,%s]`, id, payload) }

func errorFrame(id, code string) string { return fmt.Sprintf(`[4,%q,%q,"",{}]`, id, code) }

// repeat checks that the back end gets a call again under an id that it has not answered, and returns that id.
func (g *rig) repeat(action, payload string) string {
	g.t.Helper()
	m := g.take(&g.up)
	if m.Action != action || string(m.Payload) != payload || slices.Contains(g.answered, m.Key()) {
		g.t.Fatalf("got %s after answers to %q", m.Data, g.answered)
	}
	return m.Key()
}

// through sends a charger's call to the back end and its answer back, and checks that neither changed.
func (g *rig) through(action, payload, answer string) {
	g.t.Helper()
	g.charger(callFrame("c", action, payload))
	g.expect(&g.up, callFrame("c", action, payload))
	g.backend(resultFrame("c", answer))
	g.expect(&g.down, resultFrame("c", answer))
}

// locally returns the answer to a charger's call that is given at once, without the back end.
func (g *rig) locally(id, action, payload string) value {
	g.t.Helper()
	g.charger(callFrame(id, action, payload))
	g.expect(&g.up)
	return value(g.take(&g.down).Payload)
}

// absorbed returns the answer to a call of the back end's that never reaches the charger.
func (g *rig) absorbed(action, payload string) string {
	g.t.Helper()
	g.backend(callFrame("b", action, payload))
	g.expect(&g.down)
	return string(g.take(&g.up).Payload)
}

// relayed returns what the charger gets of a call of the back end's, and what the back end gets of its answer.
func (g *rig) relayed(action, payload, answer string) (request, result string) {
	g.t.Helper()
	g.backend(callFrame("b", action, payload))
	request = string(g.take(&g.down).Payload)
	g.charger(resultFrame("b", answer))
	return request, string(g.take(&g.up).Payload)
}

// command returns what the charger gets of a command of ours.
func (g *rig) command(action, payload, answer string) string {
	g.t.Helper()
	g.step(Command{"ours", action, json.RawMessage(payload)})
	request := g.take(&g.down).Payload
	g.charger(resultFrame("ours", answer))
	g.expect(&g.up)
	return string(request)
}

func (g *rig) capKW(connector int, after time.Duration) float64 {
	at := g.now.Add(after)
	if limit := g.limits[connector].Tightest("", at, at, 0); limit != nil {
		return limit.MaxKW
	}
	return model.Unlimited()
}

func equal[T any](t testing.TB, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

const (
	accepted, rejected = `{"status":"Accepted"}`, `{"status":"Rejected"}`
	start16            = `{"connectorId":1,"idTag":"CARD","meterStart":5,"timestamp":"2026-03-02T12:00:00Z"}`
	started16          = `{"idTagInfo":{"status":"Accepted"},"transactionId":77}`
	start201           = `{"eventType":"Started","seqNo":0,"evse":{"id":1},"idToken":{"idToken":"CARD"},"transactionInfo":{"transactionId":"t"}}`
	started201         = `{"idTokenInfo":{"status":"Accepted"}}`
	standInID          = "2100000001"
)
