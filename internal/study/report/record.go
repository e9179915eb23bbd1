package report

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"math"
	"slices"

	"github.com/evenwatt/evenwatt/internal/text/table"
)

// record is a JSON object that keeps its order, or a row of CSV, so that the two always have the same names.
type record []field

// field holds a string, bool, int or float64, or, for JSON alone, a record or a slice or sequence of them. A float64 that is
// not finite has no value. Its key needs no escaping.
type field struct {
	key   string
	value any
}

// MarshalJSON writes the fields in order.
func (r record) MarshalJSON() ([]byte, error) {
	var text bytes.Buffer
	err := r.WriteJSON(&text)
	return text.Bytes(), err
}

// WriteJSON writes indented JSON piece by piece. Held whole, a million shortfalls would take more memory than their plan.
func (r record) WriteJSON(w io.Writer) error {
	out := &jsonWriter{out: bufio.NewWriter(w)}
	out.object(r, "\n")
	out.write("\n")
	if out.err != nil {
		return out.err
	}
	return out.out.Flush()
}

// jsonWriter keeps its first error. Each method takes the line break and indent of the line that it begins on.
type jsonWriter struct {
	out *bufio.Writer
	err error
}

func (w *jsonWriter) write(parts ...string) {
	for _, part := range parts {
		if w.err == nil {
			_, w.err = w.out.WriteString(part)
		}
	}
}

func (w *jsonWriter) object(r record, newline string) {
	inner, comma := newline+"  ", ""
	w.write("{")
	for _, f := range r {
		w.write(comma, inner, `"`, f.key, `": `)
		w.value(f.value, inner)
		comma = ","
	}
	w.write(newline, "}")
}

func (w *jsonWriter) list(records iter.Seq[record], newline string) {
	inner, comma, end := newline+"  ", "", ""
	w.write("[")
	for r := range records {
		w.write(comma, inner)
		w.object(r, inner)
		comma, end = ",", newline
	}
	w.write(end, "]")
}

func (w *jsonWriter) value(value any, newline string) {
	switch value := value.(type) {
	case float64:
		w.write(plainOr(value, "null"))
	case record:
		w.object(value, newline)
	case []record:
		w.list(slices.Values(value), newline)
	case iter.Seq[record]:
		w.list(value, newline)
	default:
		text, err := json.Marshal(value)
		if w.write(string(text)); w.err == nil {
			w.err = err
		}
	}
}

func plainOr(number float64, none string) string {
	if math.IsNaN(number) || math.IsInf(number, 0) {
		return none
	}
	return table.Plain(number)
}

// recordTable lays out records that have the same keys.
func recordTable(records ...record) *table.Table {
	t := table.New()
	for i, r := range records {
		var cells []string
		for _, f := range r {
			cell := fmt.Sprint(f.value)
			if number, is := f.value.(float64); is {
				cell = plainOr(number, "")
			}
			cells = append(cells, cell)
			if _, isText := f.value.(string); i == 0 {
				t.Columns = append(t.Columns, table.Column{Title: f.key, Numeric: !isText})
			}
		}
		t.Add(cells...)
	}
	return t
}
