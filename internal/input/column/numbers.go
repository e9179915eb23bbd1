package column

import (
	"math"
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/header"
	"github.com/evenwatt/evenwatt/internal/input/source"
)

// Numbers reads a column of numbers in its quantity's main unit. A nil one has only missing values.
type Numbers struct {
	*Column
	Unit Unit
	// Inferred is set where only the size of the values told their unit.
	Inferred bool

	quantity *Quantity
	mark     byte
	// cellUnits remembers the units that cells carry; one that makes no sense has no factor.
	cellUnits map[string]Unit
	// parts are set for a sum of columns.
	parts []*Numbers
}

// Numbers prepares the column of a role. Its unit comes from the user, the cells, the header, the form, the first
// hint that names one, or the size of the values, in that order.
func (f *Frame) Numbers(role Role, c *Column, hints ...string) *Numbers {
	var n *Numbers
	if c != nil && c.terms != nil {
		n = f.sumNumbers(role, c, hints)
	} else {
		n = f.numbers(role, c, hints)
	}
	if n != nil && n.quantity != nil && n.Unit == (Unit{}) {
		f.inferUnit(role, n, n.bare)
	}
	f.recordUnit(n)
	return n
}

// Meters prepares two meter readings, whose unit shows in the size of their differences.
func (f *Frame) Meters(start, stop *Column) (first, last *Numbers) {
	first, last = f.numbers(MeterStart, start, nil), f.numbers(MeterStop, stop, nil)
	if name, given := Given(f.Options.Units, Energy); given {
		f.Options.Usage.Mark("--unit", string(Energy)+"="+name)
		first.Unit, _ = energy.parse(name)
		last.Unit = first.Unit
	}
	if first.Unit == (Unit{}) && last.Unit == (Unit{}) {
		f.inferUnit(Energy, last, func(row int) (float64, bool) {
			from, fromOK := first.bare(row)
			to, toOK := last.bare(row)
			return to - from, fromOK && toOK
		})
	}
	if first.Unit == (Unit{}) {
		first.Unit = last.Unit
	} else if last.Unit == (Unit{}) {
		last.Unit = first.Unit
	}
	f.recordUnit(first)
	f.recordUnit(last)
	return first, last
}

func (f *Frame) recordUnit(n *Numbers) {
	if n != nil {
		f.Reading.Columns[n.entry].Unit = n.Unit.Name
	}
}

func (f *Frame) numbers(role Role, c *Column, hints []string) *Numbers {
	if c == nil {
		return nil
	}
	n := &Numbers{Column: c, quantity: quantities[role], cellUnits: map[string]Unit{}}
	if n.quantity == nil {
		n.Unit.Factor = 1
	} else {
		given, _ := Given(f.Options.Units, role)
		f.Options.Usage.Mark("--unit", string(role)+"="+given)
		for _, text := range slices.Concat([]string{given, c.Header, f.Known.Units[string(role)], c.unitHint}, hints) {
			if unit, ok := n.quantity.parse(text); ok {
				n.Unit = unit
				break
			}
		}
	}
	n.mark = f.decimalMark(n)
	return n
}

func (f *Frame) inferUnit(role Role, n *Numbers, value func(row int) (float64, bool)) {
	var sizes []float64
	for row := range f.All {
		if v, ok := value(row); ok && v != 0 {
			sizes = append(sizes, math.Abs(v))
		}
	}
	if len(sizes) == 0 {
		n.Unit = n.quantity.infer(0)
		n.Unit.Name = ""
		return
	}
	slices.Sort(sizes)
	typical := sizes[len(sizes)/2]
	if n.quantity == &load {
		typical = sizes[len(sizes)*9/10] // Half of all solar values are those of the night.
	}
	n.Unit, n.Inferred = n.quantity.infer(typical), true
	f.Notef("%s names no unit; from the size of its values (such as %.6g) it was read as %s; --unit %s=UNIT settles it (%s)",
		source.Quote(n.Name()), typical, n.Unit.Name, role, n.quantity.examples)
}

// decimalMark decides how to read values such as 1,234: by the column's other values, else as the user says,
// else by the table's other columns.
func (f *Frame) decimalMark(n *Numbers) byte {
	mark, doubtRow := f.markOf(n.Column, math.MaxInt)
	if mark != 0 || doubtRow < 0 {
		return mark
	}
	if f.Options.Decimal != "" {
		return map[string]byte{"point": '.', "comma": ','}[f.Options.Decimal]
	}
	for _, other := range f.Columns {
		if other.HasNumbers() && !other.HasDates() && other.Has(header.EnergyUnit|header.PowerUnit|header.Energy|header.Power|header.Duration|header.Cost) {
			if mark, _ := f.markOf(other, sampleRows); mark != 0 {
				return mark
			}
		}
	}
	doubtful, _ := cell.ParseNumber(n.Text(doubtRow))
	mark = doubtful.Mark
	// Nobody gives thousandths of a watt-hour in every row.
	isSmallUnit := n.Unit == wh || n.Unit == watt
	if isSmallUnit {
		mark = '.' + ',' - mark
	}
	if isSmallUnit || doubtful.Mark == ',' || f.table.Separator == ';' {
		f.Notef("line %d: %s, which was read as %g; --decimal point or --decimal comma settles it",
			f.Line(doubtRow), n.Show(doubtRow), doubtful.With(mark))
	}
	return mark
}

// markOf returns the decimal mark that most of a column's first cells show, or 0, and a row that needs it, or -1.
func (f *Frame) markOf(c *Column, rows int) (mark byte, doubtRow int) {
	if f.table.Separator == 0 && !f.hasComma(c) {
		return '.', -1 // JSON and workbooks store numbers with a point.
	}
	const decisiveVotes = 1000
	votes, doubtRow := 0, -1
	for row := range f.All {
		switch n, ok := cell.ParseNumber(c.Text(row)); {
		case !ok || n.Mark == 0:
		case n.Ambiguous:
			if doubtRow < 0 {
				doubtRow = row
			}
		case n.Mark == '.':
			votes++
		default:
			votes--
		}
		if rows--; rows == 0 || max(votes, -votes) == decisiveVotes {
			break
		}
	}
	if votes > 0 {
		mark = '.'
	} else if votes < 0 {
		mark = ','
	}
	return mark, doubtRow
}

func (f *Frame) hasComma(c *Column) bool {
	for row := range f.All {
		if strings.Contains(c.Text(row), ",") {
			return true
		}
	}
	return false
}

// bare returns a value that carries no unit of its own.
func (n *Numbers) bare(row int) (float64, bool) {
	number, ok := cell.ParseNumber(n.Text(row))
	unit := n.cellUnit(number.Unit)
	return number.With(n.mark), ok && unit == Unit{Factor: 1}
}

// cellUnit has no name where the column's own unit applies.
func (n *Numbers) cellUnit(text string) Unit {
	const maxRemembered = 100
	unit, known := Unit{Factor: 1}, text == ""
	if !known {
		unit, known = n.cellUnits[text]
	}
	if known {
		return unit
	}
	meaning := header.Parse(text)
	if n.quantity != nil && meaning.Unknown == 0 {
		if found, ok := n.quantity.find(meaning); ok {
			unit = found
		} else if n.quantity == &price && meaning.Has(header.MoneyUnit) {
			unit = Unit{Factor: 1}
		}
	}
	if len(n.cellUnits) < maxRemembered {
		n.cellUnits[text] = unit
	}
	return unit
}

// IsMissing reports whether the row gives no value.
func (n *Numbers) IsMissing(row int) bool { return n == nil || cell.IsMissing(n.Text(row)) }

// At returns a row's value, and whether it is a finite number.
func (n *Numbers) At(row int) (float64, bool) {
	if n == nil {
		return 0, false
	}
	if n.parts != nil {
		return n.sumAt(row)
	}
	number, ok := cell.ParseNumber(n.Text(row))
	if n.quantity == &length && (!ok || number.Unit != "") {
		return cell.ParseHours(n.Text(row))
	}
	unit := n.cellUnit(number.Unit)
	if !ok || unit.Factor == 0 {
		return 0, false
	}
	if unit.Name == "" {
		unit = n.Unit
	}
	value := unit.Apply(number.With(n.mark))
	return value, !math.IsInf(value, 0)
}

// Apply converts a value. It divides where it can, so that 4216 Wh is the same number as 4.216 kWh.
func (u Unit) Apply(value float64) float64 {
	if u.Factor < 1 {
		return value / math.Round(1/u.Factor)
	}
	return value * u.Factor
}
