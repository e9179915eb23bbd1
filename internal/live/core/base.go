package core

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// The building counts at its highest load over a window that starts at shortestWindow. It doubles each time that
	// room has to be taken back soon after it was given, up to longestWindow, and halves after calmTime without that.
	shortestWindow, longestWindow, calmTime = time.Minute, 16 * time.Minute, time.Hour
	// guessWindow is how long an estimate counts that the chargers' own readings have yet to bear out.
	guessWindow = 10 * time.Second
	// A fall smaller than these is not worth a message.
	leastFallKW, leastFallAmps = 0.2, 0.5
)

// baseLoad is the building's load less solar power: in total, and on each line where that is measured.
type baseLoad struct {
	kw      float64
	amps    [3]float64
	hasAmps bool
}

func (b baseLoad) values() (kw float64, amps *[3]float64) {
	if b.hasAmps {
		amps = &b.amps
	}
	return b.kw, amps
}

// combine applies a function to the total, and to each line. least is the smallest change that matters there.
func (b baseLoad) combine(other baseLoad, f func(a, b, least float64) float64) baseLoad {
	b.kw = f(b.kw, other.kw, leastFallKW)
	for line := 0; b.hasAmps && line < len(b.amps); line++ {
		b.amps[line] = f(b.amps[line], other.amps[line], leastFallAmps)
	}
	return b
}

func higher(a, b, _ float64) float64 { return max(a, b) }
func lower(a, b, _ float64) float64  { return min(a, b) }

// envelope is the load that limits are worked out from. It rises with the building's at once, and settles above a
// restless one rather than follow it down, since every change is a write to some charger's flash.
type envelope struct {
	baseLoad
	// peaks has the highest sure load, and the highest estimate, of each recent span of a few seconds.
	peaks                     []peak
	window                    time.Duration
	fellAt, roseAt, widenedAt time.Time
}

type peak struct {
	from           time.Time
	sure, estimate baseLoad
}

func newEnvelope(sure, estimate baseLoad, now time.Time) envelope {
	return envelope{baseLoad: estimate, peaks: []peak{{now, sure, estimate}}, window: shortestWindow, widenedAt: now}
}

// follow takes in the least that the building can be drawing, and the best estimate.
func (e *envelope) follow(sure, estimate baseLoad, now time.Time) {
	if last := &e.peaks[len(e.peaks)-1]; now.Sub(last.from) < guessWindow/2 {
		last.sure, last.estimate = last.sure.combine(sure, higher), last.estimate.combine(estimate, higher)
	} else {
		e.peaks = append(e.peaks, peak{now, sure, estimate})
	}
	for len(e.peaks) > 1 && now.Sub(e.peaks[1].from) > longestWindow {
		e.peaks = e.peaks[1:]
	}
	if now.Sub(e.widenedAt) > calmTime {
		e.window, e.widenedAt = max(e.window/2, shortestWindow), now
	}
	if e.combine(estimate, func(held, seen, least float64) float64 { return max(held, seen-least/2) }) != e.baseLoad {
		e.rise(estimate, now)
		return
	}
	// A rise this small is mostly the meters' error, and no sign of a restless building.
	e.baseLoad = e.combine(estimate, func(held, seen, _ float64) float64 {
		if seen > held+toleranceKW {
			return seen
		}
		return held
	})
	highest := estimate
	for i, p := range e.peaks {
		if now.Sub(p.from) <= guessWindow {
			highest = highest.combine(p.estimate, higher)
		} else if i+1 < len(e.peaks) && now.Sub(e.peaks[i+1].from) <= e.window {
			// A reading stands until the next, however seldom they come.
			highest = highest.combine(p.sure, higher)
		}
	}
	if now.Sub(e.roseAt) < e.window && !e.roseAt.IsZero() || now.Sub(e.fellAt) < guessWindow {
		return
	}
	restlessness := e.restlessness()
	if now.Sub(model.Later(e.roseAt, e.fellAt)) > longestWindow {
		restlessness = 1
	}
	fallen := e.combine(highest, func(held, seen, least float64) float64 {
		// The wider the window, the more restless the building, and the more it takes to be worth a change.
		if seen < held-least*restlessness {
			return seen
		}
		return held
	})
	if fallen != e.baseLoad {
		e.baseLoad, e.fellAt = fallen, now
	}
}

// restlessness is 1 for a calm building, and up to 5.
func (e *envelope) restlessness() (level float64) {
	for window := e.window; window >= shortestWindow; window /= 2 {
		level++
	}
	return level
}

// rise takes back room. Where that keeps happening it takes a little more, so that the next rise is covered.
func (e *envelope) rise(estimate baseLoad, now time.Time) {
	isRepeat := now.Sub(e.roseAt) < e.window
	if now.Sub(e.fellAt) < 2*e.window && e.fellAt.After(e.widenedAt) {
		e.window, e.widenedAt = min(2*e.window, longestWindow), now
	}
	e.baseLoad = e.combine(estimate, func(held, seen, least float64) float64 {
		if seen > held+least/2 && (isRepeat || e.window > shortestWindow) {
			return seen + 2*least
		}
		return max(held, seen)
	})
	e.roseAt = now
}
