package profile

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/live/safety"
)

// turns is the number of parts that the failsafe time is cut into. A loan lasts at least all but one of them.
const turns = 8

// Site is what all chargers of a site share. Its owner keeps it up to date.
type Site struct {
	Now time.Time
	// Failsafe is the longest that a loan outlives the controller. A loan is a limit above the safe share.
	Failsafe time.Duration
	// Notice is the least time, if longer than Failsafe, before an unused safe share may be taken up.
	Notice time.Duration
	// Patience is how long a charger may take to answer before it counts as silent.
	Patience time.Duration
	// AreUnseenAtFull is set where chargers may be at work before they first connect.
	AreUnseenAtFull bool

	// Guard holds every charger's bound. Claims holds the same for the time beyond the horizon, with safe shares that
	// are still to be sent: what it leaves may be used for ever.
	Guard, Claims *safety.Guard
	// AreCutsPending is set while other chargers may be about to free room.
	AreCutsPending bool
	// IsLastingRoomWanted is set while a vehicle waits for a limit that is safe for ever. No loan may then be long.
	IsLastingRoomWanted bool
	// AreOnlyCutsAllowed is set while nothing can be stored.
	AreOnlyCutsAllowed bool
}

func (s *Site) turn() time.Duration { return s.Failsafe / turns }

// Horizon is when a loan that is made now ends. It moves on once a turn.
func (s *Site) Horizon() time.Time { return s.Now.Truncate(s.turn()).Add(s.Failsafe) }

// Near is the time up to the horizon, and beyond all time after it.
func (s *Site) Near() safety.Span   { return safety.Span{From: s.Now, To: s.Horizon()} }
func (s *Site) beyond() safety.Span { return safety.Span{From: s.Horizon()} }

// Spans cuts the future where a loan may end: into turns up to the horizon, and then all the rest.
func (s *Site) Spans() []safety.Span {
	spans, horizon := make([]safety.Span, 0, turns+1), s.Horizon()
	for from := s.Now; from.Before(horizon); from = spans[len(spans)-1].To {
		spans = append(spans, safety.Span{From: from, To: from.Truncate(s.turn()).Add(s.turn())})
	}
	return append(spans, s.beyond())
}

// Silence is how long a link may be dead before the controller must know. A transaction may begin unseen in that time.
func (s *Site) Silence() time.Duration { return s.Failsafe / 4 }

// Hold is how long a TxDefaultProfile keeps a new transaction waiting: until every loan of its share has ended.
func (s *Site) Hold() time.Duration {
	return (max(s.Failsafe, s.Notice) + s.Silence() + time.Second - 1).Truncate(time.Second)
}

// ClockMargin is how far a charger's clock may be from ours. On the wire a limit falls that much early, and rises
// that much late.
func (s *Site) ClockMargin() time.Duration {
	return min(30*time.Second, s.turn()).Truncate(time.Second)
}

// loanNotice is how long before its end a loan is renewed. It is short, since every renewal wears the charger's flash.
func (s *Site) loanNotice() time.Duration {
	return max(s.turn(), s.ClockMargin()+min(20*time.Second, s.Failsafe/4))
}

// waitNotice is the same for a limit below the safe share, which has to outlast the loans made of its room.
func (s *Site) waitNotice() time.Duration { return max(s.Failsafe, s.Notice) + 2*s.turn() }

// longEnd is the end of a limit that is safe for ever. It ends all the same, so that a vehicle which waits when the
// controller dies is not stranded, and a charger that goes offline gives back what it was lent.
func (s *Site) longEnd(isWanted bool) time.Time {
	const forWaiting, forFinished = 6, 72
	if isWanted {
		return s.Now.Truncate(s.turn()).Add(forWaiting * max(s.Failsafe, s.Notice))
	}
	return s.Now.Truncate(s.turn()).Add(forFinished * max(s.Failsafe, s.Notice))
}
