// Package contact reads a relay's contact through an input module or a file.
package contact

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/device"
	"github.com/evenwatt/evenwatt/internal/link/modbus"
	"github.com/evenwatt/evenwatt/internal/link/mqtt"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Watch reports at each interval whether the contact gives the signal to dim, until ctx ends. broker is needed only for one on MQTT.
func Watch(ctx context.Context, config *model.Contact, broker *mqtt.Client, interval time.Duration, report func(signals bool, err error)) {
	var read func() (bool, error)
	switch {
	case config.Modbus != nil:
		client := modbus.NewClient(ctx, config.Modbus.Address, config.Modbus.UnitID)
		defer client.Close()
		read = func() (bool, error) {
			words, err := client.Read(cmp.Or(modbus.Table(config.Modbus.Table), modbus.Discrete), config.Modbus.Register, 1)
			return err == nil && words[0] != 0, err
		}
	case config.HTTP != nil:
		client := device.NewHTTP(&config.HTTP.HTTPDevice, model.HTTPRequest{})
		defer client.Close()
		read = func() (bool, error) {
			body, err := client.Get(ctx)
			return isOn(body, config.HTTP.Path, err)
		}
	case config.MQTT != nil:
		topic := &topic{config: config.MQTT, broker: broker}
		defer broker.Subscribe(mqtt.Subscription{Filter: config.MQTT.Topic, Handle: func(m mqtt.Message) { topic.last.Store(&m) }})()
		read = topic.read
	default:
		read = func() (bool, error) { return readFile(config.File) }
	}
	device.Poll(ctx, interval, func() {
		if isClosed, err := read(); ctx.Err() == nil {
			report(err == nil && isClosed != config.Invert, err)
		}
	})
}

func isOn(body []byte, path string, err error) (bool, error) {
	if err != nil {
		return false, err
	}
	return device.Parse(body).IsOn(path)
}

func readFile(path string) (bool, error) {
	const maxBytes = 64
	file, err := os.Open(path)
	if err != nil {
		return false, err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, maxBytes))
	return isOn(text, "", err)
}

// topic holds a contact's state. That is published only when it changes, so a retained message counts.
type topic struct {
	config *model.MQTTContact
	broker *mqtt.Client
	last   atomic.Pointer[mqtt.Message]
}

func (t *topic) read() (bool, error) {
	last := t.last.Load()
	switch {
	case !t.broker.IsConnected():
		return false, mqtt.ErrAway
	case last == nil:
		return false, fmt.Errorf("nothing has come on %s; have the device publish it retained", t.config.Topic)
	}
	return isOn(last.Payload, t.config.Path, nil)
}
