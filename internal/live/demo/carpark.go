package demo

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/control"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
	"github.com/evenwatt/evenwatt/internal/model"
)

// carPark moves vehicles on and off the virtual chargers. It is the pages' web.Demo.
type carPark struct {
	clients    []*virtual.Client
	controller *control.Controller

	mu      sync.Mutex
	bays    []*bay
	traffic *traffic
	guests  int
}

// bay is the parking space at an outlet.
type bay struct {
	outletName
	client *virtual.Client
	// speaks is set where a vehicle can tell the charger its own needs.
	speaks, taken bool
	// leaves is zero for a vehicle that stays until it is told otherwise.
	leaves time.Time
}

type outletName struct {
	charger   string
	connector int
}

func newCarPark(site *model.Site, hardware []virtual.Config, day func(*traffic) []visit, clock *clock) *carPark {
	p := &carPark{}
	for _, config := range hardware {
		client := virtual.NewClient(config, clock.now)
		p.clients = append(p.clients, client)
		for n := range config.Outlets {
			p.bays = append(p.bays, &bay{outletName: outletName{config.ID, n + 1}, client: client, speaks: config.Version == ocpp.V201})
		}
	}
	p.traffic = newTraffic(site, len(p.bays), day, clock.now())
	return p
}

// tick brings the car park up to the present, and returns once the server has heard of it all.
func (p *carPark) tick(ctx context.Context) error {
	requests := p.move()
	for _, client := range p.clients {
		client.Do(nil)
	}
	for _, client := range p.clients {
		if err := client.Flush(ctx); err != nil {
			return err
		}
	}
	if len(requests) == 0 {
		return nil
	}
	// Drivers answer together, so that one plan serves them all.
	var drivers errgroup.Group
	for name, session := range p.sessions() {
		if request, ok := requests[name]; ok {
			drivers.Go(func() error {
				err := p.controller.Do(ctx, core.SetRequest{Session: session.ID, Request: request})
				if errors.Is(err, core.ErrNotFound) || errors.Is(err, core.ErrInvalid) {
					return nil // the visitor has unplugged it, or the machine slept past its departure
				}
				return err
			})
		}
	}
	return drivers.Wait()
}

// move lets vehicles leave and arrive, and returns what the new drivers will enter on their phones.
func (p *carPark) move() map[outletName]model.Request {
	p.mu.Lock()
	defer p.mu.Unlock()
	now, sessions := p.controller.Now(), p.sessions()
	var free []*bay
	for _, b := range p.bays {
		// Whoever changes a request decides when the vehicle leaves.
		if session := sessions[b.outletName]; b.taken && session != nil && !session.Request.Departure.IsZero() {
			b.leaves = session.Request.Departure
		}
		if !b.taken {
			free = append(free, b)
		} else if !b.leaves.IsZero() && !b.leaves.After(now) {
			b.vacate()
		}
	}
	const keptForVisitors = 3
	requests := map[outletName]model.Request{}
	for _, v := range p.traffic.arrivals(now) {
		if len(free) <= keptForVisitors {
			break
		}
		i := p.traffic.random.IntN(len(free))
		b := free[i]
		free = slices.Delete(free, i, i+1)
		if v.tells && b.speaks {
			v.vehicle.Departure = v.departure
		} else if v.tells {
			requests[b.outletName] = model.Request{Source: model.SourceDriver, Departure: v.departure, EnergyKWh: v.vehicle.EnergyWh / 1000}
		}
		b.park(v.vehicle, v.departure)
	}
	return requests
}

func (p *carPark) sessions() map[outletName]*core.SessionState {
	sessions := map[outletName]*core.SessionState{}
	for _, outlet := range p.controller.State().Outlets {
		if outlet.Session != nil {
			sessions[outletName{outlet.Charger, outlet.Connector}] = outlet.Session
		}
	}
	return sessions
}

func (b *bay) park(vehicle virtual.Vehicle, leaves time.Time) {
	b.client.Do(func(c *virtual.Charger) { b.taken, b.leaves = c.Plug(b.connector, vehicle) == nil, leaves })
}

func (b *bay) vacate() {
	b.client.Do(func(c *virtual.Charger) { c.Unplug(b.connector) })
	b.taken = false
}

func (p *carPark) setMeterInterval(interval time.Duration) {
	for _, client := range p.clients {
		client.Do(func(c *virtual.Charger) { c.ConfigureMeter(interval) })
	}
}

// find returns the first bay that is taken, or free, among those named. "" and 0 stand for any.
func (p *carPark) find(charger string, connector int, taken bool) *bay {
	for _, b := range p.bays {
		if b.taken == taken && (charger == "" || charger == b.charger) && (connector == 0 || connector == b.connector) {
			return b
		}
	}
	return nil
}

// PlugIn parks a vehicle with a large, empty battery, whose driver has said nothing yet.
func (p *carPark) PlugIn(ctx context.Context, charger string, connector int) (string, int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	b := p.find(charger, connector, false)
	if b == nil {
		return "", 0, errors.New("there is no free outlet there; unplug a vehicle first")
	}
	p.guests++
	b.park(virtual.Vehicle{Tag: fmt.Sprintf("VISITOR-%d", p.guests), EnergyWh: 100_000}, time.Time{})
	return b.charger, b.connector, b.client.Flush(ctx)
}

// Unplug drives a vehicle away.
func (p *carPark) Unplug(ctx context.Context, charger string, connector int) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	b := p.find(charger, connector, true)
	if b == nil || charger == "" {
		return errors.New("there is no vehicle there")
	}
	b.vacate()
	return b.client.Flush(ctx)
}
