package core

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/live/safety"
	"github.com/evenwatt/evenwatt/internal/live/transaction"
	"github.com/evenwatt/evenwatt/internal/model"
)

// planLength is how far State.Plan reaches.
const planLength = 36 * time.Hour

// State describes the site as of the last step.
func (c *Core) State() *State {
	now := c.now
	likely := c.likelyConditions()
	state := &State{
		Now: now, Site: c.site, Currency: c.tariff.Currency, PricePerKWh: c.tariff.MeanPrice(now, now), IsPriceAssumed: c.tariff.IsAssumed,
		BaseKW: likely.BaseKW, LimitKW: c.limitKW(safety.Instant(now), *c.limits), MonthPeakKW: c.tally.meter.PeakKW(), Limits: *c.limits,
		Warnings: c.warnings.inForce, Refused: slices.Clone(c.refused), Counters: c.counters,
	}
	state.Counters.SessionsStarted, state.Counters.DeliveredKWh = c.totals.SessionsStarted, c.totals.DeliveredKWh
	if c.site.Live.Meter != nil {
		state.Meter = MeterState{Configured: true, Stale: !c.building.isFresh, ReadAt: c.building.readAt, KW: c.building.reading.KW}
	}
	state.Meters, state.Fleet = c.describeMeters(), c.describeFleet()
	state.Batteries = c.batteryStates()
	edges := c.slotEdges()
	state.Plan = c.describeSlots(edges, likely.BaseKW)

	drawn, entitled := c.network.NewLedger(), c.boundsNow()
	drawn.Reset(&likely)
	for i, b := range c.batteries.list {
		drawn.Add(c.network.BatteryOutlet(i), b.likelyKW(now))
	}
	for _, ch := range c.chargers {
		for _, cn := range ch.connectors {
			described := c.describeOutlet(cn, edges, entitled)
			if kw := cn.likelyKW(now); kw > 0 {
				state.ChargingKW += kw
				drawn.Add(c.usedOutlet(cn), kw)
			}
			if s := described.Session; s != nil {
				for slot, kw := range s.PlannedKW {
					state.Plan[slot].ChargingKW += kw
				}
			}
			state.Outlets = append(state.Outlets, described)
		}
	}
	c.fitPlanToLimits(state, &likely)
	state.Circuits = c.describeCircuits(drawn, entitled, now)
	return state
}

// usedOutlet is the outlet on the phases that its vehicle has been seen to use.
func (c *Core) usedOutlet(cn *connector) *grid.Outlet {
	all := &cn.charger.profiles.Outlet
	used, err := c.network.Outlet(cn.charger.spec.ID, int(math.Round(cn.drawFraction()*float64(all.Phases))))
	if err != nil {
		return all
	}
	return &used
}

// boundsNow books the most that every charger may draw at this instant.
func (c *Core) boundsNow() *grid.Ledger {
	instant := safety.Instant(c.now)
	conditions := c.conditions(instant)
	ledger := c.network.NewLedger()
	ledger.Reset(&conditions)
	for _, ch := range c.chargers {
		ledger.Add(&ch.profiles.Outlet, ch.profiles.BoundKW(instant))
		if kw := ch.profiles.OnePhaseBoundKW(instant); kw > 0 {
			ledger.Add(&ch.profiles.OnePhase, kw)
		}
	}
	return ledger
}

func (c *Core) describeCircuits(drawn, entitled *grid.Ledger, now time.Time) []CircuitState {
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
func (c *Core) slotEdges() []time.Time {
	now := c.now
	edges := []time.Time{now}
	for edge := c.slotEnd(); edge.Sub(now) <= planLength || len(edges) == 1; edge = edge.Add(c.config.Slot) {
		edges = append(edges, edge)
	}
	return edges
}

func (c *Core) describeSlots(edges []time.Time, baseKW float64) []Slot {
	slots := make([]Slot, len(edges)-1)
	for i := range slots {
		from, to := edges[i], edges[i+1]
		if i > 0 && len(c.site.BuildingKW)+len(c.site.SolarKW) > 0 {
			baseKW = c.site.BaseKW(from, to)
		}
		slots[i] = Slot{Start: from, End: to, BaseKW: baseKW, PricePerKWh: c.tariff.MeanPrice(from, to), LimitKW: c.limitBesideKW(safety.Span{From: from, To: to}, *c.limits, baseKW)}
	}
	return slots
}

func (c *Core) describeOutlet(cn *connector, edges []time.Time, entitled *grid.Ledger) OutletState {
	ch, now := cn.charger, edges[0]
	described := OutletState{
		Charger: ch.spec.ID, Connector: cn.number, Circuit: ch.spec.Circuit, Wiring: ch.spec.Wiring, MaxKW: ch.profiles.Outlet.MaxKW,
		Seen: ch.profiles.Seen, Online: ch.profiles.IsOnline, HasPassword: ch.spec.Live.Password != "",
		Vendor: ch.profiles.Vendor, Model: ch.profiles.Model, Firmware: ch.profiles.Firmware,
		Status: cn.status.State, Fault: cmp.Or(cn.status.Fault, ch.fault.Fault), Strategy: ch.profiles.Strategy(), SafeShareKW: ch.profiles.ShareKW,
		Check: ch.check.outcome(),
	}
	if ch.profiles.IsOnline {
		described.Version = ch.version
	}
	if s := cn.session; s != nil {
		if transaction.IsIdle(cn.status.State) {
			// Some chargers report no status after a start.
			described.Status = ""
		}
		described.Session = &SessionState{
			Session: s.Session.Session, KW: cn.likelyKW(now), SettingKW: s.limit.LimitKW * s.drawFraction(),
			IsDefaultLimit: !s.limit.IsWritten(), TargetKW: s.limit.TargetKW, SoCPercent: s.soc, Starts: s.limit.Starts, Reason: s.describeReason(), Expectation: s.expectation(edges, entitled),
		}
		described.Session.Known, described.Session.Driver = s.known, c.driverHints(s)
		if perAmp := ch.profiles.Outlet.KWPerAmp; perAmp > 0 {
			described.Session.SettingAmps = math.Round(s.limit.LimitKW/perAmp*10) / 10
		}
	}
	return described
}

func (s *session) describeReason() model.Reason {
	switch {
	case !s.profiles().IsOnline:
		return model.Reason{Code: model.ReasonOffline}
	case s.Mode == model.ModeDenied:
		return model.Reason{Code: model.ReasonNotAuthorized}
	case s.Mode == model.ModePaused:
		return model.Reason{Code: model.ReasonPaused}
	case !s.limit.HasTarget || s.isPlanned && s.limit.TargetKW > 0 && s.limit.LimitKW == 0:
		return model.Reason{Code: model.ReasonStarting}
	}
	return s.reason
}
