package server

import (
	"context"
	"reflect"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/link/meter"
	"github.com/evenwatt/evenwatt/internal/link/pricefeed"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/model"
)

// sources are the goroutines that fetch from outside, with the settings that they were started for.
type sources struct {
	modbus           *model.Modbus
	tariff           *model.Tariff
	polling, pricing task
}

func (s *sources) stop() {
	s.polling.stop()
	s.pricing.stop()
}

// task is a goroutine that can be stopped. Its zero value is not running.
type task struct {
	cancel context.CancelFunc
	done   chan struct{}
}

func startTask(ctx context.Context, work func(context.Context)) task {
	ctx, cancel := context.WithCancel(ctx)
	t := task{cancel, make(chan struct{})}
	go func() {
		defer close(t.done)
		work(ctx)
	}()
	return t
}

func (t *task) stop() {
	if t.cancel != nil {
		t.cancel()
		<-t.done
	}
}

// follow restarts each source whose settings have changed.
func (s *Server) follow(ctx context.Context, site *model.Site, tariff *model.Tariff) {
	var modbus *model.Modbus
	if site.Live.Meter != nil {
		modbus = site.Live.Meter.Modbus
	}
	if !reflect.DeepEqual(modbus, s.sources.modbus) {
		s.sources.polling.stop()
		if s.sources.modbus = modbus; modbus != nil {
			s.sources.polling = startTask(ctx, func(ctx context.Context) { meter.Poll(ctx, modbus, s.takeReading) })
		}
	}
	if !reflect.DeepEqual(tariff, s.sources.tariff) {
		s.sources.pricing.stop()
		s.sources.tariff = tariff
		s.followPrices(ctx, tariff)
	}
}

func (s *Server) takeReading(reading meter.Reading, err error) {
	if err == nil {
		err = s.controller.PushMeter(reading)
	}
	s.controller.Report(core.MeterStale, err)
}

func (s *Server) followPrices(ctx context.Context, tariff *model.Tariff) {
	s.controller.Report(core.PricesStale, nil)
	if tariff.PricesURL == "" {
		s.controller.SetTariff(tariff)
		return
	}
	feed := &pricefeed.Feed{
		Tariff: tariff, Cache: priceCache{s.store}, Now: s.controller.Now, Publish: s.controller.SetTariff,
		Report: func(err error) { s.controller.Report(core.PricesStale, err) },
		Parse: func(body []byte) (model.Series, error) {
			series, err := input.ParseFeed(tariff, body)
			if err != nil {
				return nil, err
			}
			return series.Values, nil
		},
	}
	if err := feed.Restore(ctx); err != nil {
		s.log.Warn("starting without cached prices", "error", err)
	}
	s.sources.pricing = startTask(ctx, feed.Run)
}
