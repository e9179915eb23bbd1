package charts

import (
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

// Beyond these a heat map shows an even sample. They hold a year of a site with a hundred chargers.
const (
	maxStays     = 30_000
	maxStaySlots = 4_000_000
)

type stay struct {
	ID      string  `json:"id"`
	Lane    int     `json:"lane"`
	From    float64 `json:"from"`
	To      float64 `json:"to"`
	NeedKWh float64 `json:"needKWh"`
	MaxKW   float64 `json:"maxKW"`
}

// heatMap gathers the power of every stride-th session, one run at a time.
type heatMap struct {
	sessions      []model.Session
	times         axis
	stride, lanes int
	stays         []stay
	// meanKW has, for each stay, the mean power in each slot that it touches.
	meanKW [][]float64
}

// newHeatMap puts each stay in the first lane that is free, as if in a parking bay. Sessions are sorted by arrival.
func newHeatMap(sessions []model.Session, times axis) *heatMap {
	slotsOf := func(s *model.Session) int { return times.slot(s.Departure.Add(-1)) - times.slot(s.Arrival) + 1 }
	staySlots := 0
	for i := range sessions {
		staySlots += slotsOf(&sessions[i])
	}
	h := &heatMap{sessions: sessions, times: times, stride: 1 + max((len(sessions)-1)/maxStays, staySlots/maxStaySlots)}
	var freeFrom []float64
	for i := 0; i < len(sessions); i += h.stride {
		s := &sessions[i]
		from, to := seconds(s.Arrival), seconds(s.Departure)
		lane := slices.IndexFunc(freeFrom, func(free float64) bool { return free <= from })
		if lane < 0 {
			lane, freeFrom = len(freeFrom), append(freeFrom, 0)
		}
		// Without a gap, two stays would look like one.
		freeFrom[lane] = to + (10 * time.Minute).Seconds()
		h.stays = append(h.stays, stay{s.ID, lane, from, to, round(s.EnergyKWh, 2), round(s.MaxKW, 2)})
		h.meanKW = append(h.meanKW, make([]float64, slotsOf(s)))
	}
	h.lanes = len(freeFrom)
	return h
}

func (h *heatMap) add(row *sim.Row) {
	if row.Session%h.stride == 0 {
		h.times.spread(row, h.meanKW[row.Session/h.stride], h.times.slot(h.sessions[row.Session].Arrival))
	}
}

// take returns what was added, in the form that data.d.ts describes, and starts afresh.
func (h *heatMap) take(outcomes []sim.Outcome) (power []string, shortKWh []float64) {
	var letters []byte
	for k, meanKW := range h.meanKW {
		session := &h.sessions[k*h.stride]
		letters = letters[:0]
		h.times.overlaps(session.Arrival, session.Departure, func(_ int, parkedShare float64) {
			letters = append(letters, letter(meanKW[len(letters)]/parkedShare/session.MaxKW))
		})
		clear(meanKW)
		power = append(power, runLengths(letters))
		shortKWh = append(shortKWh, math.Ceil(100*outcomes[k*h.stride].ShortKWh)/100)
	}
	return power, shortKWh
}

// letter grades a share of full power from a to z. Only no power at all is a.
func letter(share float64) byte {
	if share <= 0 {
		return 'a'
	}
	return 'a' + byte(max(1, math.Round(min(share, 1)*('z'-'a'))))
}

// runLengths writes "aaazb" as "a3zb".
func runLengths(letters []byte) string {
	var text []byte
	for from, to := 0, 0; from < len(letters); from = to {
		for to < len(letters) && letters[to] == letters[from] {
			to++
		}
		if text = append(text, letters[from]); to-from > 1 {
			text = strconv.AppendInt(text, int64(to-from), 10)
		}
	}
	return string(text)
}
