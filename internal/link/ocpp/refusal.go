package ocpp

import (
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// refusalWindow is how long a repeated refusal goes unreported.
	refusalWindow = 10 * time.Second
	// maxStrangers bounds the unknown ids reported in one window.
	maxStrangers = 100
	// After promptRefusals in a window, each is answered only after refusalDelay, which slows a tight retry loop.
	// The right password is never delayed, or anyone could lock a charger out.
	promptRefusals = 10
	refusalDelay   = time.Second
	// maxDelayed bounds the sockets held open by that delay.
	maxDelayed = 256
)

// refusalLog counts recent refusals.
type refusalLog struct {
	delayed atomic.Int32

	mu        sync.Mutex
	since     time.Time
	strangers int
	counts    map[Refusal]int
}

// count returns how often this charger has been refused for this reason in the current window.
func (l *refusalLog) count(id string, reason RefusalReason) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	if now := time.Now(); now.Sub(l.since) >= refusalWindow {
		l.since, l.strangers, l.counts = now, 0, map[Refusal]int{}
	}
	key := Refusal{ID: id, Reason: reason}
	if (reason == UnknownCharger || reason == TLSFailed) && l.counts[key] == 0 {
		if l.strangers == maxStrangers {
			return promptRefusals + 1
		}
		l.strangers++
	}
	l.counts[key]++
	return l.counts[key]
}

// report tells the handler of a refusal unless it is a repeat, and returns how often it has happened of late.
func (s *Server) report(refusal Refusal, reason RefusalReason) int {
	count := s.refusals.count(refusal.ID, reason)
	if count == 1 {
		refusal.Reason = reason
		s.options.Logger.Warn("charger refused", "charger", refusal.ID, "from", refusal.RemoteAddr, "reason", reason)
		s.handler.Refused(refusal)
	}
	return count
}

func (s *Server) turnAway(w http.ResponseWriter, r *http.Request, refusal Refusal, reason RefusalReason, status int) {
	if s.report(refusal, reason) > promptRefusals {
		if s.refusals.delayed.Add(1) <= maxDelayed {
			sleep(refusalDelay, r.Context().Done())
		}
		s.refusals.delayed.Add(-1)
	}
	w.Header().Set("Connection", "close")
	http.Error(w, string(reason), status)
}
