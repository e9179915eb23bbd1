package profile

import "time"

// Clock tells from the timestamps of a charger's messages whether its clock is wrong.
type Clock struct {
	// Offset is how far it is ahead of ours, or 0 while that is within the margin.
	Offset time.Duration
	// onTime counts the last messages in a row that were within the margin.
	onTime int
	// isFromReadings is set where readings have shown the offset. A status cannot refute that: it may have no time of
	// its own, and then bears ours.
	isFromReadings bool
	// A late message showed the offset lag at lagAt.
	lag   time.Duration
	lagAt time.Time
}

// observe takes in a timestamp that has just arrived. mayBeOld is for one that dates a past change.
func (c *Clock) observe(stamp time.Time, mayBeOld bool, site *Site) {
	// Readings are often sent a little after they were taken.
	const usualDelay = 20 * time.Second
	switch offset := stamp.Sub(site.Now); {
	case offset > site.ClockMargin():
		c.onTime, c.isFromReadings = 0, c.isFromReadings || !mayBeOld
		// A delay only ever makes a clock look slower, so the highest offset is the truest.
		if offset > c.Offset {
			c.Offset, c.lagAt = offset, time.Time{}
		} else if !mayBeOld {
			c.observeLag(offset, site.Now)
		}
	case mayBeOld && (c.isFromReadings || c.Offset < 0):
	case offset >= -site.ClockMargin()-usualDelay:
		// One message from a fast clock may seem on time because it was delayed.
		if c.onTime++; c.onTime > 1 || c.Offset < 0 {
			c.Offset, c.isFromReadings = 0, false
		}
		c.lagAt = time.Time{}
	case !mayBeOld:
		c.onTime = 0
		c.observeLag(offset, site.Now)
	}
}

// observeLag believes a lower offset once it has held for a while. A replayed queue is late by less and less, and a
// clock always by the same.
func (c *Clock) observeLag(offset time.Duration, now time.Time) {
	const jitter, shortestGap = 3 * time.Second, 20 * time.Second
	switch {
	case c.lagAt.IsZero() || (offset-c.lag).Abs() > jitter:
		c.lag, c.lagAt = offset, now
	case now.Sub(c.lagAt) >= shortestGap && (offset-c.Offset).Abs() > jitter:
		c.Offset = offset
	}
}

// Ours converts one of the charger's timestamps to our clock.
func (c *Clock) Ours(stamp time.Time) time.Time { return stamp.Add(-c.Offset) }

// ObserveClock takes in the timestamp of a message that has just arrived. mayBeOld is for a status, which dates
// the last change and so can never show a clock to be slow.
func (ch *Charger) ObserveClock(stamp time.Time, mayBeOld bool) {
	before := ch.Clock.Offset
	ch.Clock.observe(stamp, mayBeOld, ch.site)
	ch.ClockOffset = ch.Clock.Offset
	slower := min(before, 0) - min(ch.Clock.Offset, 0)
	if slower == 0 {
		return
	}
	// What was written by the clock as it was known has to be written again, and a loan lasts longer meanwhile.
	for _, c := range ch.Connectors {
		for i := range c.TxProfiles {
			c.TxProfiles[i].delay(max(slower, 0))
		}
		for i := range c.Defaults {
			c.Defaults[i].delay(max(slower, 0))
		}
		c.Resend()
	}
}
