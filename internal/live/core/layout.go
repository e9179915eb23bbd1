package core

import (
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

// layout is all that follows from the site file.
type layout struct {
	site    *model.Site
	network *grid.Network
	// worstNetwork has each circuit at the lowest rating it ever has, and worstBaseKW is the highest building load.
	worstNetwork *grid.Network
	worstBaseKW  float64
	chargers     []*charger
	byID         map[string]*charger
	tags         map[string]bool
	supplyDoubt  string
}

// Reload puts a new site in force. Chargers that it still lists, with the same credentials, stay connected. After
// an error nothing has changed.
type Reload struct{ Site *model.Site }

func (e Reload) apply(c *Core) error {
	next, outlets, err := compile(e.Site, c.config.LimitKW)
	if err != nil {
		return err
	}
	c.shared.Failsafe, c.shared.Patience = e.Site.Live.Failsafe(), c.config.Patience
	c.shared.AreUnseenAtFull = e.Site.Live.UnseenChargers == model.UnseenAtFull
	if feeder := c.config.Feeder; feeder != nil {
		c.shared.Failsafe, c.shared.Notice = min(c.shared.Failsafe, feeder.Linger), feeder.Hold
	}
	for i := range e.Site.Chargers {
		spec := &e.Site.Chargers[i]
		ch := c.byID[spec.ID]
		if ch == nil {
			ch = &charger{}
		} else if ch.spec.Live.Password != spec.Live.Password || ch.spec.Live.OCPP != spec.Live.OCPP {
			c.out.Hangups = append(c.out.Hangups, spec.ID)
		}
		ch.spec, ch.index = spec, i
		ch.profiles.Configure(&c.shared, spec, outlets[i].all, outlets[i].first)
		ch.transactions.ID, ch.transactions.MaxKW = spec.ID, ch.profiles.FullKW
		ch.grow()
		next.chargers, next.byID[spec.ID] = append(next.chargers, ch), ch
	}
	for _, ch := range c.chargers {
		if next.byID[ch.spec.ID] == nil {
			c.retire(ch)
		}
	}
	c.refused = slices.DeleteFunc(c.refused, func(r RefusedCharger) bool { return c.byID[r.ID] == nil && next.byID[r.ID] != nil })
	// The site's address tells reconcile that it has changed, even where the same one is loaded again.
	c.layout, c.premises.site = next, nil
	c.plan.epoch++
	return nil
}

// phaseOutlets is a charger in use on all its phases, and on the first alone.
type phaseOutlets struct{ all, first grid.Outlet }

// compile returns a layout without chargers, and the outlets of each.
func compile(site *model.Site, totalKW *float64) (l layout, outlets []phaseOutlets, err error) {
	limitKW := model.Unlimited()
	if totalKW != nil {
		limitKW = *totalKW
	}
	planned := *site
	if site.Live.Meter == nil && !site.Live.MetersSolar() {
		// Solar power that no meter vouches for earns no room, so no plan may wait for it.
		planned.SolarKW = nil
	}
	l = layout{site: site, worstBaseKW: worstBaseKW(site), byID: make(map[string]*charger, len(site.Chargers)), tags: map[string]bool{}}
	l.supplyDoubt = site.SupplyDoubt()
	if l.network, err = grid.New(&planned, limitKW); err != nil {
		return l, nil, err
	}
	if l.worstNetwork, err = grid.New(atLowestRatings(site), limitKW); err != nil {
		return l, nil, err
	}
	outlets = make([]phaseOutlets, len(site.Chargers))
	for i := range site.Chargers {
		if outlets[i].first, err = l.network.Outlet(site.Chargers[i].ID, 1); err != nil {
			return l, nil, err
		}
		if outlets[i].all, err = l.network.Outlet(site.Chargers[i].ID, 0); err != nil {
			return l, nil, err
		}
	}
	for _, tag := range site.Live.Tags {
		l.tags[strings.ToUpper(tag)] = true
	}
	return l, outlets, nil
}

// retire lets go of a charger that the site no longer lists.
func (c *Core) retire(ch *charger) {
	c.out.Hangups = append(c.out.Hangups, ch.spec.ID)
	for _, cn := range ch.connectors {
		if s := cn.session; s != nil {
			ch.transactions.End(s.Session, c.now)
			c.closeSession(s)
		}
	}
	c.outbox.remove(ch)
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
