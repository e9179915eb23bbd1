package series

import (
	"cmp"
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/column"
	h "github.com/evenwatt/evenwatt/internal/input/header"
)

// unitHints are the places beside its header where a column's unit may stand, the nearest first.
func unitHints(f *column.Frame, c *column.Column) []string {
	return []string{firstValue(f, h.Unit), f.Meta("unit"), unitInLabels(f), f.Above(c), f.Title()}
}

// unitInLabels finds a column of a few labels that name a unit, like "Active import (kW)".
func unitInLabels(f *column.Frame) string {
	const mostLabels = 4
	for _, c := range f.Free(rule{Never: h.Name | h.ID, Fits: func(c *column.Column) bool { return c.IsFilled() && !c.HasNumbers() && !c.HasDates() }}) {
		labels := f.Distinct(c)
		if len(labels) == 0 || len(labels) > mostLabels {
			continue
		}
		// A bare W may be a status.
		if m := h.Parse(labels[0]); m.Has(h.PowerUnit|h.EnergyUnit) && m.Has(h.Load|h.Export|h.Energy|h.Power|h.Solar|h.Price|h.MoneyUnit) {
			return labels[0]
		}
	}
	return ""
}

// firstValue returns the first value in the first column of a concept.
func firstValue(f *column.Frame, concept h.Concept) string {
	for _, c := range f.Best(rule{Needs: needs{concept}, Fits: func(c *column.Column) bool { return c.IsFilled() && !c.HasNumbers() }}) {
		return cmp.Or(f.Distinct(c)...)
	}
	return ""
}

func currencyIn(texts []string) string {
	for _, text := range texts {
		if code := strings.ToUpper(text); cell.IsCurrency(code) {
			return code
		}
		if units := h.Parse(text).Units; slices.ContainsFunc(units, cell.IsCurrency) {
			return units[slices.IndexFunc(units, cell.IsCurrency)]
		}
	}
	return ""
}
