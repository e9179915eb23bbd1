package meter

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/device"
	"github.com/evenwatt/evenwatt/internal/link/mqtt"
	"github.com/evenwatt/evenwatt/internal/model"
)

// documents returns the JSON that holds a value.
type documents func(*model.JSONValue) (device.Document, error)

// reading picks a meter's values. Some models leave out a line's current or power, depending on the smart meter
// behind them; a value that the site file names itself must be there.
func (from documents) reading(config *model.JSONMeter, lines int) (reading Reading, err error) {
	values := config.Values()
	var ampsErr, powersErr error
	reading.Amps, ampsErr = from.lineValues(values.Currents, lines, 1)
	reading.LineKW, powersErr = from.lineValues(values.LinePowers, lines, 1e-3)
	switch {
	case config.Model == "" && cmp.Or(ampsErr, powersErr) != nil:
		return reading, cmp.Or(ampsErr, powersErr)
	case values.Power != nil:
		watts, err := from.value(values.Power)
		reading.KW = watts / 1000
		return reading, err
	case powersErr == nil:
		reading.KW = reading.LineKW[0] + reading.LineKW[1] + reading.LineKW[2]
	}
	return reading, powersErr
}

func (from documents) lineValues(list []model.JSONValue, lines int, unit float64) (*[3]float64, error) {
	if len(list) == 0 {
		return nil, nil
	}
	return perLine(lines, func(line int) (float64, error) {
		value, err := from.value(&list[line])
		return value * unit, err
	})
}

func (from documents) value(v *model.JSONValue) (float64, error) {
	document, err := from(v)
	if err != nil {
		return 0, err
	}
	number, err := document.Number(v.Path)
	if err == nil && v.Minus != "" {
		var minus float64
		minus, err = document.Number(v.Minus)
		number -= minus
	}
	return number * scaleOf(v.Scale), err
}

func fetch(ctx context.Context, client *device.HTTP, config *model.JSONMeter, lines int) (Reading, error) {
	body, err := client.Get(ctx)
	if err != nil {
		return Reading{}, err
	}
	document := device.Parse(body)
	return documents(func(*model.JSONValue) (device.Document, error) { return document, nil }).reading(config, lines)
}

// listener makes a reading of each message on the topic of the power, with the latest of any other topics.
type listener struct {
	config    *model.MQTTMeter
	lifetime  time.Duration
	lines     int
	mainTopic string
	latest    map[string]heard
}

type heard struct {
	document device.Document
	at       time.Time
}

func newListener(config *model.MQTTMeter, lifetime time.Duration, lines int) *listener {
	return &listener{config, lifetime, lines, cmp.Or(config.List()[0].Topic, config.Topic), map[string]heard{}}
}

func (l *listener) listen(ctx context.Context, broker *mqtt.Client, report func(Reading, error)) {
	topics := map[string]bool{}
	for _, value := range l.config.List() {
		topics[cmp.Or(value.Topic, l.config.Topic)] = true
	}
	handle := func(message mqtt.Message) {
		// A stored reading may be days old.
		if !message.Retained && l.hear(message, time.Now()) {
			report(l.reading(time.Now()))
		}
	}
	for topic := range topics {
		defer broker.Subscribe(mqtt.Subscription{Filter: topic, Handle: handle})()
	}
	<-ctx.Done()
}

// hear reports whether the message calls for a reading.
func (l *listener) hear(message mqtt.Message, now time.Time) bool {
	l.latest[message.Topic] = heard{device.Parse(message.Payload), now}
	return message.Topic == l.mainTopic
}

func (l *listener) reading(now time.Time) (Reading, error) {
	return documents(func(v *model.JSONValue) (device.Document, error) {
		topic := cmp.Or(v.Topic, l.config.Topic)
		if latest := l.latest[topic]; now.Sub(latest.at) <= l.lifetime {
			return latest.document, nil
		}
		return device.Document{}, fmt.Errorf("nothing has come on %s within %v", topic, l.lifetime)
	}).reading(&l.config.JSONMeter, l.lines)
}
