package admm

import "math"

// row is one limit in one slot, or one window of a peak: Σ share·load ≤ bound. It is scaled so that its price
// is per kWh for the average vehicle on it.
type row struct {
	// from and to delimit the row's entries.
	from, to int32
	bound    float64
	// ceiling is the most that breaking the row costs per unit: +Inf if it is hard.
	ceiling float64
	// crowd is Σ share over the vehicles present.
	crowd float64
	// toPerKWh converts the price of the row as it was stated to the price of the row as it is scaled.
	toPerKWh float64
	// group and place are the limit and slot, or the peak and window, that the row stands for.
	group, place int32
}

type entry struct {
	cell  int32
	share float64
}

// peakRows are the rows of one peak. Their stated prices add up to at most pricePerKW.
type peakRows struct {
	from, to   int
	pricePerKW float64
	// fixedCost is the charge that no plan can avoid.
	fixedCost float64
}

// matrix is the coordinator's form of the limits, less those that the fleet could not break at full power.
type matrix struct {
	// rows lists limits' rows up to limitRows, then peaks'.
	rows      []row
	limitRows int
	entries   []entry
	peaks     []peakRows
	// hours, count and maxKW describe each cell.
	hours, count, maxKW []float64
}

func newMatrix(grid *Grid, count, maxKW []float64) *matrix {
	m := &matrix{count: count, maxKW: maxKW, hours: make([]float64, 0, grid.cells())}
	for range grid.Routes {
		m.hours = append(m.hours, grid.Hours...)
	}
	slots := len(grid.Hours)
	for k := range grid.Limits {
		limit := &grid.Limits[k]
		for t, hours := range grid.Hours {
			r := row{from: int32(len(m.entries)), bound: hours * limit.Bound[t], ceiling: math.Inf(1), group: int32(k), place: int32(t)}
			if limit.OverflowPrice != nil {
				r.ceiling = limit.OverflowPrice[t]
			}
			if math.IsInf(r.bound, 1) || r.ceiling == 0 {
				continue
			}
			for _, share := range limit.Shares {
				m.addEntry(share.Route*slots+t, hours*share.PerKW)
			}
			m.addRow(r)
		}
	}
	m.limitRows = len(m.rows)
	for k := range grid.Peaks {
		m.addPeak(grid, k)
	}
	return m
}

func (m *matrix) addPeak(grid *Grid, k int) {
	peak := &grid.Peaks[k]
	if peak.PricePerKW == 0 {
		return
	}
	floorKW := peak.FloorKW
	for _, window := range peak.Windows {
		floorKW = max(floorKW, window.BaseKW)
	}
	from := len(m.rows)
	for place, window := range peak.Windows {
		r := row{from: int32(len(m.entries)), bound: floorKW - window.BaseKW, ceiling: peak.PricePerKW, group: int32(k), place: int32(place)}
		for route := range grid.Routes {
			for j, weight := range window.Weights {
				m.addEntry(route*len(grid.Hours)+window.First+j, weight)
			}
		}
		m.addRow(r)
	}
	m.peaks = append(m.peaks, peakRows{from, len(m.rows), peak.PricePerKW, peak.PricePerKW * (floorKW - peak.FloorKW)})
}

func (m *matrix) addEntry(cell int, share float64) {
	if m.count[cell] > 0 && share > 0 {
		m.entries = append(m.entries, entry{int32(cell), share})
	}
}

// addRow closes a row over the entries added since it began.
func (m *matrix) addRow(r row) {
	r.to = int32(len(m.entries))
	if m.use(&r, m.maxKW) <= r.bound*(1-roundingShare) {
		m.entries = m.entries[:r.from]
		return
	}
	entries := m.entries[r.from:]
	shares := 0.0
	for _, e := range entries {
		shares += e.share * m.count[e.cell]
		r.crowd += m.hours[e.cell] * m.count[e.cell]
	}
	r.toPerKWh = shares / r.crowd
	for i := range entries {
		entries[i].share /= r.toPerKWh
	}
	r.bound /= r.toPerKWh
	r.ceiling *= r.toPerKWh
	m.rows = append(m.rows, r)
}

func (m *matrix) use(r *row, load []float64) float64 {
	use := 0.0
	for _, e := range m.entries[r.from:r.to] {
		use += e.share * load[e.cell]
	}
	return use
}

// spread writes to each cell what the rows' values come to per kWh there.
func (m *matrix) spread(rowValues, cellValues []float64) {
	clear(cellValues)
	for j, value := range rowValues {
		if value == 0 {
			continue
		}
		for _, e := range m.entries[m.rows[j].from:m.rows[j].to] {
			cellValues[e.cell] += value * e.share / m.hours[e.cell]
		}
	}
}
