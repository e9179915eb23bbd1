package server

import (
	"context"
	"reflect"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/link/pricefeed"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/model"
)

// sources are the goroutines that fetch from outside, with the settings that they were started for.
type sources struct {
	devices devices
	tariff  *model.Tariff
	pricing task
}

func (s *sources) stop() {
	s.devices.stop()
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
	s.followDevices(ctx, site)
	s.notifier.Configure(ctx, site.Notify)
	if !reflect.DeepEqual(tariff, s.sources.tariff) {
		s.sources.pricing.stop()
		s.sources.tariff = tariff
		s.followPrices(ctx, tariff)
	}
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
