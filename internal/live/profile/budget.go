package profile

import (
	"cmp"
	"slices"
	"time"
)

// Chargers keep their profiles in flash, which wears out. So an idle charger's default is sent again, in case a
// reconnection has lost it, only twice in resendInterval.
const resendInterval = 4 * time.Hour

// WritesPerDay is the cap on the profiles that the charger is sent in any 24 hours, or 0 if it has none.
func (ch *Charger) WritesPerDay() int {
	return cmp.Or(ch.spec.Live.MaxWritesPerDay, ch.known.writesPerDay)
}

// writesLeft must be called only for a charger with a cap.
func (ch *Charger) writesLeft() int {
	first, _ := slices.BinarySearch(ch.writes, ch.site.Now.Add(-24*time.Hour).Unix())
	return ch.WritesPerDay() - len(ch.writes[first:])
}

// IsSparingWrites reports whether so few writes are left that they are kept for starting vehicles at a limit that
// needs no renewal.
func (ch *Charger) IsSparingWrites() bool {
	const keptShare = 5
	return ch.WritesPerDay() > 0 && ch.writesLeft() <= max(1, ch.WritesPerDay()/keptShare)
}

func (ch *Charger) mayWrite(call *Call) bool {
	return call.IsCut || !ch.site.AreOnlyCutsAllowed && ch.hasWritesLeft()
}

func (ch *Charger) hasWritesLeft() bool { return ch.WritesPerDay() == 0 || ch.writesLeft() > 0 }

func (ch *Charger) countWrite() {
	if most := ch.WritesPerDay(); most > 0 {
		ch.writes = append(ch.writes[max(len(ch.writes)+1-most, 0):], ch.site.Now.Unix())
	}
}

// mayResendDefault reports whether a default that is probably still there is worth a write now.
func (c *Connector) mayResendDefault() bool {
	return c.Transaction != nil || c.charger.IsAlwaysAtFull() || c.charger.site.Now.Sub(c.resentAt[0]) >= resendInterval
}
