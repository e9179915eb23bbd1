package control

import (
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/model"
)

// planLength is how far State.Plan reaches.
const planLength = 36 * time.Hour

// State describes the site now.
func (c *Controller) State() *State {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := c.Now()
	if c.state == nil || now.Sub(c.state.Now).Abs() >= time.Second {
		c.reviewWarnings(now)
		c.state = c.describe(now)
	}
	return c.state
}

func (c *Controller) describe(now time.Time) *State {
	base := c.likelyBase(now)
	state := &State{
		Now: now, Site: c.site, Currency: c.tariff.Currency, PricePerKWh: c.tariff.MeanPrice(now, now),
		BaseKW: base.KW, LimitKW: c.limitKW(span{now, now}), MonthPeakKW: c.peaksAt(now).KW, TemporaryLimit: c.limit,
		Warnings: c.warnings, Refused: slices.Clone(c.refused), Counters: c.counters,
	}
	if c.site.Live.Meter != nil {
		state.Meter = MeterState{Configured: true, Stale: !c.building.isFresh, ReadAt: c.building.readAt, KW: c.building.reading.KW}
	}
	edges := c.slotEdges(now)
	state.Plan = c.describeSlots(edges, base.KW)

	drawn, entitled := c.network.NewLedger(), c.entitlements(now)
	drawn.Reset(&grid.Conditions{From: now, To: now, BaseKW: base.KW, BaseAmps: base.Amps})
	for _, ch := range c.chargers {
		for _, o := range ch.outlets {
			described := c.describeOutlet(o, edges, entitled)
			if s := described.Session; s != nil {
				state.ChargingKW += s.KW
				drawn.Add(c.usedOutlet(o), s.KW)
				for slot, kw := range s.PlannedKW {
					state.Plan[slot].ChargingKW += kw
				}
			}
			state.Outlets = append(state.Outlets, described)
		}
	}
	state.Circuits = c.describeCircuits(drawn, entitled, now)
	return state
}

// usedOutlet is the outlet on the phases that its vehicle has been seen to use.
func (c *Controller) usedOutlet(o *outlet) *grid.Outlet {
	all := &o.charger.electrical
	used, err := c.network.Outlet(o.charger.spec.ID, int(math.Round(o.session.realShare()*float64(all.Phases))))
	if err != nil {
		return all
	}
	return &used
}

// entitlements books what every outlet may draw at this instant.
func (c *Controller) entitlements(now time.Time) *grid.Ledger {
	instant := span{now, now.Add(time.Nanosecond)}
	conditions := c.conditions(instant)
	ledger := c.network.NewLedger()
	ledger.Reset(&conditions)
	for _, ch := range c.chargers {
		for _, o := range ch.outlets {
			ledger.Add(&ch.electrical, c.entitledKW(o, instant))
		}
	}
	return ledger
}

func (c *Controller) describeCircuits(drawn, entitled *grid.Ledger, now time.Time) []CircuitState {
	circuits := make([]CircuitState, len(c.site.Circuits))
	byID := make(map[string]*CircuitState, len(circuits))
	for i := range circuits {
		circuit, local := &c.site.Circuits[i], c.site.Local(now)
		circuits[i] = CircuitState{ID: circuit.ID, Parent: circuit.Parent, Rating: circuit.LowestRating(local, local)}
		byID[circuit.ID] = &circuits[i]
	}
	entitlements := entitled.Usages()
	for i, usage := range drawn.Usages() {
		switch circuit, line := byID[usage.Limit.Circuit], usage.Limit.Line; {
		case circuit == nil:
		case line == 0:
			circuit.KW, circuit.EntitledKW = usage.Load, entitlements[i].Load
		default:
			circuit.Amps[line-1], circuit.EntitledAmps[line-1] = usage.Load, entitlements[i].Load
		}
	}
	return circuits
}

// slotEdges returns now, and the end of each slot of the plan.
func (c *Controller) slotEdges(now time.Time) []time.Time {
	edges := []time.Time{now}
	for edge := c.slotEnd(now); edge.Sub(now) <= planLength || len(edges) == 1; edge = edge.Add(c.config.Slot) {
		edges = append(edges, edge)
	}
	return edges
}

func (c *Controller) describeSlots(edges []time.Time, baseKW float64) []Slot {
	slots := make([]Slot, len(edges)-1)
	for i := range slots {
		from, to := edges[i], edges[i+1]
		if i > 0 && len(c.site.BuildingKW)+len(c.site.SolarKW) > 0 {
			baseKW = c.site.BaseKW(from, to)
		}
		slots[i] = Slot{Start: from, End: to, BaseKW: baseKW, PricePerKWh: c.tariff.MeanPrice(from, to), LimitKW: c.limitKW(span{from, to})}
	}
	return slots
}

func (c *Controller) describeOutlet(o *outlet, edges []time.Time, entitled *grid.Ledger) OutletState {
	ch, now := o.charger, edges[0]
	described := OutletState{
		Charger: ch.spec.ID, Connector: o.number, Circuit: ch.spec.Circuit, Wiring: ch.spec.Wiring, MaxKW: ch.electrical.MaxKW,
		Seen: ch.Seen, Online: ch.link != nil, HasPassword: ch.spec.Live.Password != "",
		Vendor: ch.Vendor, Model: ch.Model, Firmware: ch.Firmware,
		Status: o.status.State, Fault: o.status.Fault, SafeShareKW: ch.shareKW,
	}
	if ch.link != nil {
		described.Version = ch.link.Version()
	}
	if s := o.session; s != nil {
		if o.isIdle() {
			// Some chargers report no status after a start.
			described.Status = ""
		}
		described.Session = &SessionState{
			Session: s.Session, KW: c.likelyKW(o, now), SettingKW: s.settingKW(now) * s.realShare(),
			SoCPercent: s.soc, Starts: s.starts, Reason: s.describeReason(now), Outlook: s.describeOutlook(edges, entitled),
		}
		if perAmp := ch.electrical.KWPerAmp; perAmp > 0 {
			described.Session.SettingAmps = math.Round(s.settingKW(now)/perAmp*10) / 10
		}
	}
	return described
}

func (s *session) describeReason(now time.Time) model.Reason {
	switch {
	case s.outlet.charger.link == nil:
		return model.Reason{Code: model.ReasonOffline}
	case s.Mode == store.ModeDenied:
		return model.Reason{Code: model.ReasonNotAuthorized}
	case s.Mode == store.ModePaused:
		return model.Reason{Code: model.ReasonPaused}
	case !s.isDecided || s.isPlanned && s.targetKW > 0 && s.settingKW(now) == 0:
		return model.Reason{Code: model.ReasonStarting}
	}
	return s.reason
}

func (s *session) describeOutlook(edges []time.Time, entitled *grid.Ledger) Outlook {
	// The plan was made a while ago, so what it has delivered since is taken off it.
	aheadKWh := 0.0
	described := Outlook{Finish: s.outlook.Finish, ShortfallKWh: s.outlook.ShortKWh}
	slot := 0
	for _, step := range s.outlook.PowerKW {
		if from := model.Later(step.Start, s.ReadAt); step.End.After(from) {
			aheadKWh += step.Value * step.End.Sub(from).Hours()
		}
		for slot < len(edges)-1 && edges[slot].Before(step.End) {
			from, to := edges[slot], edges[slot+1]
			if len(described.PlannedKW) == slot {
				described.PlannedKW = append(described.PlannedKW, 0)
			}
			overlap := model.Earlier(to, step.End).Sub(model.Later(from, step.Start))
			described.PlannedKW[slot] += step.Value * max(overlap, 0).Hours() / to.Sub(from).Hours()
			if to.After(step.End) {
				break
			}
			slot++
		}
	}
	described.ExpectedKWh, described.ExpectedCost = s.EnergyKWh, s.Cost
	if s.outlook.EnergyKWh > 0 {
		aheadKWh = min(aheadKWh, s.needKWh())
		described.ExpectedKWh += aheadKWh
		described.ExpectedCost += s.outlook.Cost * aheadKWh / s.outlook.EnergyKWh
	}
	if s.Request.EnergyKWh > s.EnergyKWh && (described.ShortfallKWh > 0 || !described.Finish.IsZero()) {
		described.ShortfallKWh = min(described.ShortfallKWh, s.Request.EnergyKWh-s.EnergyKWh)
		described.ExpectedKWh = s.Request.EnergyKWh - described.ShortfallKWh
	}
	if described.ShortfallKWh > 0 {
		described.ShortfallLimit = s.shortfallLimit(entitled, edges[0])
	}
	return described
}

// shortfallLimit is the limit that holds the vehicle now, or else the one with least room for it. It is nil if
// the plan is full power all the way.
func (s *session) shortfallLimit(entitled *grid.Ledger, now time.Time) *grid.Limit {
	if code := s.reason.Code; code == model.ReasonHeldByLimit || code == model.ReasonHeldByTemporaryLimit || code == model.ReasonTakingTurns {
		return new(s.reason.Limit)
	}
	highestKW := 0.0
	for _, step := range s.outlook.PowerKW {
		highestKW = max(highestKW, step.Value)
	}
	const nearlyAll = 0.98
	roomKW, limit := entitled.HeadroomKW(&s.outlet.charger.electrical)
	if math.IsInf(roomKW, 1) || highestKW > 0 && s.outlook.EnergyKWh >= nearlyAll*highestKW*s.Request.Departure.Sub(now).Hours() {
		return nil
	}
	return &limit
}
