// Package describe shows how a file was read, for people and for programs.
package describe

import (
	"fmt"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

// fact is one finding. Programs get the value under the key, and people the text under the label; either may be empty.
type fact struct {
	key   string
	value any
	label string
	text  string
}

func word(key, label, text string) fact {
	if text == "" {
		return fact{}
	}
	return fact{key, text, label, text}
}

func count(key, label string, n int) fact { return fact{key, n, label, table.Count(n)} }

func facts(found *input.Inspection) []fact {
	all := []fact{
		word("file", "File", found.File), word("kind", "Kind", string(found.Kind)),
		word("form", "Form", found.Form), word("format", "Format", found.Format), word("encoding", "Encoding", found.Encoding),
	}
	switch found.Kind {
	case input.KindSessions:
		all = append(all, sessionFacts(found)...)
	case input.KindTariff:
		all = append(all, tariffFacts(found)...)
	case input.KindSite:
		all = append(all, siteFacts(found)...)
	default:
		all = append(all, seriesFacts(found)...)
	}
	return append(all, fact{"notes", append([]string{}, found.Notes...), "Notes", strings.Join(found.Notes, "\n")})
}

// tableFacts are those of every file that has rows.
func tableFacts(reading *source.Reading) []fact {
	var columns, skips []string
	for _, c := range reading.Columns {
		columns = append(columns, strings.TrimSuffix(fmt.Sprintf("%-16s  %s, in %s", c.Role, source.Quote(c.Header), c.Unit), ", in "))
	}
	counts, lines := map[string]int{}, map[string][]int{}
	for _, skip := range reading.Skipped {
		counts[skip.Reason], lines[skip.Reason] = skip.Count, skip.Lines
		skips = append(skips, strings.TrimPrefix(skip.String(), "skipped "))
	}
	return []fact{
		{"columns", reading.Columns, "Columns", strings.ReplaceAll(strings.Join(columns, "\n"), ", in per ", ", per ")},
		word("timezone", "Time zone", reading.Clock),
		count("rows", "Rows", reading.Rows),
		{"skipped", counts, "Skipped", strings.Join(skips, "\n")},
		{key: "skipped_lines", value: lines},
	}
}

// Summary is an inspection in each format.
type Summary struct{ facts []fact }

// New sums up an inspection.
func New(found *input.Inspection) Summary { return Summary{facts(found)} }

// Text is for people.
func (s Summary) Text() string {
	var out strings.Builder
	for _, f := range s.facts {
		label := f.label
		for line := range strings.Lines(f.text) {
			fmt.Fprintf(&out, "%-15s %s\n", label, source.Printable(strings.TrimSuffix(line, "\n")))
			label = ""
		}
	}
	return out.String()
}

// JSON is one object.
func (s Summary) JSON() any {
	object := map[string]any{}
	for _, f := range s.facts {
		if f.key != "" {
			object[f.key] = f.value
		}
	}
	return object
}

// CSV is one row of the single values, under their keys.
func (s Summary) CSV() *table.Table {
	var columns []table.Column
	var cells []string
	for _, f := range s.facts {
		switch value := f.value.(type) {
		case string:
			columns, cells = append(columns, table.Text(f.key)), append(cells, value)
		case int:
			columns, cells = append(columns, table.Numbers(f.key, "")), append(cells, table.Plain(float64(value)))
		case float64:
			columns, cells = append(columns, table.Numbers(f.key, "")), append(cells, table.Plain(value))
		}
	}
	t := table.New(columns...)
	t.Add(cells...)
	return t
}
