package column

import (
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/source"
)

// term is a column in a sum.
type term struct {
	*Column
	sign float64
}

// canBeSummed reports whether several columns may share a role.
func (r Role) canBeSummed() bool { return r == Load || r == Price || r == Energy }

// Sum returns a column that adds up others, or the only one. It is nil for none.
func Sum(columns []*Column) *Column { return sumOf(termsOf(columns, 1)) }

func termsOf(columns []*Column, sign float64) (terms []term) {
	for _, c := range columns {
		terms = append(terms, term{c, sign})
	}
	return terms
}

func sumOf(terms []term) *Column {
	if len(terms) == 0 {
		return nil
	}
	if len(terms) == 1 && terms[0].sign > 0 {
		return terms[0].Column
	}
	sum := *terms[0].Column
	sum.Header, sum.terms = terms[0].Name(), terms
	for _, t := range terms[1:] {
		sum.Header += map[float64]string{1: " + ", -1: " - "}[t.sign] + t.Name()
	}
	return &sum
}

// parseSum reads an expression like "T1 + T2 - Export*". Since a header may hold a plus or a minus too, each
// term is the longest text that names anything.
func (f *Frame) parseSum(text string) (terms []term) {
	const maxBytes = 1000
	for sign := 1.0; len(text) <= maxBytes; {
		end := len(text)
		for ; end > 0; end = strings.LastIndexAny(text[:end], "+-") {
			if columns := f.operand(strings.TrimSpace(text[:end])); len(columns) > 0 {
				terms = append(terms, termsOf(columns, sign)...)
				break
			}
		}
		switch {
		case end <= 0:
			return nil
		case end == len(text):
			return terms
		}
		sign, text = map[byte]float64{'+': 1, '-': -1}[text[end]], text[end+1:]
	}
	return nil
}

func (f *Frame) operand(name string) []*Column {
	if strings.Contains(name, "*") && !slices.ContainsFunc(f.Columns, func(c *Column) bool { return c.Header == name }) {
		return f.Matching(name)
	}
	// Named ignores signs, so it would take "1+2" for a header of 12.
	if c := f.Named(name); c != nil && strings.Count(name, "+") <= strings.Count(c.Header, "+") {
		return []*Column{c}
	}
	return nil
}

// Matching returns the columns whose headers match a pattern, or else the one that it numbers.
func (f *Frame) Matching(pattern string) (columns []*Column) {
	labels := make([]string, len(f.Columns))
	for i, c := range f.Columns {
		labels[i] = c.label
	}
	for _, i := range source.NewPattern(pattern).Find(labels) {
		columns = append(columns, f.Columns[i])
	}
	if c := f.numbered(pattern); c != nil && columns == nil {
		return []*Column{c}
	}
	return columns
}

// termsText is a sum's cell: those of its terms that are not missing.
func (c *Column) termsText(row int) string {
	var texts []string
	for _, t := range c.terms {
		if text := t.Text(row); !cell.IsMissing(text) {
			texts = append(texts, text)
		}
	}
	return strings.Join(texts, ", ")
}

// sumNumbers prepares each term on its own. One that names no unit has that of the others.
func (f *Frame) sumNumbers(role Role, c *Column, hints []string) *Numbers {
	n := &Numbers{Column: c, quantity: quantities[role]}
	for _, t := range c.terms {
		part := f.numbers(role, t.Column, hints)
		if n.parts = append(n.parts, part); n.Unit == (Unit{}) {
			n.Unit = part.Unit
		}
	}
	if n.Unit == (Unit{}) {
		f.inferUnit(role, n, n.parts[0].bare)
	}
	for _, part := range n.parts {
		if part.Unit == (Unit{}) {
			part.Unit = n.Unit
		}
	}
	return n
}

// sumAt counts a missing term as 0, as where each row fills the column of its own tariff.
func (n *Numbers) sumAt(row int) (sum float64, ok bool) {
	for i, part := range n.parts {
		if part.IsMissing(row) {
			continue
		}
		value, isNumber := part.At(row)
		if !isNumber {
			return 0, false
		}
		sum, ok = sum+n.terms[i].sign*value, true
	}
	return sum, ok
}

// Terms returns a sum's columns with their signs, or the column itself.
func (n *Numbers) Terms() (parts []*Numbers, signs []float64) {
	if n.parts == nil {
		return []*Numbers{n}, []float64{1}
	}
	for _, t := range n.terms {
		signs = append(signs, t.sign)
	}
	return n.parts, signs
}
