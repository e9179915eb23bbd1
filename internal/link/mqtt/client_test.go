package mqtt

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/testkit/peertest"
)

func TestAnOutageLosesNoStateAndKeepsNoMessage(t *testing.T) {
	broker := peertest.Mosquitto(t, "secret")
	client := NewClient(&model.MQTT{URL: "mqtt://" + broker.Address, User: "site", Password: "secret", Topic: "s"})
	heard := make(chan Message, 1)
	client.Subscribe(Subscription{Filter: "s/+/set", ShowRetain: true, Handle: func(m Message) { heard <- m }})
	client.Retain("s/steady", []byte("1"))
	ctx, stop := context.WithCancel(t.Context())
	go client.Run(ctx, func(error) {})
	peertest.Eventually(t, "it connects", client.IsConnected)

	broker.Stop()
	peertest.Eventually(t, "it notices", func() bool { return !client.IsConnected() })
	client.Retain("s/changed", []byte("old"))
	client.Retain("s/changed", []byte("new"))
	if err := client.Send("s/once", []byte("late")); !errors.Is(err, ErrAway) {
		t.Errorf("a message was taken during the outage: %v", err)
	}
	broker.Start()
	topic := broker.Topics()
	peertest.Eventually(t, "the state is back", func() bool { return topic("s/status")+topic("s/steady")+topic("s/changed") == "online1new" })

	for _, flags := range [][]string{nil, {"--retain"}} {
		broker.Publish("s/a/set", "x", flags...)
		if message := <-heard; message.Retained != (flags != nil) {
			t.Errorf("published with %v, got %+v", flags, message)
		}
	}
	// This is the late will of an earlier run. Once the second message has come, so has the first.
	broker.Publish("s/status", "offline", "--retain")
	broker.Publish("after", "the will")
	peertest.Eventually(t, "the status is put right", func() bool { return topic("after") != "" && topic("s/status") == "online" })
	stop()
	peertest.Eventually(t, "the will is published", func() bool { return topic("s/status") == "offline" })
}

func TestAWrongPasswordIsNamed(t *testing.T) {
	var failure atomic.Value
	client := NewClient(&model.MQTT{URL: "mqtt://" + peertest.Mosquitto(t, "secret").Address, User: "site", Password: "other"})
	go client.Run(t.Context(), func(err error) { failure.Store(err.Error()) })
	peertest.Eventually(t, "the cause is told", func() bool {
		text, _ := failure.Load().(string)
		return strings.Contains(text, "refuses the user or password")
	})
}

func TestFilters(t *testing.T) {
	for filter, want := range map[string]bool{"a/b/c": true, "a/+/c": true, "a/#": true, "a/b/c/#": true, "a/+": false, "a/b/c/+": false, "a/x/#": false} {
		if matches(filter, "a/b/c") != want {
			t.Errorf("%s: want %v", filter, want)
		}
	}
}
