package column

import (
	"math"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/header"
	"github.com/evenwatt/evenwatt/internal/input/source"
)

// These check a guess against the column's values.

// fewestTelling is how many values it takes to show a pattern.
const fewestTelling = 4

// IsConstant reports whether several rows have a value, and all have the same.
func (f *Frame) IsConstant(c *Column) bool {
	first, count := "", 0
	for row := range f.All {
		text := c.Text(row)
		if cell.IsMissing(text) {
			continue
		}
		if count++; count == 1 {
			first = text
		} else if text != first {
			return false
		}
	}
	return count >= fewestTelling
}

// CountsRows reports whether each value is one more than that before it.
func (f *Frame) CountsRows(c *Column) bool {
	last, count := 0.0, 0
	for row := range f.All {
		n, ok := cell.ParseNumber(c.Text(row))
		if !ok || n.Mark != 0 || count > 0 && n.Value != last+1 || count == 0 && n.Value > 1 {
			return false
		}
		last, count = n.Value, count+1
	}
	return count >= fewestTelling
}

// FindExact is Find, except that a column of whole numbers gives way to the one that it was rounded from.
func (a *Assignment) FindExact(role Role, rules ...Rule) *Column {
	f := a.frame
	best := f.Best(rules...)
	if a.IsSettled(role) || len(best) == 0 || best[0].fractions > 0 {
		return a.Find(role, rules...)
	}
	rounded := best[0]
	for _, c := range f.Free(Rule{Never: header.Other | header.Price | header.Cost | header.MoneyUnit, Fits: (*Column).HasNumbers}) {
		for _, perUnit := range []float64{1, 1000} {
			if c == rounded || !f.isRoundedFrom(rounded, c, perUnit) {
				continue
			}
			if c.unitHint = rounded.Header; perUnit > 1 {
				c.unitHint = map[bool]string{true: "W", false: "Wh"}[rounded.Has(header.PowerUnit)]
			}
			f.Notef("%s was taken from %s, since %s is the same rounded; --column %[1]s=HEADER picks another",
				role, source.Quote(c.Name()), source.Quote(rounded.Name()))
			a.Set(role, c)
			return c
		}
	}
	return a.Find(role, rules...)
}

func (f *Frame) isRoundedFrom(rounded, exact *Column, perUnit float64) bool {
	const mostRows = 2000
	agree, differ, finer, largest := 0, 0, 0, 0.0
	for row := range f.All {
		whole, ok := cell.ParseNumber(rounded.Text(row))
		value, exactOK := cell.ParseNumber(exact.Text(row))
		if !ok || !exactOK {
			continue
		}
		switch off := math.Abs(value.Value/perUnit - whole.Value); {
		case off >= 1:
			differ++
		case off > 0:
			finer++
			fallthrough
		default:
			agree, largest = agree+1, max(largest, whole.Value)
		}
		if agree+differ == mostRows {
			break
		}
	}
	// Any small numbers are within 1 of a column of zeros and ones.
	return agree >= fewestTelling && 2*finer > agree && 50*differ <= agree && largest >= 3
}
