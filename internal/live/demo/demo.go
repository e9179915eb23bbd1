// Package demo runs the real server for a made-up car park or depot, whose virtual chargers speak OCPP to it over loopback
// while a fast clock runs.
package demo

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/evenwatt/evenwatt/internal/live/control"
	"github.com/evenwatt/evenwatt/internal/live/server"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
	"github.com/evenwatt/evenwatt/internal/live/web"
	"github.com/evenwatt/evenwatt/internal/model"
)

// The defaults of Options.
const (
	defaultChargers = 30
	defaultSpeed    = 60
	defaultHistory  = 28 * time.Hour
)

// Kind is the sort of site that a demo shows.
type Kind string

// The kinds.
const (
	Workplace Kind = "workplace"
	Depot     Kind = "depot"
)

// scene is what makes one kind of demo.
type scene struct {
	// firstLook is the time since midnight on the site's clock at which visitors arrive.
	firstLook time.Duration
	newSite   func(size int, start time.Time) (*model.Site, []virtual.Config)
	day       func(*traffic) []visit
}

var scenes = map[Kind]scene{
	// The car park is full, and some vehicles are waiting for noon's cheaper power.
	Workplace: {10 * time.Hour, newOfficePark, officeDay},
	// Most buses are back, some are still out, and one is overdue.
	Depot: {21*time.Hour + 30*time.Minute, newDepot, depotDay},
}

// IsValid reports whether k is one of the constants.
func (k Kind) IsValid() bool { return scenes[k].newSite != nil }

// Options adjusts a demo. The zero value is a good one, on a free port.
type Options struct {
	Listen string
	// Kind is Workplace unless set. Chargers counts a workplace's chargers, or a depot's buses.
	Kind     Kind
	Chargers int
	// Speed is how many times faster than real time the clock runs.
	Speed float64
	// History is how much of the past is played, as fast as can be, before visitors are let in.
	History time.Duration
	// Token opens the API; a random one by default.
	Token  string
	Logger *slog.Logger
}

// Demo is a running demo.
type Demo struct {
	// URL is that of the operator's pages, with no slash at its end. Opening it logs a browser in.
	URL   string
	Token string

	done chan struct{}
	err  error
}

// Start returns once the history is played and visitors are let in. The demo runs until ctx ends.
func Start(ctx context.Context, options Options) (*Demo, error) {
	options.Chargers, options.Speed = cmp.Or(options.Chargers, defaultChargers), cmp.Or(options.Speed, defaultSpeed)
	options.History, options.Token = cmp.Or(options.History, defaultHistory), cmp.Or(options.Token, rand.Text())
	visitors, err := net.Listen("tcp", cmp.Or(options.Listen, "127.0.0.1:0"))
	if err != nil {
		return nil, err
	}
	address := visitors.Addr().(*net.TCPAddr)
	host := address.IP.String()
	if address.IP.IsUnspecified() {
		host = "127.0.0.1"
	}
	d := &Demo{URL: "http://" + net.JoinHostPort(host, strconv.Itoa(address.Port)), Token: options.Token, done: make(chan struct{})}
	ready := make(chan struct{})
	go func() {
		defer close(d.done)
		defer visitors.Close()
		d.err = run(ctx, options, visitors, ready)
	}()
	select {
	case <-ready:
		return d, nil
	case <-d.done:
		return nil, cmp.Or(d.err, ctx.Err())
	}
}

// Wait returns once the demo has ended and its data is deleted. Being told to stop is no error.
func (d *Demo) Wait() error {
	<-d.done
	return d.err
}

func run(ctx context.Context, options Options, visitors net.Listener, ready chan<- struct{}) (err error) {
	zone, err := time.LoadLocation(zoneName)
	if err != nil {
		return err
	}
	scene := scenes[cmp.Or(options.Kind, Workplace)]
	year, month, day := time.Now().In(zone).Date()
	firstLook := time.Date(year, month, day, 0, int(scene.firstLook.Minutes()), 0, 0, zone)
	clock := &clock{at: firstLook.Add(-options.History)}
	site, hardware := scene.newSite(options.Chargers, clock.now())
	park := newCarPark(site, hardware, scene.day, clock)

	chargers, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	defer chargers.Close()
	dir, err := os.MkdirTemp("", "evenwatt-demo-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	live, err := server.New(ctx, server.Config{
		// Chargers answer in real time, however fast the clock runs.
		Control: control.Config{Site: site, Tariff: newTariff(zone), Now: clock.now, Patience: time.Duration(options.Speed * float64(10*time.Second))},
		DataDir: dir, Token: options.Token, Logger: options.Logger,
		Web: func(config *web.Config) { config.Demo = park },
	})
	if err != nil {
		return err
	}
	park.controller = live.Controller()

	doors := newDoors(visitors.Addr())
	defer doors.Close()
	go doors.open(chargers)
	group, running := errgroup.WithContext(ctx)
	start := func(work func() error) {
		group.Go(func() error {
			if err := work(); ctx.Err() == nil {
				return err
			}
			return nil
		})
	}
	group.Go(func() error { return live.Serve(running, doors) })
	for i, client := range park.clients {
		start(func() error {
			return client.Run(running, fmt.Sprintf("ws://%s/ocpp", chargers.Addr()), site.Chargers[i].Live.Password)
		})
	}
	start(func() error {
		if err := playHistory(running, park, clock, firstLook); err != nil {
			return err
		}
		clock.set(firstLook, options.Speed)
		go doors.open(visitors)
		close(ready)
		return playLive(running, park)
	})
	return group.Wait()
}

// playHistory moves the clock in strides, and lets the chargers and the controller catch up after each.
func playHistory(ctx context.Context, park *carPark, clock *clock, until time.Time) error {
	const stride = 15 * time.Minute
	for first := true; ; first = false {
		if err := park.tick(ctx); err != nil {
			return err
		}
		park.controller.Settle(ctx)
		if first {
			// This replaces the interval that the server has just asked for. Each reading then falls at the end of a
			// stride; one from its middle would arrive late, and look like a slow clock.
			park.setMeterInterval(stride)
		}
		left := until.Sub(clock.now())
		if left <= 0 {
			return ctx.Err()
		}
		clock.set(clock.now().Add(min(stride, left)), 0)
	}
}

func playLive(ctx context.Context, park *carPark) error {
	park.setMeterInterval(time.Minute)
	for ticks := time.Tick(500 * time.Millisecond); ; {
		select {
		case <-ctx.Done():
			return nil
		case <-ticks:
			if err := park.tick(ctx); err != nil {
				return err
			}
		}
	}
}
