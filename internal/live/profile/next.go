package profile

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/safety"
)

const (
	setUpInterval = time.Hour
	// For this long after a cut is sent, a raise that it would complete waits rather than going in two parts.
	cutWait = 500 * time.Millisecond
)

// Site is what the rest of the site means for a charger's next call.
type Site struct {
	Timing
	Guard *safety.Guard
	// Patience is how long a charger may take to answer before it counts as silent.
	Patience time.Duration
	// AreCutsPending is set while other chargers may be about to free room.
	AreCutsPending bool
	// AreOnlyCutsAllowed is set while nothing can be stored.
	AreOnlyCutsAllowed bool
}

// Next starts the most pressing call that the charger needs and the guard allows, and returns it or nil. From then
// on the charger's bound covers both outcomes, until Finish.
func (ch *Charger) Next(site *Site) *Call {
	if ch.pending != nil || !ch.IsOnline {
		return nil
	}
	call := ch.choose(site)
	if call != nil {
		call.generation, call.sentAt, call.dueAt = ch.generation, site.Now, site.Now.Add(site.Patience)
		ch.pending = call
		ch.encode(call, &site.Timing)
	}
	return call
}

// WantsRoom reports whether the charger has less than it should, so that room freed elsewhere may lead to a call.
func (ch *Charger) WantsRoom(t *Timing) bool {
	for _, c := range ch.Connectors {
		if tx := c.Transaction; tx != nil && tx.HasTarget && (tx.TargetKW > tx.confirmed.KW+toleranceKW || tx.confirmed.Until.Before(t.Horizon)) {
			return ch.IsOnline
		}
	}
	return ch.IsOnline && (ch.installed.ShareKW < ch.ShareKW-toleranceKW || ch.installed.HoldKW < ch.HoldKW(t.Now)-toleranceKW)
}

func (ch *Charger) choose(site *Site) *Call {
	now := site.Now
	mayRetry := !now.Before(ch.retry.at)
	switch {
	case site.AreOnlyCutsAllowed:
		for _, c := range ch.Connectors {
			if tx := c.Transaction; tx.awaitsCut(now) && !now.Before(tx.retry.at) {
				return c.txProfileCall(tx.TargetKW, tx.confirmed.Until)
			}
		}
		return nil
	case !ch.Limited && (ch.askedAt.IsZero() || ch.ignoredQuestion && ch.retry.refusals > 0):
		return &Call{Kind: AskCapabilities}
	case !ch.Cleared && mayRetry:
		return &Call{Kind: ClearProfiles}
	case !ch.Cleared:
		return nil
	}

	var cut, other *Call
	for _, c := range ch.Connectors {
		if call := c.nextTxProfile(site); call != nil && call.txProfile.KW < c.Transaction.SettingKW(now)-toleranceKW {
			cut = call
		} else if other == nil {
			other = call
		}
	}
	want := ch.nextDefault(site)
	freesRoom := !want.From.Equal(ch.installed.From) || want.HoldKW < ch.installed.HoldKW-toleranceKW || want.ShareKW < ch.installed.ShareKW-toleranceKW
	switch {
	case mayRetry && ch.installedIn != ch.generation:
		return &Call{Kind: SetDefault, defaultProfile: want}
	case cut != nil:
		return cut
	case mayRetry && (freesRoom || ch.retry.failures > 0):
		return &Call{Kind: SetDefault, defaultProfile: want}
	case other != nil:
		return other
	case mayRetry && (want.HoldKW > ch.installed.HoldKW+toleranceKW || want.ShareKW > ch.installed.ShareKW+toleranceKW):
		return &Call{Kind: SetDefault, defaultProfile: want}
	case ch.statusAskedIn == ch.generation:
		return nil
	case now.Sub(ch.askedAt) > setUpInterval:
		return &Call{Kind: AskCapabilities}
	case now.Sub(ch.meterSetAt) > setUpInterval:
		return &Call{Kind: SetUpMeter}
	}
	return &Call{Kind: AskStatus}
}

// nextDefault is the default profile that the charger should have, as far as the guard allows.
func (ch *Charger) nextDefault(site *Site) defaultProfile {
	allowed := func(span safety.Span, wantKW float64) float64 {
		extraKW := 0.0
		for _, c := range ch.Connectors {
			extraKW += max(wantKW-c.PermittedKW(span), 0)
		}
		roomKW := site.Guard.CeilingKW(&ch.Outlet, span, func(safety.Span) float64 { return 0 })
		if extraKW <= roomKW+toleranceKW {
			return wantKW
		}
		return ch.SettingKW(min(wantKW, ch.defaultKW(span)+roomKW/float64(len(ch.Connectors))))
	}
	shareKW := allowed(site.last(), ch.ShareKW)
	holdKW := allowed(site.far(), allowed(site.near(), min(ch.HoldKW(site.Now), shareKW)))
	if ch.OnePeriod || ch.Clock.IsFast {
		// Such a charger cannot be told when to rise.
		shareKW = holdKW
	}
	return defaultProfile{holdKW, shareKW, site.failsafeAt}
}

// nextTxProfile returns the call that moves a connector towards its target, or nil if it has that or must wait.
func (c *Connector) nextTxProfile(site *Site) *Call {
	tx, ch, now := c.Transaction, c.charger, site.Now
	if tx == nil || !tx.HasTarget || now.Before(tx.retry.at) {
		return nil
	}
	allowed := func(span safety.Span, wantKW float64) float64 {
		return ch.SettingKW(min(wantKW, site.Guard.CeilingKW(&ch.Outlet, span, c.PermittedKW)))
	}
	kw, until := allowed(site.near(), tx.TargetKW), site.Horizon
	if farKW := allowed(site.far(), kw); farKW < kw-toleranceKW {
		// Early in a turn the next one is still held by defaults that are being renewed, so the profile is kept
		// short. Later, there is no more time to wait for them.
		if site.TurnEnd.Sub(now) > site.turn/2 {
			until = site.TurnEnd
		} else {
			kw = farKW
		}
	}
	isCurrent := tx.confirmedIn == ch.generation && tx.retry.failures == 0
	isSame := math.Abs(kw-tx.confirmed.KW) <= toleranceKW
	switch {
	case isCurrent && isSame && !until.After(tx.confirmed.Until):
		return nil
	case site.AreCutsPending && kw < tx.TargetKW-toleranceKW && kw >= tx.SettingKW(now)-toleranceKW && now.Sub(tx.targetAt) < cutWait:
		return nil
	}
	return c.txProfileCall(kw, until)
}

func (c *Connector) txProfileCall(kw float64, until time.Time) *Call {
	tx := c.Transaction
	return &Call{
		Kind: SetTxProfile, connector: c, transaction: tx, txProfile: txProfile{tx.ID, kw, until},
		IsCut: kw <= tx.confirmed.KW && !until.After(tx.confirmed.Until),
	}
}
