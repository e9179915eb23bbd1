package ocpp_test

import (
	"fmt"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
)

const siteAmps = 40

var smallSite = map[string]string{"site.yaml": fmt.Sprintf(`
timezone: UTC
circuits: [{id: main, max_amps: %d}]
charger_defaults: {circuit: main, wiring: "L1,L2,L3", max_amps: 32, password: %s}
chargers: [{id: twin, connectors: 2}, {id: watts}]
tags: [CARD]
`, siteAmps, password)}

// garage is the small site, with its chargers connected and limited.
type garage struct {
	*strict
	server *process
}

func eachVersion(t *testing.T, test func(*testing.T, ocpp.Version)) {
	for _, version := range []ocpp.Version{ocpp.V16, ocpp.V201} {
		t.Run(string(version), func(t *testing.T) { t.Parallel(); test(t, version) })
	}
}

func newGarage(t *testing.T, version ocpp.Version) *garage {
	g := &garage{startStrict(t), serve(t, smallSite)}
	for _, id := range []string{"twin", "watts"} {
		g.do(id, "boot", order{"version": version, "endpoint": g.server.endpoint(), "password": password, "watts": id == "watts"})
		g.do(id, "status", order{"outlet": 1, "free": true})
		eventually(t, id+" has a default profile", func() bool { return g.amps(id, 1) == 0 })
	}
	t.Cleanup(func() {
		if peak := g.report().PeakAmps; peak > siteAmps {
			t.Errorf("transactions were once allowed %g A together", peak)
		}
	})
	return g
}

func (g *garage) amps(id string, outlet int) float64 {
	return ask[float64](g.strict, id, "limit", order{"outlet": outlet})
}

func (g *garage) awaitCommand(id string, names ...string) {
	g.t.Helper()
	eventually(g.t, fmt.Sprint(id, " gets ", names), func() bool {
		return slices.ContainsFunc(ask[[]string](g.strict, id, "heard", nil), func(name string) bool { return slices.Contains(names, name) })
	})
}

func expectSessions(t *testing.T, sessions []session, want ...string) {
	t.Helper()
	var got []string
	for _, s := range sessions {
		got = append(got, s.String())
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		t.Errorf("the sessions are %q, want %q", got, want)
	}
}

func TestWholeSessions(t *testing.T) {
	eachVersion(t, func(t *testing.T, version ocpp.Version) {
		g := newGarage(t, version)
		for tag, want := range map[string]string{"card": "Accepted", "stolen": "Invalid"} {
			if got := ask[string](g.strict, "twin", "authorize", order{"tag": tag}); got != want {
				t.Errorf("the tag %s is %s", tag, got)
			}
		}
		g.do("twin", "start", order{"outlet": 1, "tag": "card", "wh": 1000})
		g.do("twin", "repeat", nil)
		eventually(t, "a vehicle alone has all it can take", func() bool { return g.amps("twin", 1) == 32 })

		g.server.api(http.MethodPost, "/chargers/watts/start?connector=1", nil, nil)
		g.awaitCommand("watts", "RemoteStartTransaction", "RequestStartTransaction")
		g.do("watts", "start", order{"outlet": 1, "tag": "card", "wh": 0})
		g.do("twin", "start", order{"outlet": 2, "tag": "card", "wh": 70_000})
		total := func() float64 { return g.amps("twin", 1) + g.amps("twin", 2) + g.amps("watts", 1) }
		eventually(t, "three share the whole limit", func() bool {
			return min(g.amps("twin", 1), g.amps("twin", 2), g.amps("watts", 1)) >= 10 && total() >= siteAmps-1
		})

		g.server.api(http.MethodPut, "/limit", order{"kw": 14, "until": time.Now().Add(time.Hour)}, nil)
		eventually(t, "the temporary limit holds", func() bool { return total()*0.69 <= 14 && total() > 0 })
		g.server.api(http.MethodDelete, "/limit", nil, nil)

		if version == ocpp.V201 {
			g.do("watts", "needs", order{"outlet": 1, "wh": 20_000, "departure": time.Now().Add(6 * time.Hour)})
			if !slices.ContainsFunc(g.server.sessions().Active, func(s session) bool {
				return s.Charger == "watts" && s.Request.Source == "vehicle" && s.Request.EnergyKWh == 20
			}) {
				t.Error("the vehicle's own needs did not become its request")
			}
		}
		g.do("twin", "meter", order{"outlet": 1, "wh": 1020})
		g.do("twin", "repeat", nil)
		active := g.server.sessions().Active
		expectSessions(t, active, "twin/1 0.02 kWh", "twin/2 0 kWh", "watts/1 0 kWh")

		g.server.api(http.MethodPost, fmt.Sprintf("/sessions/%d/stop", active[0].ID), nil, nil)
		g.awaitCommand("twin", "RemoteStopTransaction", "RequestStopTransaction")
		g.do("twin", "stop", order{"outlet": 1, "wh": 1030})
		g.do("twin", "repeat", nil)
		g.do("twin", "stop", order{"outlet": 2, "wh": 70_010})
		g.do("watts", "stop", order{"outlet": 1, "wh": 5})
		sessions := g.server.sessions()
		expectSessions(t, sessions.Active)
		expectSessions(t, sessions.Finished, "twin/1 0.03 kWh", "twin/2 0.01 kWh", "watts/1 0.005 kWh")
	})
}

func TestCarriesOnAfterKill(t *testing.T) {
	eachVersion(t, func(t *testing.T, version ocpp.Version) {
		g := newGarage(t, version)
		g.do("twin", "start", order{"outlet": 1, "tag": "card", "wh": 1000})
		eventually(t, "the vehicle charges", func() bool { return g.amps("twin", 1) == 32 })
		g.do("twin", "meter", order{"outlet": 1, "wh": 1020})
		g.do("watts", "start", order{"outlet": 1, "tag": "card", "wh": 0})
		g.server.kill() // the instant that the start is acknowledged

		// Left alone, the plans expire into shares that charge every vehicle, and no instant between is too much.
		for seconds := 0; seconds <= 1800; seconds += 10 {
			at := func(id string, outlet int) float64 {
				return ask[float64](g.strict, id, "limit", order{"outlet": outlet, "afterSeconds": seconds})
			}
			amps := []float64{at("twin", 1), at("twin", 2), at("watts", 1)}
			if amps[0]+amps[1]+amps[2] > siteAmps || (seconds == 1800 && slices.Min(amps) < 6) {
				t.Fatalf("%d s after the kill, the outlets may draw %v A", seconds, amps)
			}
		}

		g.do("watts", "heard", nil)
		g.server.start()
		expectSessions(t, g.server.sessions().Active, "twin/1 0.02 kWh", "watts/1 0 kWh")
		// The chargers reconnect by themselves, with no boot message.
		g.awaitCommand("watts", "SetChargingProfile")
		eventually(t, "the two share the limit", func() bool { return g.amps("twin", 1) >= 15 && g.amps("watts", 1) >= 15 })
		g.do("watts", "repeat", nil)
		g.do("twin", "stop", order{"outlet": 1, "wh": 1040})
		g.do("watts", "stop", order{"outlet": 1, "wh": 10})
		g.server.kill()
		g.server.start()
		sessions := g.server.sessions()
		expectSessions(t, sessions.Active)
		expectSessions(t, sessions.Finished, "twin/1 0.04 kWh", "watts/1 0.01 kWh")
	})
}
