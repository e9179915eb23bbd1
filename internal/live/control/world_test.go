package control

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/meter"
	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/scheduler"
)

var (
	monday      = time.Date(2026, 3, 2, 8, 0, 7, 0, time.UTC)
	errTimedOut = errors.New("no answer")
	errDiskFull = errors.New("disk full")
)

// world is a controller with virtual chargers, on one goroutine and a clock that only the test moves.
type world struct {
	t      testing.TB
	ctx    context.Context
	now    time.Time
	config Config
	// label says which of a test's worlds this is.
	label string
	disk  *disk
	// policy is smart unless set.
	policy string
	// c is nil while the controller is dead.
	c        *Controller
	stations []*station
	// calls have been launched, and have yet to reach their charger.
	calls []func() func()
	// fate is what becomes of the call that is being run.
	fate fate
	// buildingKW is the true load. With pushesMeter set, the controller is told the grid meter every few seconds.
	buildingKW  float64
	pushesMeter bool
	// check, if set, runs after everything that can change what a charger offers.
	check func()
}

// disk can fill up.
type disk struct {
	records
	isFull bool
	// forgets is a kind of document that it does not give back.
	forgets string
}

func (d *disk) Write(ctx context.Context, batch *store.Batch) error {
	if d.isFull {
		return errDiskFull
	}
	return d.records.Write(ctx, batch)
}

func (d *disk) Documents(ctx context.Context, kind string) ([]store.Document, error) {
	if kind == d.forgets {
		return nil, nil
	}
	return d.records.Documents(ctx, kind)
}

type fate int

const (
	answered fate = iota
	rejected
	lost
	answerLost
	// obeyedLate reaches the charger after the controller has given up, though before any later call.
	obeyedLate
	// notStored is refused, after the profile that it was to replace has been removed.
	notStored
	// believed is lost, but reported as confirmed. No real link does that.
	believed
)

type station struct {
	*virtual.Charger
	spec *model.Charger
	// skew is how far its clock is ahead.
	skew time.Duration
	link *link
	// late is a profile that is still on its way.
	late *ocpp.Profile
	// answer, if set, may change a profile or decide its fate.
	answer   func(*ocpp.Profile) fate
	received []ocpp.Profile
	// heardAt is when it last had nothing left to say.
	heardAt time.Time
	// Until stalledUntil its link is open, and its messages do not arrive.
	stalledUntil time.Time
	// lacks holds the ids of the profiles that it has failed to store.
	lacks map[int]bool
	// proxy, if set, passes its messages to a billing back end.
	proxy *billed
}

func (s *station) arrive() {
	if s.late != nil {
		_ = s.SetProfile(*s.late) // Nobody waits for the answer any more.
		s.late = nil
	}
}

// link is one connection.
type link struct {
	w *world
	*station
	isClosed bool
}

func (l *link) ID() string            { return l.spec.ID }
func (l *link) Version() ocpp.Version { return l.Config().Version }
func (l *link) Close()                { l.isClosed = true }

func (l *link) call(fate fate, do func() error) error {
	if l.isClosed {
		return errTimedOut
	}
	l.arrive()
	switch fate {
	case answered:
		return do()
	case rejected, notStored:
		return ocpp.ErrRejected
	case answerLost:
		_ = do() // This is the answer that is lost.
	case believed:
		return nil
	}
	return errTimedOut
}

func (l *link) tell(do func()) error {
	return l.call(l.w.fate, func() error { do(); return nil })
}

func (l *link) SetProfile(_ context.Context, profile ocpp.Profile) error {
	l.received = append(l.received, profile)
	fate := l.w.fate
	if l.answer != nil {
		fate = l.answer(&profile)
	}
	err := l.call(fate, func() error {
		err := l.Charger.SetProfile(profile)
		if err == nil {
			l.stored(&profile)
		}
		return err
	})
	if fate == notStored && !l.isClosed {
		l.FailToStore(profile)
		l.lacks[profile.ID] = true
	}
	if fate == obeyedLate && !l.isClosed {
		l.late = &profile
	}
	return err
}

// stored mends what the station lacks. A default that is fixed at the start does not reach a running transaction.
func (s *station) stored(profile *ocpp.Profile) {
	_, isRunning := s.Transaction(max(profile.Outlet, 1))
	if s.lacks[profile.ID] && profile.Purpose == ocpp.TxDefault && isRunning && s.Config().DefaultFixedAtStart {
		s.lacks[firstTxProfileID+max(profile.Outlet, 1)] = true
	}
	delete(s.lacks, profile.ID)
}

const firstTxProfileID = 1001

func (l *link) Capabilities(context.Context) (ocpp.Capabilities, error) {
	return l.Config().Capabilities, l.tell(func() {})
}

func (l *link) ConfigureMeter(_ context.Context, interval time.Duration) error {
	return l.tell(func() { l.Charger.ConfigureMeter(interval) })
}

func (l *link) RequestStatus(context.Context) error { return l.tell(l.Charger.RequestStatus) }

func (l *link) ClearProfiles(_ context.Context, filter ocpp.ProfileFilter) error {
	if l.RefusesToClear(filter) {
		return ocpp.ErrRejected
	}
	return l.tell(func() { l.Charger.ClearProfiles(filter) })
}

func (l *link) SilentFor() time.Duration {
	if _, hasMore := l.Next(); hasMore {
		return l.w.now.Sub(l.heardAt)
	}
	return 0
}

func (l *link) ConfigureSoC(context.Context) error { return nil }

func (l *link) RequestReadings(_ context.Context, outlet int) error {
	return l.tell(func() { l.Charger.RequestReadings(outlet) })
}

func (l *link) CompositeSchedule(_ context.Context, outlet int, _ time.Duration, _ ocpp.Unit) (ocpp.Profile, error) {
	return ocpp.Profile{Unit: ocpp.Amps, Periods: []ocpp.Period{{Limit: l.Offered(outlet).Amps}}}, l.tell(func() {})
}

func (l *link) RemoteStart(_ context.Context, outlet int, tag string) error {
	return l.call(answered, func() error { return l.Charger.RemoteStart(outlet, tag) })
}

func (l *link) RemoteStop(_ context.Context, transaction string) error {
	return l.call(answered, func() error { return l.Charger.RemoteStop(transaction) })
}

// newWorld has a station for each charger of the site, none of them connected, and no controller yet.
func newWorld(t testing.TB, site *model.Site, stored records) *world {
	w := &world{t: t, ctx: context.Background(), now: monday, disk: &disk{records: stored}}
	w.config = Config{Site: site, Now: func() time.Time { return w.now }}
	w.config.Store, _ = stored.(*store.Store)
	for i := range site.Chargers {
		w.stations = append(w.stations, &station{spec: &site.Chargers[i], heardAt: w.now, lacks: map[int]bool{}})
		w.build(w.stations[i], func(*virtual.Config) {})
	}
	return w
}

// build makes a station's hardware anew.
func (w *world) build(s *station, adjust func(*virtual.Config)) {
	config := virtual.Config{
		ID: s.spec.ID, Outlets: s.spec.Connectors, Phases: s.spec.Wiring.Phases(),
		MinAmps: s.spec.MinAmps, MaxAmps: s.spec.MaxAmps, Volts: math.Floor(w.phaseVolts()),
	}
	switch s.spec.Wiring.Kind {
	case model.BetweenLines:
		config.Volts = w.config.Site.LineVoltage
	case model.DC:
		config.DC, config.Volts = true, w.phaseVolts()
		config.MaxAmps = s.spec.MaxKW * 1000 / (3 * config.Volts)
	}
	adjust(&config)
	s.Charger = virtual.New(config, w.now.Add(s.skew))
}

func openStore(t testing.TB, dir string) *store.Store {
	t.Helper()
	records, err := store.Open(context.Background(), dir)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { records.Close() })
	return records
}

func (w *world) must(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

// boot starts a controller on whatever the disk holds.
func (w *world) boot() {
	c, err := newController(w.ctx, w.config, w.disk)
	w.must(err)
	c.solver.budget = time.Hour
	c.launch = func(call func() func()) { w.calls = append(w.calls, call) }
	if w.policy != "" {
		c.solver.newScheduler = func(config policy.Config) (*scheduler.Scheduler, error) { return scheduler.New(w.policy, config) }
	}
	w.c = c
}

// kill ends the controller with no chance to save anything.
func (w *world) kill() {
	w.c, w.calls = nil, nil
	for _, s := range w.stations {
		if w.disconnect(s); s.proxy != nil {
			s.proxy.killed()
		}
	}
}

func (w *world) connect(stations ...*station) {
	for _, s := range stations {
		if s.link == nil {
			s.link = &link{w: w, station: s}
			if w.c.Connected(s.link); s.proxy != nil {
				s.proxy.connected()
			}
		}
	}
}

func (w *world) disconnect(s *station) {
	if s.link == nil {
		return
	}
	s.link.isClosed, s.late = true, nil
	if w.c != nil {
		w.c.Disconnected(s.link)
	}
	if s.link = nil; s.proxy != nil {
		s.proxy.disconnected()
	}
	s.Disconnected()
}

// report delivers a station's queued events, and says whether there were any.
func (w *world) report(s *station) (reported bool) {
	if s.proxy != nil {
		return s.link != nil && s.proxy.report()
	}
	for s.link != nil {
		event, queued := s.Next()
		if !queued {
			break
		}
		reply, err := w.c.Handle(w.ctx, s.link, event)
		if err != nil {
			break
		}
		s.Ack(reply)
		reported = true
	}
	return reported
}

// settle lets everything that is under way run its course, in no time.
func (w *world) settle() {
	w.t.Helper()
	const mostRounds = 100
	for round := 0; w.c != nil; round++ {
		isBusy := false
		for _, s := range w.stations {
			isBusy = w.report(s) || isBusy
		}
		w.c.Step(w.ctx)
		calls := w.calls
		w.calls = nil
		for _, call := range calls {
			call()()
			w.observe()
		}
		out := w.c.step(core.Tick{})
		isDue := out.IsDecisionDue || out.IsSendDue
		if !isBusy && len(calls) == 0 && !isDue {
			return
		}
		if round == mostRounds {
			w.t.Fatalf("%sat %v the controller does not come to rest", w.label, w.now)
		}
	}
}

func (w *world) observe() {
	if w.check != nil {
		w.check()
	}
}

// advance moves the clock with no message passed, and checks at each instant at which an offer changes.
func (w *world) advance(by time.Duration) {
	for end := w.now.Add(by); w.now.Before(end); {
		next := end
		for _, s := range w.stations {
			next = s.NextChange(next.Add(s.skew)).Add(-s.skew)
		}
		w.now = next
		for _, s := range w.stations {
			if _, hasMore := s.Next(); !hasMore {
				s.heardAt = next
			}
			s.Advance(next.Add(s.skew))
		}
		w.observe()
	}
}

// run passes time with every link in good order.
func (w *world) run(length time.Duration) {
	w.t.Helper()
	const stride = 15 * time.Second
	for end := w.now.Add(length); ; {
		w.settle()
		if w.pushesMeter && w.c != nil {
			w.pushMeter()
			w.settle()
		}
		if !w.now.Before(end) {
			return
		}
		w.advance(min(stride, end.Sub(w.now)))
	}
}

func (w *world) pushMeter() {
	total := w.load("", (*station).Drawn, w.buildingKW)
	reading := meter.Reading{KW: total.kw, Amps: new([3]float64)}
	for line, amps := range total.amps {
		reading.Amps[line] = math.Copysign(cmplx.Abs(amps), real(amps))
	}
	w.must(w.c.Tell(core.MeterRead{Reading: reading}))
	w.observe()
}

// load is a circuit's, worked out apart from the controller's own accounts.
type load struct {
	kw   float64
	amps [3]complex128
}

// phaseVolts is that of a smallSite.
const phaseVolts = 400 / 1.7320508075688772

func (w *world) phaseVolts() float64 { return w.config.Site.LineVoltage / math.Sqrt(3) }

func (w *world) load(circuit string, flow func(*station, int) virtual.Flow, buildingKW float64) (sum load) {
	circuits, phaseVolts := w.config.Site.Circuits, w.phaseVolts()
	if circuit == "" || circuit == circuits[0].ID {
		each := complex(buildingKW*1000/3/phaseVolts, 0)
		sum = load{buildingKW, [3]complex128{each, each, each}}
	}
	for _, s := range w.stations {
		feed := s.spec.Circuit
		for feed != circuit && feed != "" {
			feed = circuits[slices.IndexFunc(circuits, func(c model.Circuit) bool { return c.ID == feed })].Parent
		}
		for n := 1; feed == circuit && n <= s.Config().Outlets; n++ {
			f, lines := flow(s, n), s.spec.Wiring.Lines
			switch s.spec.Wiring.Kind {
			case model.BetweenLines:
				if lines[0]%3+1 != lines[1] {
					lines[0], lines[1] = lines[1], lines[0]
				}
				sum.amps[lines[0]-1] += cmplx.Rect(f.Amps, math.Pi/6)
				sum.amps[lines[1]-1] += cmplx.Rect(f.Amps, -math.Pi/6)
				sum.kw += f.Amps * w.config.Site.LineVoltage / 1000
				continue
			case model.DC:
				lines = [3]uint8{1, 2, 3}
			}
			for _, line := range lines[:f.Phases] {
				sum.amps[line-1] += complex(f.Amps, 0)
				sum.kw += f.Amps * phaseVolts / 1000
			}
		}
	}
	return sum
}

// overload is the safety rule: it returns an error if the flows, beside the building's load, break any limit.
func (w *world) overload(flow func(*station, int) virtual.Flow, buildingKW, capKW float64) error {
	const slack = 1e-3
	if total := w.load("", flow, 0).kw; total > slack && total+buildingKW > capKW+slack {
		return fmt.Errorf("at %v the site may draw %.2f kW, over the cap of %.2f kW", w.now, total+buildingKW, capKW)
	}
	for i := range w.config.Site.Circuits {
		circuit := &w.config.Site.Circuits[i]
		rating, sum := circuit.LowestRating(w.now, w.now), w.load(circuit.ID, flow, buildingKW)
		if sum.kw > rating.MaxKW+slack {
			return fmt.Errorf("at %v %s may carry %.2f kW, over its %g kW", w.now, circuit.ID, sum.kw, rating.MaxKW)
		}
		for line, amps := range sum.amps {
			if real(amps) > 0 && cmplx.Abs(amps) > rating.MaxAmps+slack {
				return fmt.Errorf("at %v line %d of %s may carry %.2f A, over its %g A", w.now, line+1, circuit.ID, cmplx.Abs(amps), rating.MaxAmps)
			}
		}
	}
	return nil
}

func (w *world) ended() []store.Session {
	w.t.Helper()
	sessions, err := w.disk.EndedSessions(w.ctx, store.SessionFilter{}, math.MaxInt32, 0)
	w.must(err)
	return sessions
}

func (w *world) running() []store.Session {
	w.t.Helper()
	sessions, err := w.disk.OpenSessions(w.ctx)
	w.must(err)
	return sessions
}

func (w *world) lastSessionID() int64 {
	w.t.Helper()
	id, err := w.disk.LastSessionID(w.ctx)
	w.must(err)
	return id
}

// outlet is a connector as the operator sees it.
func (w *world) outlet(s *station, n int) *core.OutletState {
	outlets := w.c.State().Outlets
	return &outlets[slices.IndexFunc(outlets, func(o core.OutletState) bool { return o.Charger == s.spec.ID && o.Connector == n })]
}

// capKW is the tightest of the limits on the site's total now.
func (w *world) capKW(limits model.Limits) float64 {
	if limit := limits.Tightest("", w.now, w.now, 0); limit != nil {
		return limit.MaxKW
	}
	return model.Unlimited()
}
