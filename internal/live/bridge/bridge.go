// Package bridge puts a live site on its MQTT broker: the state goes out, commands come in, and Home Assistant is
// told of both. docs/mqtt.md lists the topics.
package bridge

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/evenwatt/evenwatt/internal/link/device"
	"github.com/evenwatt/evenwatt/internal/link/mqtt"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Site is the controller.
type Site interface {
	State() *core.State
	Do(ctx context.Context, event core.Event) error
}

// Bridge joins one site to one broker.
type Bridge struct {
	Site   Site
	Client *mqtt.Client
	Config *model.MQTT
	Log    *slog.Logger

	// refusals keeps a flood of wrong commands out of the log.
	refusals rate.Sometimes

	// mu orders what is retained, and guards the fields below.
	mu sync.Mutex
	// announced is the site file that Home Assistant was last told of, and announcements are the topics for that.
	announced     *model.Site
	announcements map[string]bool
	// states are the topics of the last state.
	states map[string]bool
}

// Start subscribes, so that a client which runs afterwards is heard from its first moment online. The result works
// until its context ends.
func (b *Bridge) Start() (run func(ctx context.Context)) {
	b.refusals = rate.Sometimes{First: 20, Interval: 10 * time.Second}
	commands := make(chan mqtt.Message, maxWaitingCommands)
	b.publish()
	b.listenForCommands(commands)
	b.listenToHomeAssistant()
	return func(ctx context.Context) {
		var all sync.WaitGroup
		all.Go(func() { device.Poll(ctx, time.Second, b.publish) })
		b.obey(ctx, commands)
		all.Wait()
	}
}

func (b *Bridge) publish() {
	b.mu.Lock()
	defer b.mu.Unlock()
	state := b.Site.State()
	if state.Site != b.announced || len(b.states) != 1+len(state.Outlets) {
		b.announced, b.announcements = state.Site, b.replace(b.announcements, b.discovery(state))
	}
	payloads := map[string]any{b.Config.Root() + "/state": newSiteState(state)}
	for i := range state.Outlets {
		outlet := &state.Outlets[i]
		payloads[b.outletTopic(outlet)] = newOutletState(state.Site, outlet)
	}
	b.states = b.replace(b.states, payloads)
}

// replace retains the payloads, clears the old topics that are not among them, and returns the new topics.
func (b *Bridge) replace(old map[string]bool, payloads map[string]any) map[string]bool {
	topics := make(map[string]bool, len(payloads))
	for topic, payload := range payloads {
		topics[topic] = true
		if text, err := json.Marshal(payload); err == nil {
			b.Client.Retain(topic, text)
		}
	}
	for topic := range old {
		if !topics[topic] {
			b.Client.Retain(topic, nil)
		}
	}
	return topics
}

func (b *Bridge) outletTopic(outlet *core.OutletState) string {
	level := escape(outlet.Charger, "%", func(c byte) bool { return !strings.ContainsRune("/+#%", rune(c)) })
	return fmt.Sprintf("%s/outlet/%s/%d", b.Config.Root(), level, outlet.Connector)
}

// escape writes each byte that is not plain as the mark and two hexadecimal digits.
func escape(text, mark string, isPlain func(byte) bool) string {
	var escaped strings.Builder
	for _, c := range []byte(text) {
		if isPlain(c) {
			escaped.WriteByte(c)
		} else {
			fmt.Fprintf(&escaped, "%s%02X", mark, c)
		}
	}
	return escaped.String()
}
