package plan

import (
	"slices"

	"github.com/evenwatt/evenwatt/internal/admm"
)

// RowKind says what a row of limits stands for.
type RowKind uint8

// The kinds of row.
const (
	// NetworkRow is a hard limit: one of grid.Network.Rows.
	NetworkRow RowKind = iota
	// SolarRow prices power beyond the solar surplus. A frame without any surplus has none.
	SolarRow
	// ReserveRow prices the part of a network row that is kept for vehicles yet to arrive.
	ReserveRow
	// ExportPriceRow prices discharge beyond the building's load.
	ExportPriceRow
	// ExportRow is a hard limit on discharge: one of grid.Network.ExportRows.
	ExportRow
	// ReliefRow prices the building's own overload of a network row, which batteries can relieve.
	ReliefRow
)

// RowKey names a row in every frame of one network.
type RowKey struct {
	Kind RowKind
	// Index is that of the network's row, where the kind has one.
	Index int
}

// PeakKey names one month of a demand charge.
type PeakKey struct {
	// Charge indexes the tariff's demand charges, and Month is as model.Tariff.Month counts.
	Charge, Month int
}

// VehicleKey names a vehicle from one plan to the next.
type VehicleKey struct {
	ID string
	// Part tells apart the pieces of a stay that is planned in several.
	Part int
}

// AddRow adds a row of limits under a key that the frame does not have yet.
func (f *Frame) AddRow(key RowKey, limit admm.Limit) {
	f.Rows, f.Grid.Limits = append(f.Rows, key), append(f.Grid.Limits, limit)
}

// DropRow removes a row, if the frame has it.
func (f *Frame) DropRow(key RowKey) {
	if k := slices.Index(f.Rows, key); k >= 0 {
		f.Rows, f.Grid.Limits = slices.Delete(f.Rows, k, k+1), slices.Delete(f.Grid.Limits, k, k+1)
	}
}

// Peak returns the peak with a key, or nil.
func (f *Frame) Peak(key PeakKey) *admm.Peak {
	if k := slices.Index(f.Peaks, key); k >= 0 {
		return &f.Grid.Peaks[k]
	}
	return nil
}

// match returns each key's index among the earlier keys, or -1.
func match[K comparable](keys, earlier []K) []int {
	places := make([]int, len(keys))
	var index map[K]int
	for i, key := range keys {
		if i < len(earlier) && earlier[i] == key {
			places[i] = i
			continue
		}
		if index == nil {
			index = make(map[K]int, len(earlier))
			for place, old := range earlier {
				index[old] = place + 1
			}
		}
		places[i] = index[key] - 1
	}
	return places
}
