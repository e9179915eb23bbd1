// Package meter reads electricity meters over Modbus TCP, HTTP and MQTT.
package meter

import (
	"context"
	"fmt"

	"github.com/evenwatt/evenwatt/internal/link/device"
	"github.com/evenwatt/evenwatt/internal/link/modbus"
	"github.com/evenwatt/evenwatt/internal/link/mqtt"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Watch reports each of a meter's readings or failures until ctx ends. The readings are as the meter gives them,
// not yet Corrected. config must be valid, and broker is needed only for a meter on MQTT.
func Watch(ctx context.Context, config *model.Meter, supply model.Supply, broker *mqtt.Client, report func(Reading, error)) {
	from := func(where string) func(Reading, error) {
		return func(reading Reading, err error) {
			if err == nil {
				err = reading.Validate()
			}
			switch {
			case ctx.Err() != nil:
			case err != nil:
				report(Reading{}, fmt.Errorf("meter at %s: %w", where, err))
			default:
				report(reading, nil)
			}
		}
	}
	lines := supply.Lines()
	switch {
	case config.Modbus != nil:
		client := modbus.NewClient(ctx, config.Modbus.Address, config.Modbus.UnitID)
		defer client.Close()
		read := (&registerMeter{client, config.Modbus, lines}).read
		if config.Modbus.Model == model.SunSpec {
			read = (&sunSpecMeter{client: client, isSolar: config.Solar, lines: lines}).read
		}
		device.Poll(ctx, config.Modbus.Period(), func() { from(config.Modbus.Address)(read()) })
	case config.HTTP != nil:
		client := device.NewHTTP(&config.HTTP.HTTPDevice, config.HTTP.Request())
		defer client.Close()
		device.Poll(ctx, config.HTTP.Period(), func() { from(client.Host())(fetch(ctx, client, &config.HTTP.JSONMeter, lines)) })
	case config.MQTT != nil:
		listener := newListener(config.MQTT, config.Lifetime(), lines)
		listener.listen(ctx, broker, from(listener.mainTopic))
	}
}

// perLine collects a value for each line of the supply.
func perLine(lines int, value func(line int) (float64, error)) (*[3]float64, error) {
	var values [3]float64
	for line := range lines {
		var err error
		if values[line], err = value(line); err != nil {
			return nil, err
		}
	}
	return &values, nil
}

func scaleOf(scale *float64) float64 {
	if scale == nil {
		return 1
	}
	return *scale
}
