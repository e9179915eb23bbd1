package admm

import "math"

// row is one limit in one slot, or one window of a peak: Σ share·load ≤ bound. It is scaled so that its dual
// is a price per kWh for the average vehicle on it. This is the part that every round reads.
type row struct {
	// from and to delimit the row's entries.
	from, to int32
	// dual and used, the left-hand side, are where the last round left the row. Each has a centre and an anchor.
	dual, centreDual, anchorDual float64
	used, centreUsed, anchorUsed float64
	// stepSize is the dual's, and target is the bound less a margin.
	stepSize, target float64
}

func (r *row) slack() bool { return r.dual == 0 && r.used < r.target }

// rowTerms is the part of a row that is read once an epoch.
type rowTerms struct {
	bound float64
	// maxDual is the cost of each unit above the bound: infinite for a hard row.
	maxDual float64
	// mass is Σ |share| over the vehicles present.
	mass float64
	// rho is ADMM's penalty parameter: what the row adds to the proximal weight of its vehicles.
	rho float64
	// highestDual is the highest that any epoch has ended with.
	highestDual float64
	// scale is what the row as stated was multiplied by.
	scale float64
	// group and place are the limit and slot, or the peak and window, that the row stands for.
	group, place int32
	// neverScreen is set once the row has been broken while it was left out of an epoch.
	neverScreen bool
}

func (t *rowTerms) hard() bool { return t.maxDual > math.MaxFloat64 }

type entry struct {
	cell int32
	// share weighs the cell's load in kW, and perHour is that over the slot's length.
	share, perHour float64
}

// peakRows are the rows of one peak. Their duals, unscaled, add up to at most pricePerKW.
type peakRows struct {
	from, to   int
	pricePerKW float64
	// fixedCost is the charge that no plan can avoid.
	fixedCost float64
}

// matrix is the coordinator's form of the limits, less those that the fleet could not break at full power.
type matrix struct {
	// rows and terms list the limits' rows up to limitRows, then the peaks'.
	rows      []row
	terms     []rowTerms
	limitRows int
	softRows  []int
	peaks     []peakRows
	entries   []entry
	// fixedCost is the overflow of soft limits in slots where nobody is present.
	fixedCost float64
	// These describe each cell. dischargeKW is nil without storage.
	hours, count, maxKW, dischargeKW []float64
}

func newMatrix(grid *Grid, count, maxKW, dischargeKW []float64) *matrix {
	m := &matrix{count: count, maxKW: maxKW, dischargeKW: dischargeKW, hours: make([]float64, 0, grid.cells())}
	for range grid.Routes {
		m.hours = append(m.hours, grid.Hours...)
	}
	m.reserve(grid)
	slots := len(grid.Hours)
	for k := range grid.Limits {
		limit := &grid.Limits[k]
		for t, hours := range grid.Hours {
			terms := rowTerms{bound: hours * limit.Bound[t], maxDual: math.Inf(1), group: int32(k), place: int32(t)}
			if limit.OverflowPrice != nil {
				terms.maxDual = limit.OverflowPrice[t]
			}
			if math.IsInf(terms.bound, 1) || terms.maxDual == 0 {
				continue
			}
			from := len(m.entries)
			for _, share := range limit.Shares {
				m.addEntry(share.Route*slots+t, hours*share.PerKW)
			}
			if m.addRow(from, terms) && !terms.hard() {
				m.softRows = append(m.softRows, len(m.rows)-1)
			}
		}
	}
	m.limitRows = len(m.rows)
	for k := range grid.Peaks {
		m.addPeak(grid, k)
	}
	return m
}

// reserve makes room for the rows that may bind, since growing would cost as much as several rounds.
func (m *matrix) reserve(grid *Grid) {
	rows, entries, slots := 0, 0, len(grid.Hours)
	for _, limit := range grid.Limits {
		for t, bound := range limit.Bound {
			if !finite(bound) {
				continue
			}
			mostKW := 0.0
			for _, share := range limit.Shares {
				mostKW += m.mostUse(share.Route*slots+t, share.PerKW)
			}
			if canBind(mostKW, bound) {
				rows, entries = rows+1, entries+len(limit.Shares)
			}
		}
	}
	for _, peak := range grid.Peaks {
		for _, window := range peak.Windows {
			rows, entries = rows+1, entries+grid.Routes*len(window.Weights)
		}
	}
	// A row's entries are added before it is known to stay.
	m.rows, m.terms, m.entries = make([]row, 0, rows), make([]rowTerms, 0, rows), make([]entry, 0, entries+grid.Routes)
}

// canBind reports whether a row is needed: at full power the fleet would take more of it than a repair leaves.
func canBind(mostUse, bound float64) bool { return mostUse > bound*(1-roundingShare) }

// mostUse is the most that a cell can add to a row in which it has a share.
func (m *matrix) mostUse(cell int, share float64) float64 {
	if share >= 0 {
		return share * m.maxKW[cell]
	}
	if m.dischargeKW == nil {
		return 0
	}
	return -share * m.dischargeKW[cell]
}

func (m *matrix) addPeak(grid *Grid, k int) {
	peak := &grid.Peaks[k]
	if peak.PricePerKW == 0 {
		return
	}
	floorKW := peak.FloorKW
	for _, window := range peak.Windows {
		floorKW = max(floorKW, window.BaseKW-m.mostDischargeKW(grid, &window))
	}
	firstRow := len(m.rows)
	for place, window := range peak.Windows {
		from := len(m.entries)
		for route := range grid.Routes {
			for j, weight := range window.Weights {
				m.addEntry(route*len(grid.Hours)+window.First+j, weight)
			}
		}
		m.addRow(from, rowTerms{bound: floorKW - window.BaseKW, maxDual: peak.PricePerKW, group: int32(k), place: int32(place)})
	}
	m.peaks = append(m.peaks, peakRows{firstRow, len(m.rows), peak.PricePerKW, peak.PricePerKW * (floorKW - peak.FloorKW)})
}

func (m *matrix) mostDischargeKW(grid *Grid, window *Window) (kw float64) {
	for from := 0; from < len(m.dischargeKW); from += len(grid.Hours) {
		for j, weight := range window.Weights {
			kw += weight * m.dischargeKW[from+window.First+j]
		}
	}
	return kw
}

func (m *matrix) addEntry(cell int, share float64) {
	if m.count[cell] > 0 && share != 0 {
		m.entries = append(m.entries, entry{cell: int32(cell), share: share})
	}
}

// addRow makes a row of the entries from the given one on, or drops them if it could never bind.
func (m *matrix) addRow(from int, terms rowTerms) bool {
	r := row{from: int32(from), to: int32(len(m.entries))}
	entries, mostUse := m.entries[from:], 0.0
	for _, e := range entries {
		mostUse += m.mostUse(int(e.cell), e.share)
	}
	if !canBind(mostUse, terms.bound) {
		m.entries = m.entries[:from]
		return false
	}
	if len(entries) == 0 {
		m.fixedCost -= terms.maxDual * terms.bound
		return false
	}
	for _, e := range entries {
		terms.mass += m.hours[e.cell] * m.count[e.cell]
	}
	terms.scale = terms.mass / m.absoluteUse(&r, m.count)
	for i := range entries {
		e := &entries[i]
		e.share *= terms.scale
		e.perHour = e.share / m.hours[e.cell]
	}
	terms.bound *= terms.scale
	terms.maxDual /= terms.scale
	r.target = terms.bound
	m.rows, m.terms = append(m.rows, r), append(m.terms, terms)
	return true
}

func (m *matrix) use(r *row, load []float64) float64 { return dot(m.entries[r.from:r.to], load) }

func dot(entries []entry, load []float64) (use float64) {
	for i := range entries {
		use += entries[i].share * load[entries[i].cell]
	}
	return use
}

func (m *matrix) absoluteUse(r *row, values []float64) float64 {
	use := 0.0
	for _, e := range m.entries[r.from:r.to] {
		use += math.Abs(e.share) * values[e.cell]
	}
	return use
}

// spread adds to each of a row's cells what a value of the row comes to per kWh there.
func spread(entries []entry, value float64, cellValues []float64) {
	for i := range entries {
		cellValues[entries[i].cell] += value * entries[i].perHour
	}
}
