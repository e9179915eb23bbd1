package server

import (
	"context"
	"reflect"
	"sync"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/battery"
	"github.com/evenwatt/evenwatt/internal/link/contact"
	"github.com/evenwatt/evenwatt/internal/link/meter"
	"github.com/evenwatt/evenwatt/internal/link/mqtt"
	"github.com/evenwatt/evenwatt/internal/live/bridge"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/model"
)

// devices are the links to the building: its broker, its meters, its batteries and its §14a contact.
type devices struct {
	// broker is nil for a site without one.
	broker               *mqtt.Client
	brokerConfig         *model.MQTT
	inputs               inputs
	connection, watching task
}

// inputs is all that the meters, the contact and the batteries are reached by.
type inputs struct {
	meters    []*model.Meter
	contact   *model.Contact
	supply    model.Supply
	batteries []model.Battery
}

func (d *devices) stop() {
	d.watching.stop()
	d.connection.stop()
}

// followDevices restarts the links whose settings have changed.
func (s *Server) followDevices(ctx context.Context, site *model.Site) {
	d, next := &s.sources.devices, inputs{site.Live.AllMeters(), site.Live.Contact(), site.Supply, site.Batteries}
	isNewBroker := !reflect.DeepEqual(site.Live.MQTT, d.brokerConfig)
	if isNewBroker {
		d.stop()
		s.controller.Report(core.BrokerAway, nil)
		if d.broker, d.brokerConfig = nil, site.Live.MQTT; d.brokerConfig != nil {
			broker := mqtt.NewClient(site.Live.MQTT)
			d.broker, d.connection = broker, startTask(ctx, func(ctx context.Context) { s.runBroker(ctx, broker, site.Live.MQTT) })
		}
	}
	if broker := d.broker; isNewBroker || !reflect.DeepEqual(next, d.inputs) {
		d.watching.stop()
		d.inputs, d.watching = next, startTask(ctx, func(ctx context.Context) { s.watchInputs(ctx, next, broker) })
	}
}

func (s *Server) runBroker(ctx context.Context, broker *mqtt.Client, config *model.MQTT) {
	run := (&bridge.Bridge{Site: s.controller, Client: broker, Config: config, Log: s.log}).Start()
	var bridging sync.WaitGroup
	bridging.Go(func() { run(ctx) })
	broker.Run(ctx, func(err error) { s.controller.Report(core.BrokerAway, err) })
	bridging.Wait()
}

func (s *Server) watchInputs(ctx context.Context, in inputs, broker *mqtt.Client) {
	var all sync.WaitGroup
	for _, config := range in.meters {
		all.Go(func() {
			meter.Watch(ctx, config, in.supply, broker, func(reading meter.Reading, err error) {
				// The core keeps the cause of a refusal for its warning.
				_ = s.controller.Tell(core.MeterRead{Meter: config.ID(), Reading: reading, Err: err})
			})
		})
	}
	for i := range in.batteries {
		if config := &in.batteries[i]; config.Live.IsDriven() {
			all.Go(func() {
				battery.Drive(ctx, config, broker, func(status battery.Status, err error) *battery.Setpoint {
					return s.controller.SteerBattery(config.ID, status, err)
				})
			})
		}
	}
	if in.contact != nil {
		all.Go(func() {
			contact.Watch(ctx, in.contact, broker, time.Second, func(signals bool, err error) {
				_ = s.controller.Tell(core.ContactRead{Signals: signals, Err: err}) // The site's own figure is never refused.
			})
		})
	}
	all.Wait()
}
