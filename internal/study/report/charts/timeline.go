package charts

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/report/page"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

// maxSlots lets a year keep 5-minute slots. Longer periods are drawn with longer ones.
const maxSlots = 110_000

type timeline struct {
	Start     float64    `json:"start"`
	Step      float64    `json:"step"`
	Slots     int        `json:"slots"`
	Offsets   [][2]int64 `json:"offsets"`
	Busiest   float64    `json:"busiest"`
	PriceUnit string     `json:"priceUnit"`
	Price     steps      `json:"price"`
	LimitKW   steps      `json:"limitKW"`
	BaseKW    steps      `json:"baseKW"`
	Lanes     int        `json:"lanes"`
	Stays     []stay     `json:"stays"`
	Runs      []run      `json:"runs"`
	Shown     []int      `json:"shown"`
}

type run struct {
	Policy    string    `json:"policy"`
	Colour    string    `json:"colour"`
	LoadKW    steps     `json:"loadKW"`
	BatteryKW steps     `json:"batteryKW"`
	Power     []string  `json:"power"`
	ShortKWh  []float64 `json:"shortKWh"`
}

// steps holds pairs of a value, or nil for none, and the number of slots that it lasts.
type steps []any

func newSteps(count, decimals int, value func(slot int) float64) steps {
	var s steps
	for slot := 0; slot < count; {
		first, level := slot, round(value(slot), decimals)
		for slot++; slot < count && round(value(slot), decimals) == level; {
			slot++
		}
		if finite(level) {
			s = append(s, level, slot-first)
		} else {
			s = append(s, nil, slot-first)
		}
	}
	return s
}

func round(value float64, decimals int) float64 {
	return math.Round(value*math.Pow10(decimals)) / math.Pow10(decimals)
}

// axis cuts time into equal slots.
type axis struct {
	start time.Time
	step  time.Duration
}

func (a axis) slot(at time.Time) int { return int(at.Sub(a.start) / a.step) }

func (a axis) edge(slot int) time.Time { return a.start.Add(time.Duration(slot) * a.step) }

// overlaps tells visit each slot that a span touches, and the share of the slot that it covers.
func (a axis) overlaps(from, to time.Time, visit func(slot int, share float64)) {
	begin, end := from.Sub(a.start), to.Sub(a.start)
	for slot := (begin - (begin%a.step+a.step)%a.step) / a.step; slot*a.step < end; slot++ {
		visit(int(slot), float64(min(end, (slot+1)*a.step)-max(begin, slot*a.step))/float64(a.step))
	}
}

// spread adds a row to the mean power of the slots from first on. A plan's rows fill slots of its own, so they
// may reach a little beyond these; that part goes to the nearest.
func (a axis) spread(row *sim.Row, meanKW []float64, first int) {
	a.overlaps(row.Start, row.End, func(slot int, share float64) {
		meanKW[max(0, min(slot-first, len(meanKW)-1))] += share * row.KW
	})
}

func seconds(at time.Time) float64 { return float64(at.UnixMilli()) / 1000 }

// Timeline draws load, price and each vehicle's power over time, for a scenario with sessions. The policies
// lead and against are shown first.
func (s *Set) Timeline(scenario *sim.Scenario, zone *time.Location, runs []study.Run, lead, against string) (load, vehicles page.Section) {
	slots := backdrop(scenario)
	times := axis{slots[0].Start, slots[0].End.Sub(slots[0].Start)}
	heat := newHeatMap(scenario.Sessions, times)
	t := &timeline{
		Start: seconds(times.start), Step: times.step.Seconds(), Slots: len(slots), Offsets: offsets(zone, times.start, times.edge(len(slots))),
		PriceUnit: strings.TrimSpace(scenario.Tariff.Currency + " per kWh"),
		Price:     newSteps(len(slots), 4, func(i int) float64 { return slots[i].PricePerKWh }),
		Lanes:     heat.lanes, Stays: heat.stays,
	}
	if slices.ContainsFunc(slots, func(slot sim.Slot) bool { return finite(slot.LimitKW) }) {
		t.LimitKW = newSteps(len(slots), 2, func(i int) float64 { return slots[i].LimitKW })
	}
	if slices.ContainsFunc(slots, func(slot sim.Slot) bool { return slot.BaseKW != 0 }) {
		t.BaseKW = newSteps(len(slots), 1, func(i int) float64 { return slots[i].BaseKW })
	}
	highestKW := math.Inf(-1)
	for _, r := range runs {
		loadKW := make([]float64, len(slots))
		for row := range r.Rows {
			times.spread(&row, loadKW, 0)
			heat.add(&row)
		}
		if kw := slices.Max(loadKW); kw > highestKW {
			highestKW, t.Busiest = kw, seconds(times.edge(slices.Index(loadKW, kw)))
		}
		batteryKW := make([]float64, len(slots))
		for _, row := range r.BatterySchedule {
			times.spread(&sim.Row{Start: row.Start, End: row.End, KW: row.KW}, batteryKW, 0)
		}
		drawn := run{Policy: r.Policy, Colour: Colour(r.Policy), LoadKW: newSteps(len(slots), 1, func(i int) float64 { return loadKW[i] + batteryKW[i] + slots[i].BaseKW })}
		if len(scenario.Network.Site().Batteries) > 0 {
			drawn.BatteryKW = newSteps(len(slots), 1, func(i int) float64 { return batteryKW[i] })
		}
		drawn.Power, drawn.ShortKWh = heat.take(r.Outcomes)
		t.Runs = append(t.Runs, drawn)
	}
	for _, name := range slices.Compact([]string{lead, against}) {
		t.Shown = append(t.Shown, slices.IndexFunc(runs, func(r study.Run) bool { return r.Policy == name }))
	}
	s.data.Timeline = t
	return s.timelineSections(scenario, heat.stride)
}

func (s *Set) timelineSections(scenario *sim.Scenario, stride int) (load, vehicles page.Section) {
	t := s.data.Timeline
	load = page.Section{Title: "Load and price", HTML: s.render("load", t),
		Lead: fmt.Sprintf("Power at the grid connection, as means over %g minutes.", round(t.Step/60, 2))}
	if t.LimitKW != nil && len(scenario.Network.Site().Circuits) > 0 {
		load.Lead += " The limit is drawn for evenly loaded lines; one line, or a circuit further in, may be full before it."
	}
	if len(scenario.Network.Site().Batteries) > 0 {
		load.Lead += " The battery charges above 0, and discharges below."
	}
	vehicles = page.Section{Title: "Vehicle by vehicle", HTML: s.render("heat", t),
		Lead: "Each bar is one stay, over the same days as the chart of load. The darker it is, the harder the vehicle charges."}
	if stride > 1 {
		vehicles.Lead += fmt.Sprintf(" One stay in %d is drawn.", stride)
	}
	return load, vehicles
}

// backdrop returns every slot of the period with its price, limit and building load.
func backdrop(scenario *sim.Scenario) []sim.Slot {
	from, to := model.Span(scenario.Sessions)
	idle := *scenario
	idle.SkipSchedule = false
	idle.Slot *= to.Sub(from)/idle.Slot/maxSlots + 1
	return sim.Measure(&idle, []sim.Row{{Start: from, End: to}}).Slots
}

// offsets lists the zone's distances from UTC over a span. A browser may not know the zone by its name.
func offsets(zone *time.Location, from, to time.Time) [][2]int64 {
	var changes [][2]int64
	for at := from.In(zone); !at.IsZero() && at.Before(to); _, at = at.ZoneBounds() {
		_, offset := at.Zone()
		changes = append(changes, [2]int64{at.Unix(), int64(offset)})
	}
	return changes
}
