package core

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/scheduler"
)

// OperatorTag starts a transaction for which the operator names no tag.
const OperatorTag = "evenwatt"

const maxUnknownTags = 20

// fleet is what the core knows of vehicles beyond their sessions. Its maps are keyed by the vehicle's id.
type fleet struct {
	roster
	// present has the newest session of each vehicle that is plugged in.
	present map[string]*session
	visits  map[string]visit
	// awaited saves looking up the timetable of an absent vehicle every second.
	awaited map[string]awaitedStay
	// bestKW is the most that any charger gives a vehicle, by its number of phases.
	bestKW [4]float64
	// standing is keyed by model.TagKey.
	standing map[string]StandingAnswer
	// unknownTags is newest first. It is replaced, never changed in place.
	unknownTags []UnknownTag
}

func newFleet() fleet {
	return fleet{
		roster: roster{edits: map[string]edit{}}, present: map[string]*session{}, visits: map[string]visit{},
		awaited: map[string]awaitedStay{}, standing: map[string]StandingAnswer{},
	}
}

// UnknownTag is a card or Autocharge id that a charger has shown, and that is no vehicle's.
type UnknownTag struct {
	Tag, Charger string
	At           time.Time
}

// visit is how a vehicle's last session ended. Its JSON is a stored form.
type visit struct {
	Habit model.Habit `json:"habit"`
	Ended time.Time   `json:"ended"`
	// Departure is the one that it was charged for. DeliveredKWh and MissingKWh count towards that.
	Departure    time.Time `json:"departure,omitzero"`
	DeliveredKWh float64   `json:"delivered_kwh"`
	MissingKWh   float64   `json:"missing_kwh"`
	WasReady     bool      `json:"was_ready"`
	SoCPercent   *float64  `json:"soc_percent,omitempty"`
}

// identity is a session's tie to a known vehicle.
type identity struct {
	// known is nil for a stranger.
	known *model.Vehicle
	// autochargeID is the vehicle's own id, where a charger has sent one.
	autochargeID string
	// identifiedFrom is what known was worked out from.
	identifiedFrom evidence
	duty
}

type evidence struct {
	fleet             *model.Fleet
	tag, autochargeID string
}

// noteTag remembers a tag that may be adopted, and gives an Autocharge id to its session.
func (c *Core) noteTag(ch *charger, event ocpp.Event) {
	var tag, autochargeID, transaction string
	outlet := 0
	switch event := event.(type) {
	case ocpp.Authorize:
		tag, autochargeID, transaction = event.Tag, event.VehicleID, event.Transaction
	case ocpp.Start:
		tag, autochargeID, outlet = event.Tag, event.VehicleID, event.Outlet
	}
	for _, cn := range ch.connectors {
		if s := cn.session; s != nil && autochargeID != "" && (cn.number == outlet && s.Tag == tag || s.Transaction == transaction) {
			s.autochargeID = autochargeID
		}
	}
	if tag == "" || tag == OperatorTag || c.vehicles().ByTag(tag) != nil || c.vehicles().ByTag(autochargeID) != nil {
		return
	}
	others := slices.DeleteFunc(slices.Clone(c.fleet.unknownTags), func(u UnknownTag) bool { return u.Tag == tag })
	c.fleet.unknownTags = append([]UnknownTag{{tag, ch.spec.ID, c.now}}, others[:min(len(others), maxUnknownTags-1)]...)
}

// followVehicle ties a session to its vehicle, and keeps its request in step with the timetable.
func (c *Core) followVehicle(s *session) {
	if now := (evidence{c.vehicles(), s.Tag, s.autochargeID}); now != s.identifiedFrom {
		isNewTag := now.tag != s.identifiedFrom.tag
		c.tie(s, c.identify(s))
		if s.identifiedFrom = now; isNewTag {
			c.applyStandingAnswer(s)
		}
	}
	c.followTimetable(s)
}

// identify trusts a vehicle's own id before a card, and a card before the bay.
func (c *Core) identify(s *session) *model.Vehicle {
	vehicles := c.vehicles()
	byTag, earlier := cmp.Or(vehicles.ByTag(s.autochargeID), vehicles.ByTag(s.Tag)), vehicles.ByID(s.Vehicle)
	if isResumed := s.identifiedFrom.fleet == nil; isResumed && earlier != nil {
		return earlier
	}
	byBay := vehicles.ByBay(model.Bay{Charger: s.Charger, Connector: s.Connector})
	if byBay != nil && c.fleet.present[byBay.ID] != nil {
		byBay = nil
	}
	return cmp.Or(byTag, earlier, byBay)
}

func (c *Core) tie(s *session, v *model.Vehicle) {
	if c.fleet.present[s.Vehicle] == s {
		delete(c.fleet.present, s.Vehicle)
	}
	if s.known, s.Vehicle, s.duty = v, "", (duty{}); v == nil {
		return
	}
	s.Vehicle, c.fleet.present[v.ID] = v.ID, s
	if s.Mode == model.ModeDenied && c.vehicles().ByTag(s.Tag) != nil && s.connector.charger.spec.Live.Backend == nil {
		// It was refused for want of a card that has been adopted since. A back end's refusal is not ours to lift.
		s.Mode = model.ModeSmart
	}
	if outlet := &s.profiles().Outlet; s.phaseFraction == 0 && v.Phases > 0 && outlet.KWPerAmp > 0 {
		s.phaseFraction = float64(min(v.Phases, outlet.Phases)) / float64(outlet.Phases)
	}
}

// noteDeparture keeps what a session that has ended says about its vehicle.
func (c *Core) noteDeparture(s *session) {
	if s.known == nil || c.fleet.present[s.Vehicle] != s {
		return
	}
	delete(c.fleet.present, s.Vehicle)
	delete(c.fleet.awaited, s.Vehicle)
	readiness := s.readiness(c.now)
	v := visit{
		Habit: s.known.HabitOf(s.Charger, c.site.Local(s.Started), s.carriedKWh+s.EnergyKWh), Ended: c.now, Departure: c.servedDeparture(s),
		DeliveredKWh: s.carriedKWh + s.EnergyKWh, MissingKWh: max(s.Request.EnergyKWh-s.EnergyKWh, 0),
		// A vehicle that has stopped by itself, and does not tell its state of charge, is most likely full.
		WasReady: readiness.Verdict == Ready || readiness.Verdict == Unsure && readiness.Cause == TakesNothing,
	}
	if s.soc.Known {
		v.SoCPercent = new(s.soc.Number)
	}
	c.fleet.visits[s.Vehicle] = v
	c.storeDocument(vehicleVisitKind, s.Vehicle, v, new(""))
}

// servedDeparture is the timetable's departure that a session which ends now has charged for. It is zero where the
// vehicle is off on some other trip first.
func (c *Core) servedDeparture(s *session) time.Time {
	// A person's departure this near the timetable's is taken to be the same trip.
	const sameTripWithin = 3 * time.Hour
	due := s.departure.At
	before, hasRun := s.known.Timetable.Previous(c.site.Local(due))
	isLeavingLate := hasRun && (s.Started.Before(before.At) || c.now.Before(before.Returns)) && due.Sub(c.now) > leavingWithin
	if isLeavingLate || s.Request.Departure.Sub(due).Abs() > sameTripWithin {
		return time.Time{}
	}
	return due
}

// describeTo tells the scheduler what is known of the session's vehicle.
func (s *session) describeTo(v *policy.Vehicle) {
	v.Priority = s.Priority
	if s.Tag != OperatorTag {
		v.Driver = s.Tag
	}
	if s.known == nil {
		return
	}
	v.Driver, v.Priority, v.Margin = s.known.ID, cmp.Or(s.Priority, s.known.Priority), s.known.Margin
	v.Timetabled = s.Request.Source == model.SourceTimetable
	if s.known.MaxKW > 0 {
		v.MaxKW = min(v.MaxKW, s.known.MaxKW/s.drawFraction())
	}
}

// expectedVehicles are those that their timetables say will return.
func (c *Core) expectedVehicles(o *policy.Observation) []policy.Vehicle {
	var all []scheduler.Whereabouts
	for i := range c.vehicles().Vehicles {
		v := &c.vehicles().Vehicles[i]
		last := c.fleet.visits[v.ID]
		w := scheduler.Whereabouts{Vehicle: v, Habit: last.Habit}
		if s := c.fleet.present[v.ID]; s != nil {
			w.ServedUntil = s.departure.At
		} else if last.settles(last.Departure) {
			w.ServedUntil = last.Departure
		}
		all = append(all, w)
	}
	return scheduler.Expected(c.network, o, all)
}

// SetPriority gives one session a priority of its own. With 0 it has its vehicle's again, or the usual.
type SetPriority struct {
	Session  int64
	Priority float64
}

func (e SetPriority) apply(c *Core) error {
	if !(e.Priority >= 0 && e.Priority <= model.MaxPriority) {
		return fmt.Errorf("%w: priority is %g; it must be from 0 to %d", ErrInvalid, e.Priority, model.MaxPriority)
	}
	s, err := c.session(e.Session)
	if err == nil {
		s.Priority = e.Priority
	}
	return err
}
