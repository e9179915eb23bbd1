package core

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/profile"
	"github.com/evenwatt/evenwatt/internal/live/safety"
	"github.com/evenwatt/evenwatt/internal/live/transaction"
)

const (
	// A current up to noiseAmps above the limit is the meter's error. One up to followingFactor of the limit is a
	// vehicle that still follows it, and can be steered with that much to spare.
	noiseAmps, followingFactor = 0.4, 1.15
	// excessPatience is how long a strategy may be seen to fail before the next is tried.
	excessPatience = 2 * time.Minute
	// startPatience is how long a status may show charging before its transaction is announced.
	startPatience = 10 * time.Second
)

// checkObedience believes the meter over the charger's word: a connector that draws more than it may is counted at
// what it draws, until it is seen to obey.
func (cn *connector) checkObedience(now time.Time) {
	p, perAmp := cn.profiles, cn.charger.profiles.Outlet.KWPerAmp
	drawnKW, permittedKW := cn.drawAsSettingKW(), p.LatelyPermittedKW(cn.draw.from)
	overKW, followingKW := drawnKW-permittedKW, func(limitKW float64) float64 { return followingFactor*limitKW + idleKW }
	if cn.session == nil && cn.draw.amps > 0 {
		// With no transaction, an excess is more likely a charger that follows no limit than a vehicle a little over it.
		followingKW = func(limitKW float64) float64 { return max(limitKW+noiseAmps*perAmp, idleKW) }
	}
	switch {
	case drawnKW > followingKW(permittedKW):
		if p.DisobedientKW == 0 {
			cn.exceedsSince = now
			p.Resend()
		}
		p.DisobedientKW = drawnKW
		return
	case cn.draw.amps > 0 && permittedKW > 0 && (overKW > noiseAmps*perAmp || cn.session == nil):
		p.ToleratedOverKW = max(p.ToleratedOverKW, overKW)
	}
	// Within a moment of a cut, a draw proves nothing either way.
	if drawnKW <= followingKW(p.PermittedKW(safety.Instant(now))) {
		p.DisobedientKW = 0
	}
}

// watchObedience judges by the status where no readings come, and gives up a strategy that is not obeyed.
func (cn *connector) watchObedience(now time.Time) {
	p, ch := cn.profiles, &cn.charger.profiles
	isUnannounced := cn.session == nil && cn.status.State == ocpp.Charging && now.Sub(cn.statusAt) >= startPatience
	switch {
	case !ch.IsOnline:
		return
	case cn.hasFreshDraw(now) && !cn.draw.at.Before(cn.statusAt):
	case isUnannounced && p.DisobedientKW == 0:
		// It says that it delivers, and nothing says how much.
		p.DisobedientKW, cn.exceedsSince = ch.FullKW, now
		return
	case isUnannounced:
		return
	case cn.session == nil && cn.status.State != ocpp.Charging && cn.status.State != "" && now.Sub(cn.statusAt) >= startPatience,
		cn.isSuspended() && !cn.hasFreshDraw(now) && now.Sub(cn.statusAt) > transaction.ReplayAge:
		// Some chargers send no closing zero.
		p.DisobedientKW = 0
	}
	if p.DisobedientKW == 0 || !cn.hasFreshDraw(now) || cn.draw.at.Sub(cn.exceedsSince) < excessPatience || ch.IsSilent() {
		return
	}
	fault := profile.ExceedsLimit
	if cn.session == nil {
		fault = profile.IgnoresTransactions
	}
	if cn.exceedsSince = now; !ch.TryAnother(fault) && ch.Choice.IsExhausted {
		ch.Disobeys = true
	}
}

// checkDrawWhileAway notices a queued reading which shows that the charger lost its profiles with its link.
func (cn *connector) checkDrawWhileAway(d draw, clockMargin time.Duration) {
	if !cn.profiles.WasAwayAt(d.at) {
		return
	}
	from, to := d.from.Add(-clockMargin-time.Second), d.at.Add(clockMargin)
	permittedKW := cn.profiles.PermittedKWh(from, to) / to.Sub(from).Hours()
	if ch := &cn.charger.profiles; permittedKW < ch.FullKW-idleKW && d.kw > followingFactor*permittedKW+idleKW && d.from.Equal(d.at) && cn.profiles.DisobedientKW == 0 {
		ch.Forgets = true
	}
}

// checkTimeAway is the same for a charger that queues no readings, by the rise of its register. The times are its own.
func (cn *connector) checkTimeAway(kwh float64, from, to time.Time) {
	roundingKWh := 0.2
	if math.Abs(kwh-math.Round(kwh)) < 1e-6 {
		roundingKWh = 1
	}
	ch := &cn.charger.profiles
	if ch.Clock.Offset > 0 || from.IsZero() || cn.profiles.DisobedientKW > 0 {
		return
	}
	// A rise above what full power could deliver is the register's error.
	permittedKWh := cn.profiles.PermittedKWh(ch.Clock.Ours(from), ch.Clock.Ours(to))
	fullKWh := ch.FullKW * to.Sub(from).Hours()
	if kwh > followingFactor*permittedKWh+roundingKWh && kwh <= followingFactor*fullKWh {
		ch.Forgets = true
	}
}
