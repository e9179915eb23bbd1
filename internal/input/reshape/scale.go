package reshape

import (
	"cmp"
	"math"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// jitter is the most by which an added stay is earlier or later than the one that it copies.
const jitter = 15 * time.Minute

// Scale returns about factor times the sessions, of which there must be some. Each added driver copies a recorded one
// from a nearby week, since plain twins would make every busy day busier than a larger site finds it.
func Scale(sessions []model.Session, factor float64) []Stay {
	var stays []Stay
	random, span, recorded := rand.New(rand.NewPCG(1, 0)), arrivalDays(sessions), byDay(sessions)
	for layer := 0; float64(layer) < factor; layer++ {
		chosen := choose(random, sessions, factor-float64(layer))
		for day := span.first; day <= span.last; day++ {
			source := span.otherWeek(day, layer)
			for _, i := range recorded[source] {
				switch {
				case chosen[i] && layer == 0:
					stays = append(stays, Stay{sessions[i], i})
				case chosen[i]:
					stays = append(stays, Stay{added(random, sessions[i], day-source, layer), i})
				}
			}
		}
	}
	return inOrder(stays)
}

// otherWeek is the same weekday as many weeks on as the layer counts, wrapping round within runs of up to eight weeks so that
// seasons and trends stay. Every day is used once.
func (d days) otherWeek(day, layer int) int {
	const run = 8
	first := d.first + (day-d.first)%week
	index, weeks := (day-first)/week, (d.last-first)/week+1
	start := index / run * run
	return first + week*(start+(index-start+layer)%min(run, weeks-start))
}

// choose picks whole drivers until their energy is nearest to a share of all. A stay without a driver stands alone.
func choose(random *rand.Rand, sessions []model.Session, share float64) []bool {
	var groups [][]int
	groupOf, leftKWh := map[string]int{}, 0.0
	for i := range sessions {
		key := cmp.Or(sessions[i].Driver, "\x00"+strconv.Itoa(i))
		if _, known := groupOf[key]; !known {
			groupOf[key], groups = len(groups), append(groups, nil)
		}
		groups[groupOf[key]], leftKWh = append(groups[groupOf[key]], i), leftKWh+share*sessions[i].EnergyKWh
	}
	chosen := make([]bool, len(sessions))
	for _, g := range random.Perm(len(groups)) {
		kwh := 0.0
		for _, i := range groups[g] {
			kwh += sessions[i].EnergyKWh
		}
		if share >= 1 || math.Abs(leftKWh-kwh) < math.Abs(leftKWh) {
			leftKWh -= kwh
			for _, i := range groups[g] {
				chosen[i] = true
			}
		}
	}
	return chosen
}

func added(random *rand.Rand, s model.Session, days, layer int) model.Session {
	extra := time.Duration(random.Int64N(int64(2*jitter+1)) - int64(jitter)).Round(5 * time.Minute)
	if dayOf(s.Arrival.Add(extra)) != dayOf(s.Arrival) {
		extra = 0
	}
	s = shifted(s, days, extra)
	suffix := "+" + strconv.Itoa(layer)
	if s.ID, s.Charger = s.ID+suffix, ""; s.Driver != "" {
		s.Driver += suffix
	}
	return s
}
