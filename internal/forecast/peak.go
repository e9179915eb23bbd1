package forecast

import (
	"math"
	"sort"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// The last replayDays are replayed. Each begins at dayStartHour, when few vehicles arrive.
	replayDays, dayStartHour = 28, 4
	// Fewer than fewestDays are not taken for the whole month: the days that are missing count as empty.
	fewestDays = 14
	// Caps lie on a ladder whose rungs are capRatio apart. None below lowestShare of the uncapped peak is tried.
	capRatio, lowestShare = 1.025, 0.15
	// A cap is too low if the replays miss replayTolerance of the energy beyond the allowance: they decide more
	// coarsely than a policy does. In a month's last lateDays ever more is tolerated, as a higher peak has ever less time to pay.
	replayTolerance, lateDays = 0.0033, 20
)

// Stakes say what missed energy means, for each kind of driver.
type Stakes struct {
	// AllowedShare of the energy may be missed. Drivers who are allowed none are served first, whatever the peak.
	AllowedShare [kindCount]float64
	// PerKWh is what a missed kWh costs.
	PerKWh [kindCount]float64
}

type replayKey struct {
	day         int64
	charge      string
	silentFirst bool
}

func capKW(rung int) float64 { return math.Pow(capRatio, float64(rung)) }

func rungBelow(kw float64) int { return int(math.Log(max(kw, 1)) / math.Log(capRatio)) }

// PeakTarget is the peak for a demand charge that would make the rest of the month cheapest, were its days like the
// last weeks': the charge, the energy and the missed energy together. It is no more than paidKW where that is
// enough, or no day has been seen.
func (s *Site) PeakTarget(now time.Time, tariff *model.Tariff, charge *model.DemandCharge, stakes *Stakes, paidKW float64) float64 {
	local := tariff.Local(now)
	m := restOfMonth{
		days: s.replayedDays(now, tariff, charge, stakes.AllowedShare[Silent] == 0), stakes: stakes, pricePerKW: charge.PricePerKW,
		daysLeft: time.Date(local.Year(), local.Month()+1, 1, 0, 0, 0, 0, local.Location()).Sub(now).Hours() / day.Hours(),
	}
	highestKW := 0.0
	for _, d := range m.days {
		highestKW = max(highestKW, d.freePeakKW)
	}
	if highestKW < max(paidKW, 1) {
		return 0
	}
	// The cost is about convex in the cap, so a walk from the last answer finds its least with few replays.
	bottom, top := rungBelow(max(paidKW, lowestShare*highestKW)), rungBelow(highestKW)+1
	rung, known := s.lastRungs[charge.Name]
	if !known {
		rung = bottom + sort.Search(top-bottom, func(i int) bool { return !m.isTooLow(bottom + i) })
	}
	for rung = min(max(rung, bottom), top); rung < top && m.isTooLow(rung); {
		rung++
	}
	for rung > bottom && !m.isTooLow(rung-1) {
		rung--
	}
	s.lastRungs[charge.Name] = rung
	return capKW(rung)
}

// restOfMonth judges caps for the days left by the replays of past ones.
type restOfMonth struct {
	days                 []*replay
	stakes               *Stakes
	pricePerKW, daysLeft float64
}

// isTooLow reports whether a cap misses too much, or a higher one is cheaper.
func (m *restOfMonth) isTooLow(rung int) bool {
	cost, missedKWh, allowedKWh := m.judge(rung)
	above, _, _ := m.judge(rung + 2)
	return above < cost || missedKWh*min(m.daysLeft/lateDays, 1) > allowedKWh
}

func (m *restOfMonth) judge(rung int) (cost, missedKWh, allowedKWh float64) {
	for _, d := range m.days {
		run := d.at(rung)
		cost += run.energyCost
		for kind, kwh := range run.missedKWh {
			cost, missedKWh = cost+m.stakes.PerKWh[kind]*kwh, missedKWh+kwh
			if share := m.stakes.AllowedShare[kind]; share > 0 {
				allowedKWh += (share + replayTolerance) * d.needKWh[kind]
			}
		}
	}
	return m.pricePerKW*capKW(rung) + cost*m.daysLeft/float64(max(len(m.days), fewestDays)), missedKWh, allowedKWh
}

// replayedDays returns the replays of the last days that are over. Each is made once.
func (s *Site) replayedDays(now time.Time, tariff *model.Tariff, charge *model.DemandCharge, silentFirst bool) []*replay {
	local := now.In(s.zone).Add(-dayStartHour * time.Hour)
	end := time.Date(local.Year(), local.Month(), local.Day(), dayStartHour, 0, 0, 0, s.zone)
	if s.replays == nil {
		s.replays, s.lastRungs = map[replayKey]*replay{}, map[string]int{}
	}
	var days []*replay
	for range replayDays {
		start := end.AddDate(0, 0, -1)
		if len(s.visits) == 0 || !end.After(s.visits[0].Arrival) {
			break
		}
		key := replayKey{start.Unix(), charge.Name, silentFirst}
		if s.replays[key] == nil {
			s.replays[key] = s.replayDay(start, end, tariff, charge, silentFirst)
		}
		days, end = append(days, s.replays[key]), start
	}
	for key := range s.replays {
		if key.day < end.Unix() {
			delete(s.replays, key)
		}
	}
	return days
}
