package battery

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/mqtt"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// stateLifetime is how long a state message is believed.
	stateLifetime = 10 * time.Second
	maxStateBytes = 1 << 16
)

// No standard covers batteries on MQTT, so these two messages are Evenwatt's own.
type setpointMessage struct {
	KW              float64   `json:"kw"`
	ValidForSeconds float64   `json:"valid_for_seconds"`
	ExpiresAt       time.Time `json:"expires_at"`
}

type stateMessage struct {
	SoC        *float64 `json:"soc"`
	KW         *float64 `json:"kw"`
	SetpointKW *float64 `json:"setpoint_kw"`
}

type mqttLink struct {
	broker      *mqtt.Client
	topics      *model.BatteryTopics
	unsubscribe func()
	sentKW      float64

	mu      sync.Mutex
	state   stateMessage
	err     error
	heardAt time.Time
}

func newMQTTLink(broker *mqtt.Client, topics *model.BatteryTopics) *mqttLink {
	l := &mqttLink{broker: broker, topics: topics, sentKW: math.NaN()}
	l.unsubscribe = broker.Subscribe(mqtt.Subscription{Filter: topics.StateTopic, Handle: l.hear})
	return l
}

func (l *mqttLink) hear(message mqtt.Message) {
	if message.Retained {
		return // It may be of any age.
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.state, l.err, l.heardAt = stateMessage{}, nil, time.Now()
	if len(message.Payload) > maxStateBytes || json.Unmarshal(message.Payload, &l.state) != nil || l.state.SoC == nil || l.state.KW == nil {
		l.err = errors.New(`its state must be JSON like {"soc": 0.5, "kw": -20, "setpoint_kw": -20}`)
	}
}

func (l *mqttLink) read() (Status, error) {
	const echoToleranceKW = 0.05
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case time.Since(l.heardAt) > stateLifetime:
		return Status{}, fmt.Errorf("no state has come in the last %v", stateLifetime)
	case l.err != nil:
		return Status{}, l.err
	}
	echo := l.state.SetpointKW
	return Status{SoC: *l.state.SoC, KW: l.state.KW, Holds: echo != nil && math.Abs(*echo-l.sentKW) <= echoToleranceKW}, nil
}

func (l *mqttLink) write(s Setpoint) error {
	l.sentKW = math.Round(s.KW*1000)/1000 + 0 // Adding 0 turns -0 into 0.
	payload, err := json.Marshal(setpointMessage{l.sentKW, s.Lease.Seconds(), time.Now().Add(s.Lease).UTC().Truncate(time.Second)})
	if err != nil {
		return err
	}
	return l.broker.Send(l.topics.SetpointTopic, payload)
}
