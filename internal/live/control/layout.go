package control

import (
	"slices"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/scheduler"
)

// layout is all that follows from the site file.
type layout struct {
	site    *model.Site
	network *grid.Network
	// worstNetwork has each circuit at the lowest rating it ever has, and worstBaseKW is the highest building load.
	worstNetwork *grid.Network
	worstBaseKW  float64
	// scheduler is made at the first decision for this layout, and used only under Controller.deciding.
	scheduler *scheduler.Scheduler
	chargers  []*charger
	byID      map[string]*charger
	tags      map[string]bool
}

// arrange compiles a site and moves the known chargers into it. After an error nothing has changed.
func (c *Controller) arrange(site *model.Site) error {
	limitKW := model.Unlimited()
	if c.config.LimitKW != nil {
		limitKW = *c.config.LimitKW
	}
	planned := *site
	if site.Live.Meter == nil {
		// Solar power that no meter vouches for earns no room, so no plan may wait for it.
		planned.SolarKW = nil
	}
	network, err := grid.New(&planned, limitKW)
	if err != nil {
		return err
	}
	worstNetwork, err := grid.New(atLowestRatings(site), limitKW)
	if err != nil {
		return err
	}
	outlets := make([]grid.Outlet, len(site.Chargers))
	for i := range site.Chargers {
		// A vehicle may use every phase that it is offered, whatever it has done so far.
		if outlets[i], err = network.Outlet(site.Chargers[i].ID, 0); err != nil {
			return err
		}
	}

	old := c.layout
	c.layout = layout{
		site: site, network: network, worstNetwork: worstNetwork, worstBaseKW: worstBaseKW(site),
		byID: make(map[string]*charger, len(site.Chargers)), tags: map[string]bool{},
	}
	for _, tag := range site.Live.Tags {
		c.tags[strings.ToUpper(tag)] = true
	}
	for i := range site.Chargers {
		spec := &site.Chargers[i]
		ch := old.byID[spec.ID]
		if ch == nil {
			ch = &charger{}
		} else if ch.link != nil && (ch.spec.Live.Password != spec.Live.Password || ch.spec.Live.OCPP != spec.Live.OCPP) {
			ch.link.Close()
		}
		ch.configure(spec, outlets[i])
		c.chargers, c.byID[spec.ID] = append(c.chargers, ch), ch
	}
	for _, ch := range old.chargers {
		if c.byID[ch.spec.ID] == nil {
			c.retire(ch)
		}
	}
	c.refused = slices.DeleteFunc(c.refused, func(r RefusedCharger) bool { return old.byID[r.ID] == nil && c.byID[r.ID] != nil })
	c.replan()
	return nil
}

// retire lets go of a charger that the site no longer lists.
func (c *Controller) retire(ch *charger) {
	if ch.link != nil {
		ch.link.Close()
	}
	for _, o := range ch.outlets {
		if o.session != nil {
			c.end(o.session, c.Now())
		}
	}
}

func atLowestRatings(site *model.Site) *model.Site {
	lowest := *site
	lowest.Circuits = slices.Clone(site.Circuits)
	for i := range lowest.Circuits {
		circuit := &lowest.Circuits[i]
		for _, timed := range circuit.Timed {
			circuit.MaxAmps, circuit.MaxKW = min(circuit.MaxAmps, timed.MaxAmps), min(circuit.MaxKW, timed.MaxKW)
		}
		circuit.Timed = nil
	}
	return &lowest
}

func worstBaseKW(site *model.Site) float64 {
	if site.Live.Meter != nil {
		return *site.Live.Meter.WorstCaseKW
	}
	highestKW := 0.0
	for _, interval := range site.BuildingKW {
		highestKW = max(highestKW, interval.Value)
	}
	return highestKW
}

// horizon is the timetable that all profiles share. It moves on by one turn, half the failsafe time, at once:
//
//	now ... near ... planEnd ... fallback
//
// Plans of the last turn end at near, and new ones at planEnd. From fallback on, chargers take their safe share.
type horizon struct {
	now, near, planEnd, fallback time.Time
	turn                         time.Duration
}

func (c *Controller) horizonAt(now time.Time) horizon {
	failsafe, lead := c.site.Live.Failsafe(), time.Duration(0)
	if feeder := c.config.Feeder; feeder != nil {
		// Other sites count on plans ending within Linger, and on shares not starting within Hold.
		failsafe = min(failsafe, feeder.Linger)
		lead = feeder.Hold.Truncate(failsafe / 2)
	}
	turn := failsafe / 2
	near := now.Truncate(turn).Add(turn)
	return horizon{now, near, near.Add(turn), near.Add(turn + lead), turn}
}

// clockMargin is how far a charger's clock may be from ours. Plans end that much before their time on the wire, and
// shares start that much after theirs.
func (h *horizon) clockMargin() time.Duration {
	return min(30*time.Second, h.turn/4).Truncate(time.Second)
}

// highestKW is the greatest of a series' one-minute means over a span.
func highestKW(series model.Series, from, to time.Time) float64 {
	highest := 0.0
	for t := from; len(series) > 0 && t.Before(to); t = t.Add(time.Minute) {
		highest = max(highest, series.Mean(t, t.Add(time.Minute)))
	}
	return highest
}
