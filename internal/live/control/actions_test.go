package control

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/meter"
	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
	"github.com/evenwatt/evenwatt/internal/model"
)

func TestAQuoteChangesNothingAndComesTrue(t *testing.T) {
	w := started(t, smallSite(32, threePhase), withTariff(cheapHours(9, 10, 0.1)))
	id := w.plug(0, hungry)
	request := model.Request{Source: model.SourceDriver, Departure: w.now.Add(3 * time.Hour), EnergyKWh: 6}
	quote, err := w.c.Quote(w.ctx, id, request)
	w.must(err)
	w.settle()
	w.wantAmps(32)

	w.must(w.c.Do(w.ctx, core.SetRequest{Session: id, Request: request}))
	plannedKWh := 0.0
	for _, slot := range w.c.State().Plan {
		plannedKWh += slot.ChargingKW * slot.End.Sub(slot.Start).Hours()
	}
	wantBetween(t, "the energy in the plan", plannedKWh, 5.95, 6.05)
	w.run(quote.Finish.Sub(w.now) + 5*time.Minute)
	w.wantReason(0, model.ReasonDone)
	wantBetween(t, "the cost", w.session(0).Cost, quote.ExpectedCost-0.1, quote.ExpectedCost+0.1)
	wantBetween(t, "the quoted cost", quote.ExpectedCost, 0.59, 0.65)
}

func TestTheVehiclesOwnNeedsCountUntilAPersonSpeaks(t *testing.T) {
	w := started(t, smallSite(32, threePhase), withTariff(cheapHours(12, 16, 0.05)), firstBuiltAs(func(c *virtual.Config) { c.Version = ocpp.V201 }))
	id := w.plug(0, virtual.Vehicle{Tag: "card", EnergyWh: 10e3, Departure: w.now.Add(8 * time.Hour)})
	w.wantReason(0, model.ReasonWaitingForPrice)
	if request := w.session(0).Request; request.Source != model.SourceVehicle || request.EnergyKWh != 10 {
		t.Errorf("the request is %+v", request)
	}
	w.must(w.c.Do(w.ctx, core.SetRequest{Session: id, Request: model.Request{Source: model.SourceDriver, EnergyKWh: 5}}))
	w.settle()
	sent := len(w.stations[0].received)
	w.tell(ocpp.Needs{Outlet: 1, EnergyWh: ocpp.Known(9000)})
	w.settle()
	if w.session(0).Request.EnergyKWh != 5 || len(w.stations[0].received) != sent+1 {
		t.Errorf("the request is %+v, and %d profiles followed", w.session(0).Request, len(w.stations[0].received)-sent)
	}
}

func TestOnlyListedTagsCharge(t *testing.T) {
	site := smallSite(32, threePhase)
	site.Live.Tags = []string{"04ab"}
	w := started(t, site, firstBuiltAs(func(c *virtual.Config) { c.Version = ocpp.V201 }))
	if !w.tell(ocpp.Authorize{Tag: "stranger"}).Denied || w.tell(ocpp.Authorize{Tag: "04AB"}).Denied || !w.tell(ocpp.Authorize{Tag: core.OperatorTag}).Denied {
		t.Error("the list is not followed")
	}
	w.plug(0, virtual.Vehicle{Tag: "stranger", EnergyWh: 9e3})
	w.wantAmps(0)

	w.must(w.c.RemoteStart(w.ctx, "cp0", 1, ""))
	w.settle()
	w.wantAmps(32)
	w.must(w.c.RemoteStop(w.ctx, w.session(0).ID))
	w.settle()
	w.wantAmps(0)

	// In 2.0.1 a transaction may begin at plug-in, before any tag.
	w.stations[0].answer = always(believed)
	if w.tell(ocpp.Start{Outlet: 1, Transaction: "t", At: w.now}).Denied {
		t.Error("a start without a tag was denied")
	}
	w.settle()
	w.wantReason(0, model.ReasonNotAuthorized)
	if err := w.c.Do(w.ctx, core.SetMode{Session: w.session(0).ID, Mode: model.ModeBoost}); !errors.Is(err, core.ErrInvalid) {
		t.Errorf("boosting without a tag: %v", err)
	}
	w.tell(ocpp.Authorize{Tag: "04ab", Transaction: "t"})
	w.settle()
	wantBetween(t, "the current after the tag", w.session(0).SettingAmps, 32, 32)
}

func TestWrongActionsAreToldApart(t *testing.T) {
	w := started(t, smallSite(32, threePhase, threePhase))
	id := w.plug(0, hungry)
	w.disconnect(w.stations[1])
	c, ctx, hour := w.c, w.ctx, w.now.Add(time.Hour)
	for i, outcome := range []struct{ got, want error }{
		{c.Do(ctx, core.Claim{Session: id, Claim: "first"}), nil},
		{c.Do(ctx, core.Claim{Session: id, Claim: "first"}), nil},
		{c.Do(ctx, core.Claim{Session: id, Claim: "second"}), core.ErrClaimed},
		{c.Do(ctx, core.ReleaseClaim{Session: id}), nil},
		{c.Do(ctx, core.Claim{Session: id, Claim: "second"}), nil},
		{c.Do(ctx, core.Claim{Session: id, Claim: ""}), core.ErrInvalid},
		{c.Do(ctx, core.SetMode{Session: 99, Mode: model.ModeBoost}), core.ErrNotFound},
		{c.Do(ctx, core.SetMode{Session: id, Mode: model.ModeDenied}), core.ErrInvalid},
		{c.Do(ctx, core.SetRequest{Session: id, Request: model.Request{Departure: w.now}}), core.ErrInvalid},
		{c.Do(ctx, core.SetRequest{Session: id, Request: model.Request{Departure: w.now.AddDate(1, 0, 0)}}), core.ErrInvalid},
		{c.Do(ctx, core.SetRequest{Session: id, Request: model.Request{EnergyKWh: math.NaN()}}), core.ErrInvalid},
		{c.Do(ctx, core.SetLimit{Limit: model.Limit{Source: model.LimitOperator, MaxKW: -1, Until: hour}}), core.ErrInvalid},
		{c.Do(ctx, core.SetLimit{Limit: model.Limit{Source: model.LimitOperator, MaxKW: 1}}), core.ErrInvalid},
		{c.Do(ctx, core.SetLimit{Limit: model.Limit{Source: model.LimitOperator, MaxKW: 0, Until: hour}}), nil},
		{c.Do(ctx, core.ClearLimit{Source: model.LimitOperator}), nil},
		{c.Tell(core.MeterRead{Reading: meter.Reading{KW: 1}}), core.ErrInvalid},
		{c.RemoteStart(ctx, "cp0", 2, ""), core.ErrNotFound},
		{c.RemoteStart(ctx, "cp0", 1, ""), core.ErrRefused},
		{c.RemoteStart(ctx, "cp1", 1, ""), core.ErrOffline},
		{c.RemoteStop(ctx, 99), core.ErrNotFound},
	} {
		if !errors.Is(outcome.got, outcome.want) {
			t.Errorf("action %d: got %v, want %v", i, outcome.got, outcome.want)
		}
	}
}

func TestRefusedChargersAreShownAndBounded(t *testing.T) {
	w := started(t, smallSite(32, threePhase))
	changed := w.c.Changed()
	for i := range 3 * core.MaxRefused {
		w.c.Refused(ocpp.Refusal{ID: fmt.Sprint("stranger", i), Reason: ocpp.UnknownCharger})
		w.c.Refused(ocpp.Refusal{ID: "cp1", Reason: ocpp.UnknownCharger})
	}
	select {
	case <-changed:
	default:
		t.Error("no change was signalled")
	}
	if refused := w.c.State().Refused; len(refused) != core.MaxRefused || refused[0].ID != "cp1" || refused[0].Attempts != 3*core.MaxRefused {
		t.Errorf("%d refused, first %+v", len(refused), refused[0])
	}
	w.must(w.c.Reload(w.ctx, smallSite(32, threePhase, threePhase)))
	if _, known := w.c.Account("cp1"); !known || w.c.State().Refused[0].ID == "cp1" {
		t.Error("a charger that was added is still refused")
	}
}

func TestHistoryHoldsWhatWasDrawn(t *testing.T) {
	w := started(t, smallSite(16, threePhase), onSQLite)
	w.plug(0, hungry)
	w.run(31 * time.Minute)
	past, err := w.c.History(w.ctx, monday.Truncate(time.Hour), monday.Add(29*time.Minute), 15*time.Minute)
	w.must(err)
	if len(past) != 2 {
		t.Fatalf("the past is %+v", past)
	}
	wantBetween(t, "the power", past[1].ChargingKW, 11, 11.1)
	wantBetween(t, "the limit", past[1].LimitKW, 11.08, 11.09)
	circuit := w.c.State().Circuits[0]
	wantBetween(t, "the current", circuit.Amps[2], 15.9, 16)
	wantBetween(t, "the entitled current", circuit.EntitledAmps[2], 15.99, 16.01)
}

// eager is a charger that confirms everything at once, and says when it is given a plan above 0.
type eager struct {
	ocpp.Charger
	id      string
	planned func()
}

func (e *eager) ID() string                                              { return e.id }
func (e *eager) Version() ocpp.Version                                   { return ocpp.V16 }
func (e *eager) ConfigureMeter(context.Context, time.Duration) error     { return nil }
func (e *eager) RequestStatus(context.Context) error                     { return nil }
func (e *eager) ClearProfiles(context.Context, ocpp.ProfileFilter) error { return nil }

func (e *eager) SilentFor() time.Duration { return 0 }

func (e *eager) Capabilities(context.Context) (ocpp.Capabilities, error) {
	return ocpp.AssumedCapabilities(), nil
}

func (e *eager) SetProfile(_ context.Context, profile ocpp.Profile) error {
	if profile.Purpose == ocpp.TxProfile && profile.Periods[0].Limit > 0 {
		e.planned()
	}
	return nil
}

func TestRunServesChargersAndCallersAtOnce(t *testing.T) {
	const chargers = 20
	wirings := make([]string, chargers)
	for i := range wirings {
		wirings[i] = threePhase
	}
	ctx, stop := context.WithCancel(t.Context())
	c, err := New(ctx, Config{Site: smallSite(10*chargers, wirings...), Store: openStore(t, t.TempDir())})
	if err != nil {
		t.Fatal(err)
	}
	var loop, drivers sync.WaitGroup
	loop.Go(func() { c.Run(ctx) })
	for i := range chargers {
		drivers.Go(func() {
			planned := make(chan struct{})
			link := &eager{id: fmt.Sprint("cp", i), planned: sync.OnceFunc(func() { close(planned) })}
			c.Connected(link)
			reply, err := c.Handle(ctx, link, ocpp.Start{Outlet: 1, At: c.Now(), Tag: "card"})
			<-planned
			id, request := int64(reply.Transaction), model.Request{Source: model.SourceDriver, Departure: c.Now().Add(time.Hour), EnergyKWh: 5}
			_, quoteErr := c.Quote(ctx, id, request)
			if err := errors.Join(err, quoteErr, c.Do(ctx, core.SetRequest{Session: id, Request: request})); err != nil {
				t.Error(err)
			}
			c.State()
		})
	}
	drivers.Wait()
	stop()
	loop.Wait()
	if open, err := c.Records().OpenSessions(t.Context()); err != nil || len(open) != chargers {
		t.Errorf("%d sessions are stored, error %v", len(open), err)
	}
}

// gatedDisk holds each write until it is let through.
type gatedDisk struct {
	records
	entered, proceed chan struct{}
}

func (d *gatedDisk) Write(ctx context.Context, batch *store.Batch) error {
	d.entered <- struct{}{}
	<-d.proceed
	return d.records.Write(ctx, batch)
}

func TestAnEventIsAcknowledgedOnlyOnceItIsWritten(t *testing.T) {
	w := started(t, smallSite(32, threePhase, threePhase), onSQLite)
	gate := &gatedDisk{w.disk.records, make(chan struct{}), make(chan struct{})}
	w.disk.records = gate
	acknowledged := make(chan error)
	start := func(s *station) {
		_, err := w.c.Handle(w.ctx, s.link, ocpp.Start{Outlet: 1, At: w.now})
		acknowledged <- err
	}
	go start(w.stations[0])
	<-gate.entered
	// This one arrives during the first one's write, which therefore does not cover it.
	go start(w.stations[1])
	gate.proceed <- struct{}{}
	<-gate.entered
	w.must(<-acknowledged)
	select {
	case err := <-acknowledged:
		t.Fatalf("the second start was answered before its write had ended, with the error %v", err)
	default:
	}
	gate.proceed <- struct{}{}
	w.must(<-acknowledged)
}
