package bridge

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/evenwatt/evenwatt/internal/link/mqtt"
	"github.com/evenwatt/evenwatt/internal/live/core"
)

// announcement is the payload of Home Assistant's device discovery.
type announcement struct {
	Device struct {
		Identifiers  []string `json:"identifiers"`
		Name         string   `json:"name"`
		Manufacturer string   `json:"manufacturer"`
		Model        string   `json:"model"`
		ViaDevice    string   `json:"via_device,omitempty"`
	} `json:"device"`
	Origin struct {
		Name string `json:"name"`
	} `json:"origin"`
	AvailabilityTopic string            `json:"availability_topic"`
	StateTopic        string            `json:"state_topic"`
	Components        map[string]entity `json:"components"`
}

// discovery returns the announcements by topic: one device for the site, and one for each outlet.
func (b *Bridge) discovery(state *core.State) map[string]any {
	if b.Config.Discovery() == "" {
		return nil
	}
	all, siteID := map[string]any{}, objectID(b.Config.Root())
	add := func(id, name, model, stateTopic, commandTopic string, entities map[string]entity) *announcement {
		a := &announcement{AvailabilityTopic: b.Client.StatusTopic(), StateTopic: stateTopic, Components: map[string]entity{}}
		a.Origin.Name, a.Device.Manufacturer = "Evenwatt", "Evenwatt"
		a.Device.Identifiers, a.Device.Name, a.Device.Model = []string{id}, name, model
		for key, e := range entities {
			a.Components[key] = e.placed(id, key, commandTopic, b.Config.ReadOnly)
		}
		all[b.Config.Discovery()+"/device/"+id+"/config"] = a
		return a
	}
	add(siteID, cmp.Or(state.Site.Name, "Evenwatt"), "Site", b.Config.Root()+"/state", b.Config.Root()+"/set/", siteEntities(state.Currency))
	for i := range state.Outlets {
		outlet := &state.Outlets[i]
		name, topic := outlet.Charger, b.outletTopic(outlet)
		if outlet.Connector > 1 || i+1 < len(state.Outlets) && state.Outlets[i+1].Charger == outlet.Charger {
			name = fmt.Sprintf("%s · %d", name, outlet.Connector)
		}
		id := fmt.Sprintf("%s__%s__%d", siteID, objectID(outlet.Charger), outlet.Connector)
		add(id, name, "Outlet", topic, topic+"/set/", outletEntities).Device.ViaDevice = siteID
	}
	return all
}

// objectID has only the characters that Home Assistant allows, and differs for texts that differ.
func objectID(text string) string {
	return escape(text, "_", func(c byte) bool { return c == '-' || c >= '0' && c <= '9' || c|0x20 >= 'a' && c|0x20 <= 'z' })
}

func (b *Bridge) listenToHomeAssistant() {
	if b.Config.Discovery() == "" {
		return
	}
	b.Client.Subscribe(mqtt.Subscription{Filter: b.Config.Discovery() + "/status", Handle: func(message mqtt.Message) {
		if !message.Retained && string(message.Payload) == "online" {
			b.Client.Repeat()
		}
	}})
	b.Client.Subscribe(mqtt.Subscription{Filter: b.Config.Discovery() + "/device/+/config", Handle: b.withdrawIfGone})
}

// withdrawIfGone clears the announcement of an outlet that left the site file while the server was not running.
func (b *Bridge) withdrawIfGone(message mqtt.Message) {
	var old announcement
	if !message.Retained || json.Unmarshal(message.Payload, &old) != nil || old.AvailabilityTopic != b.Client.StatusTopic() || old.Origin.Name != "Evenwatt" {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.announcements[message.Topic] {
		b.Client.Retain(message.Topic, nil)
		if !b.states[old.StateTopic] && strings.HasPrefix(old.StateTopic, b.Config.Root()+"/outlet/") && !strings.ContainsAny(old.StateTopic, "+#") {
			b.Client.Retain(old.StateTopic, nil)
		}
	}
}
