package profile

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/live/safety"
)

// Timing is the timetable that all profiles share. It moves on by one turn, half the failsafe time, at once:
//
//	Now ... TurnEnd ... Horizon ... failsafeAt
//
// TxProfiles of the last turn end at TurnEnd, and new ones at Horizon. From failsafeAt on, chargers take their safe share.
type Timing struct {
	Now, TurnEnd, Horizon time.Time
	failsafeAt            time.Time
	turn                  time.Duration
}

// NewTiming returns the timetable at an instant. No safe share starts within hold after the TxProfiles have ended.
func NewTiming(now time.Time, failsafe, hold time.Duration) Timing {
	turn := failsafe / 2
	turnEnd := now.Truncate(turn).Add(turn)
	return Timing{now, turnEnd, turnEnd.Add(turn), turnEnd.Add(turn + hold.Truncate(turn)), turn}
}

// Spans cuts the future where the bound of a profile may change.
func (t *Timing) Spans() []safety.Span {
	return []safety.Span{t.near(), t.far(), t.last()}
}

func (t *Timing) near() safety.Span { return safety.Span{From: t.Now, To: t.TurnEnd} }
func (t *Timing) far() safety.Span  { return safety.Span{From: t.TurnEnd, To: t.Horizon} }
func (t *Timing) last() safety.Span { return safety.Span{From: t.Horizon} }

// ClockMargin is how far a charger's clock may be from ours.
func (t *Timing) ClockMargin() time.Duration {
	return min(30*time.Second, t.turn/4).Truncate(time.Second)
}
