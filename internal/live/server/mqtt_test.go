//go:build unix

package server

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/testkit/peertest"
)

// onBroker is a site with one vehicle, and what a subscriber last saw on each topic.
type onBroker struct {
	*rig
	broker peertest.Broker
	topic  func(string) string
}

func startOnBroker(t *testing.T, broker peertest.Broker, more string) onBroker {
	site := fmt.Sprintf(siteFile, 20) + fmt.Sprintf("mqtt: {url: \"mqtt://%s\", user: site, password: \"${CP_PASSWORD}\"%s}\n", broker.Address, more)
	r := onBroker{newRig(t, site, flat), broker, broker.Topics()}
	r.start(nil)
	r.connect(pluggedIn(t))
	r.awaitAmps(20)
	r.shows("evenwatt/status", "online")
	return r
}

func (r onBroker) shows(topic string, parts ...string) {
	r.t.Helper()
	for _, part := range parts {
		peertest.Eventually(r.t, topic+" holds "+part, func() bool { return strings.Contains(r.topic(topic), part) })
	}
}

// command publishes under evenwatt/, and waits for the result.
func (r onBroker) command(topic, payload, result string, flags ...string) {
	r.t.Helper()
	r.broker.Publish("evenwatt/result", "none yet")
	r.shows("evenwatt/result", "none yet")
	r.broker.Publish("evenwatt/"+topic, payload, flags...)
	r.shows("evenwatt/result", topic, result)
}

const obeyed, outletTopic = `"ok":true`, "evenwatt/outlet/cp/1"

func TestCommandsOverMQTT(t *testing.T) {
	r := startOnBroker(t, peertest.Mosquitto(t, "secret"), "")
	r.shows("evenwatt/state", `"charging_kw":13.86`, `"sessions":1`)
	r.command("set/limit", "7", obeyed)
	r.awaitAmps(10)
	r.command("set/limits/utility/a", `{"kw": 5, "minutes": 30, "circuit": "main"}`, obeyed)
	r.awaitAmps(7)
	r.command("set/section_14a", "ON", obeyed)
	r.awaitAmps(6)
	r.shows("evenwatt/state", `"section_14a":true`, `"source":"utility"`, `"own_limit_kw":7`)
	r.command("set/limit", "off", obeyed)
	r.shows("evenwatt/state", `"own_limit_kw":null`)

	r.command("outlet/cp/1/set/departure", "07:30", obeyed)
	r.command("outlet/cp/1/set/energy_kwh", "12.5", obeyed)
	r.shows(outletTopic, `T07:30:00Z"`, `"energy_kwh":12.5`)
	r.command("outlet/cp/1/set/departure", "off", obeyed)
	r.shows(outletTopic, `"departure":null,"energy_kwh":12.5`)
	r.command("outlet/cp/1/set/request", "off", obeyed)
	r.command("outlet/cp/1/set/mode", "paused", obeyed)
	r.shows(outletTopic, `"energy_kwh":null`, `"mode":"paused"`)
	if strings.Contains(r.topic(outletTopic), "card") {
		t.Error("the driver's card is published")
	}

	for _, wrong := range [][3]string{
		{"set/limit", "NaN", "must be 0 or more"},
		{"set/limit", "2000000", "at most 1000000 kW"},
		{"set/section_14a", `{"kw": 2000000}`, "at most 1000000 kW"},
		{"set/limit", `{"kw": 1, "until": "soon"}`, "must be like 2026"},
		{"set/limit", "{}", "needs kw"},
		{"set/limit", `{"kw": 1, "till": "x"}`, "unknown field"},
		{"set/limit", `{"kw": "1"}`, "kw cannot be this string"},
		{"set/limit", `{"kw": 1, "circuit": "attic"}`, "no circuit"},
		{"set/limit", strings.Repeat("1", 5000), "4096 bytes"},
		{"set/limits/section_14a/mqtt", "off", "the site's own"},
		{"set/section_14a", "perhaps", "no on or off"},
		{"outlet/cp/2/set/mode", "boost", "no such outlet"},
		{"outlet/cp/1/set/mode", "denied", "smart, boost or paused"},
		{"outlet/cp/1/set/request", `{"departure": "2001-01-01T00:00:00Z"}`, "in the past"},
	} {
		r.command(wrong[0], wrong[1], wrong[2])
	}
}

func TestARetainedCommandIsNeverObeyed(t *testing.T) {
	broker := peertest.Mosquitto(t, "secret")
	broker.Publish("evenwatt/set/limit", "0", "--retain")
	r := startOnBroker(t, broker, "")
	r.shows("evenwatt/result", "never obeyed")
	r.command("outlet/cp/1/set/mode", "paused", "never obeyed", "--retain")
	r.command("outlet/cp/1/set/energy_kwh", "50", obeyed) // Commands are taken in order.
	if state := r.controller.State(); len(state.Limits) > 0 || state.Outlets[0].Session.Mode != model.ModeSmart {
		t.Errorf("got the limits %v and the mode %s", state.Limits, state.Outlets[0].Session.Mode)
	}
}

func TestControlGoesOnWithoutTheBroker(t *testing.T) {
	r := startOnBroker(t, peertest.Mosquitto(t, "secret"), ", read_only: true")
	r.command("set/limit", "0", "read_only")
	limit := func(kw, amps float64) {
		must(t, r.controller.Do(t.Context(), core.SetLimit{Limit: model.Limit{Source: model.LimitOperator, MaxKW: kw, Until: time.Now().Add(time.Hour)}}))
		r.awaitAmps(amps)
	}
	r.broker.Signal(syscall.SIGSTOP)
	limit(7, 10)
	r.broker.Stop()
	r.awaitWarning(core.BrokerAway, true)
	limit(5, 7)
	r.broker.Start()
	r.awaitWarning(core.BrokerAway, false)
	r.topic = r.broker.Topics()
	r.shows("evenwatt/state", `"limit_kw":5`)
	r.shows("homeassistant/device/evenwatt/config", `"own_limit_kw":{"platform":"number"}`)
	r.stop()
	r.shows("evenwatt/status", "offline")
}

func TestHomeAssistantDiscovery(t *testing.T) {
	const gone, foreign = "homeassistant/device/evenwatt__old__1/config", "homeassistant/device/lamp/config"
	broker := peertest.Mosquitto(t, "secret")
	broker.Publish(gone, `{"origin": {"name": "Evenwatt"}, "availability_topic": "evenwatt/status"}`, "--retain")
	broker.Publish(foreign, `{"origin": {"name": "Evenwatt"}, "availability_topic": "neighbour/status"}`, "--retain")
	r := startOnBroker(t, broker, "")
	uniqueIDs := map[string]bool{}
	for _, id := range []string{"evenwatt", "evenwatt__cp__1"} {
		topic := "homeassistant/device/" + id + "/config"
		r.shows(topic, `"identifiers":["`+id+`"]`, `"origin"`)
		var config struct {
			StateTopic string `json:"state_topic"`
			Components map[string]map[string]any
		}
		must(t, json.Unmarshal([]byte(r.topic(topic)), &config))
		for name, component := range config.Components {
			if uniqueID := component["unique_id"].(string); uniqueIDs[uniqueID] || component["platform"] == nil {
				t.Errorf("%s: %v", name, component)
			} else {
				uniqueIDs[uniqueID] = true
			}
			for _, key := range regexp.MustCompile(`value_json\.(\w+)`).FindAllStringSubmatch(fmt.Sprint(component["value_template"]), -1) {
				r.shows(config.StateTopic, `"`+key[1]+`":`)
			}
			// Each control sends what Home Assistant would.
			if command, has := component["command_topic"].(string); has {
				payloads := map[any]string{"number": "9.5", "button": "off", "text": "06:00", "select": "boost"}
				r.command(strings.TrimPrefix(command, "evenwatt/"), payloads[component["platform"]], obeyed)
			}
		}
	}
	if r.topic(gone) != "" || r.topic(foreign) == "" {
		t.Errorf("the old outlet has %q, and another site's has %q", r.topic(gone), r.topic(foreign))
	}

	r.broker.Publish("homeassistant/device/evenwatt/config", "lost")
	r.shows("homeassistant/device/evenwatt/config", "lost")
	r.broker.Publish("homeassistant/status", "online")
	r.shows("homeassistant/device/evenwatt/config", "components")

	r.write("site.yaml", fmt.Sprintf("chargers: [{id: bay/1 ü, max_amps: 16}]\nmqtt: {url: \"mqtt://%s\", user: site, password: secret}", broker.Address))
	r.shows("homeassistant/device/evenwatt__bay_2F1_20_C3_BC__1/config", `"evenwatt/outlet/bay%2F1 ü/1"`)
	peertest.Eventually(t, "the removed outlet is withdrawn", func() bool {
		return r.topic(outletTopic)+r.topic("homeassistant/device/evenwatt__cp__1/config") == ""
	})
}
