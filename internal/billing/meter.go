// Package billing is the one account of a site's energy cost and demand peaks, for the simulator and for live control.
package billing

import (
	"maps"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// Meter is the utility's meter at the grid connection. It has no clock and does no I/O.
type Meter struct {
	tariff *model.Tariff
	tiered bool
	// The running demand window began at window, and has seen windowKWh of net import.
	window    time.Time
	windowKWh float64
	// months is keyed by model.Tariff.Month, and month is the key of the running window.
	months map[int]*account
	month  int
}

// account is what one calendar month has seen.
type account struct {
	// energyCost is at the rates' base prices, and rateKWh the import under each rate that has tiers.
	importKWh, exportKWh, energyCost float64
	rateKWh                          []float64
	// peakKW is the highest mean import over any window, and chargeKW that within each demand charge's periods.
	peakKW   float64
	chargeKW []float64
	// retiredKW keeps the peaks of charges that the tariff no longer names, in case they come back.
	retiredKW map[string]float64
	unsaved   bool
}

// NewMeter returns a meter that has seen nothing.
func NewMeter(tariff *model.Tariff) *Meter {
	return &Meter{tariff: tariff, tiered: tariff.HasTiersOrRatchets(), months: map[int]*account{}}
}

// Add books a net import, negative for an export, that held from one time to another. It then moves to the latter.
func (m *Meter) Add(from, to time.Time, kw float64) {
	for from.Before(to) {
		m.MoveTo(from)
		end := model.Earlier(m.window.Add(model.DemandWindow), to)
		kwh, month := kw*end.Sub(from).Hours(), m.account(m.month)
		m.windowKWh += kwh
		if kwh > 0 {
			month.importKWh += kwh
			month.energyCost += kwh * m.tariff.MeanPrice(from, end)
			if m.tiered {
				m.bookTiered(month, from, end, kw)
			}
		} else {
			month.exportKWh -= kwh
			month.energyCost += kwh * m.tariff.ExportPerKWh
		}
		from = end
	}
	m.MoveTo(to)
}

// MoveTo closes the running demand window, unless it holds the given time. Time that is skipped has no import.
func (m *Meter) MoveTo(at time.Time) {
	if !at.Truncate(model.DemandWindow).Equal(m.window) {
		m.closeWindow()
		m.Resume(at, 0)
	}
}

// Resume discards the running window for the one that holds the given time, which has seen windowKWh so far.
// It is for restarts and jumps of the clock.
func (m *Meter) Resume(at time.Time, windowKWh float64) {
	m.window, m.windowKWh = at.Truncate(model.DemandWindow), windowKWh
	m.month = m.tariff.Month(m.window)
}

func (m *Meter) closeWindow() {
	kw := m.windowKWh / model.DemandWindow.Hours()
	if kw <= 0 {
		return
	}
	month := m.account(m.month)
	if kw > month.peakKW {
		month.peakKW, month.unsaved = kw, true
	}
	for i := range month.chargeKW {
		if kw > month.chargeKW[i] && m.tariff.Counts(&m.tariff.DemandCharges[i], m.window) {
			month.chargeKW[i], month.unsaved = kw, true
		}
	}
}

func (m *Meter) account(month int) *account {
	if m.months[month] == nil {
		m.months[month] = &account{chargeKW: make([]float64, len(m.tariff.DemandCharges))}
	}
	return m.months[month]
}

func (m *Meter) monthsInOrder() []int { return slices.Sorted(maps.Keys(m.months)) }

// WindowKWh is the net import so far in the running demand window.
func (m *Meter) WindowKWh() float64 { return m.windowKWh }

// PeakKW is the running month's highest mean import over a closed window.
func (m *Meter) PeakKW() float64 {
	if month := m.months[m.month]; month != nil {
		return month.peakKW
	}
	return 0
}

// PaidKW returns, for each of the tariff's demand charges, the demand that the running month will be billed
// for whatever happens next. Import up to that level adds nothing to the charge.
func (m *Meter) PaidKW() []float64 {
	kw := make([]float64, len(m.tariff.DemandCharges))
	for charge := range kw {
		kw[charge] = max(m.billedKW(m.month, charge), m.tariff.DemandCharges[charge].FreeKW)
	}
	return kw
}
