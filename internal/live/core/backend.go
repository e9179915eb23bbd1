package core

import (
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

// backendLead is how long before a back end's limit begins the cut goes out.
const backendLead = 5 * time.Second

// SetBackendLimits replaces the limits that a charger's back end has set. They stay with the charger rather than in
// the site's list, where each change would have every safe share divided again. Whoever sends them keeps them
// across a restart.
type SetBackendLimits struct {
	Charger string
	// ByConnector has those on the sum of all connectors under 0.
	ByConnector map[int]model.Limits
}

func (e SetBackendLimits) apply(c *Core) error {
	ch, err := c.charger(e.Charger)
	if err == nil {
		ch.backendLimits = e.ByConnector
	}
	return err
}

func (ch *charger) backendLimitKW(connector int, now time.Time) float64 {
	if limit := ch.backendLimits[connector].Tightest("", now, now.Add(backendLead), 0); limit != nil {
		return limit.MaxKW
	}
	return model.Unlimited()
}

// backendCapKW is the highest setting that the back end allows the session, or model.Unlimited.
func (s *session) backendCapKW(now time.Time) float64 {
	ch := s.connector.charger
	if len(ch.backendLimits) == 0 {
		return model.Unlimited()
	}
	kw := min(ch.backendLimitKW(s.connector.number, now), s.stationShareKW(now))
	if kw >= ch.profiles.Outlet.MaxKW {
		return model.Unlimited()
	}
	if kw < ch.profiles.LowestKW()-toleranceKW {
		return 0
	}
	return ch.profiles.SettingKW(kw)
}

// stationShareKW divides a limit on the whole charger evenly. Where that would leave too little to charge at, the
// earliest sessions have it.
func (s *session) stationShareKW(now time.Time) float64 {
	ch := s.connector.charger
	totalKW, lowestKW := ch.backendLimitKW(0, now), ch.profiles.LowestKW()
	earlier, sharing := 0, 1.0
	for _, cn := range ch.connectors {
		other := cn.session
		if cn != s.connector && other != nil && other.wantsEnergy() && ch.backendLimitKW(cn.number, now) >= lowestKW-toleranceKW {
			if sharing++; other.ID < s.ID {
				earlier++
			}
		}
	}
	for sharing > 1 && totalKW/sharing < lowestKW-toleranceKW {
		sharing--
	}
	if float64(earlier) >= sharing {
		return 0
	}
	return totalKW / sharing
}

// withinBackendCap lowers a target to the back end's cap, and names that as the reason where it binds.
func (s *session) withinBackendCap(kw float64, reason model.Reason, now time.Time) (float64, model.Reason) {
	if capKW := s.backendCapKW(now); kw >= capKW-toleranceKW && s.wantsEnergy() {
		return capKW, model.Reason{Code: model.ReasonHeldByBackend}
	}
	return kw, reason
}

// backendMargin is how long before its departure a vehicle should be full: before the first of the back end's coming
// limits from which on too little could flow. A plan takes one MaxKW for a whole stay, and would wait for those hours.
func (s *session) backendMargin(v *policy.Vehicle, now time.Time) (margin time.Duration) {
	ch := s.connector.charger
	if len(ch.backendLimits) == 0 || v.Departure.IsZero() {
		return 0
	}
	limits, fullKW := slices.Concat(ch.backendLimits[0], ch.backendLimits[s.connector.number]), min(s.maxKW(), v.Outlet.MaxKW)
	edges := []time.Time{v.Departure}
	for at := limits.NextChange(now); !at.IsZero() && at.Before(v.Departure); at = limits.NextChange(at) {
		edges = slices.Insert(edges, 1, at)
	}
	possibleKWh := 0.0
	for i, from := range edges[1:] {
		kw := fullKW
		if limit := limits.Tightest("", from, from, 0); limit != nil && limit.MaxKW < kw {
			kw = v.Outlet.FloorKW(limit.MaxKW)
		}
		if possibleKWh += kw * edges[i].Sub(from).Hours(); kw < fullKW && possibleKWh < v.NeedKWh {
			margin = v.Departure.Sub(from)
		}
	}
	return margin
}
