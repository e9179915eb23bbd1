package table

import (
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/source"
)

// separators are in order of preference: the comma is last because it also turns up in numbers and dates.
var separators = []struct {
	char byte
	name string
}{{';', "semicolons"}, {'\t', "tabs"}, {'|', "bars"}, {',', "commas"}}

func readDelimited(file *source.File) (*Table, error) {
	s := splitter{text: file.Text, line: 1}
	first, rest, _ := strings.Cut(s.text, "\n")
	if hint := strings.Trim(first, `"`); len(hint) == len("sep=;") && strings.EqualFold(hint[:4], "sep=") {
		s = splitter{text: rest, line: 2, separator: hint[4]}
	} else {
		s.separator = findSeparator(s.text)
	}
	t := &Table{Format: "CSV", Separator: s.separator}
	for _, known := range separators {
		if known.char == s.separator {
			t.Format = "CSV with " + known.name
		}
	}
	rows := strings.Count(s.text, "\n") + 1
	t.reserve(len(s.text), rows, rows+strings.Count(s.text, string([]byte{s.separator})))
	for s.text != "" {
		line := s.line
		if err := t.add(line, s.next()); err != nil {
			return nil, &source.Error{File: file.Name, Line: line, Err: err}
		}
	}
	return t, nil
}

// findSeparator prefers a separator that splits most rows, and splits a row of words as widely.
func findSeparator(text string) byte {
	const sampleRows, sampleBytes = 200, 1 << 20
	best, bestScore := byte(','), 0.0
	for _, candidate := range separators {
		s := splitter{text: text[:min(len(text), sampleBytes)], separator: candidate.char}
		var widths []int
		wordsWidth, rows, strays := 0, 0, 0
		for s.text != "" && rows < sampleRows {
			cells := s.next()
			if len(cells) == 1 && strings.TrimSpace(cells[0]) == "" {
				continue
			}
			rows++
			if len(cells) > 1 {
				widths = append(widths, len(cells))
			}
			if !slices.ContainsFunc(cells, startsWithDigit) {
				wordsWidth = max(wordsWidth, len(cells))
			}
			if isTorn(cells) {
				strays++
			}
		}
		if len(widths) <= 2*strays {
			continue
		}
		slices.Sort(widths)
		score := min(float64(len(widths))/float64(rows), 0.5)
		if wordsWidth >= widths[len(widths)/2] && len(widths) > 1 {
			score *= 2
		}
		if rows == 1 {
			score *= float64(widths[0])
		}
		if score > bestScore {
			best, bestScore = candidate.char, score
		}
	}
	return best
}

// isTorn reports whether a row was split at a character that only pads or lies within its real cells. That leaves
// the real separator at the start of a cell or beside a quote, or leaves one cell with everything.
func isTorn(cells []string) bool {
	filled := 0
	for _, cell := range cells {
		if cell = strings.TrimSpace(cell); cell == "" {
			continue
		}
		if filled++; len(cells) > 1 && (cell[0] == ',' || cell[0] == ';' || strings.Contains(cell, `","`) || strings.Contains(cell, `";"`)) {
			return true
		}
	}
	return filled == 1 && cells[0] == "" && strings.ContainsAny(cells[len(cells)-1], ",;")
}

func startsWithDigit(cell string) bool {
	cell = strings.TrimLeft(cell, " -")
	return cell != "" && cell[0] >= '0' && cell[0] <= '9'
}

// splitter reads RFC 4180 and what exports make of it. Unlike encoding/csv it allows blanks around a quoted
// cell, and takes a quote that is never closed as text rather than swallow the rows after it.
type splitter struct {
	text      string
	separator byte
	line      int
	cells     []string
}

// next returns the cells of one row, valid until the next call.
func (s *splitter) next() []string {
	s.cells = s.cells[:0]
	for {
		cell, length, ok := s.quoted()
		if ok {
			s.line += strings.Count(cell, "\n")
		} else {
			for length < len(s.text) && s.text[length] != s.separator && s.text[length] != '\n' {
				length++
			}
			cell = s.text[:length]
		}
		// One cell past the limit is enough to refuse the row.
		if len(s.cells) < MaxColumns || (len(s.cells) == MaxColumns && cell != "") {
			s.cells = append(s.cells, cell)
		}
		rowEnds := length == len(s.text) || s.text[length] == '\n'
		s.text = s.text[min(length+1, len(s.text)):]
		if rowEnds {
			s.line++
			return s.cells
		}
	}
}

// quoted returns the content and the length of a well-formed quoted cell at the start of the text.
func (s *splitter) quoted() (cell string, length int, ok bool) {
	open := s.skipBlanks(0)
	if open == len(s.text) || s.text[open] != '"' {
		return "", 0, false
	}
	for at := open + 1; ; at += 2 {
		found := strings.IndexByte(s.text[at:], '"')
		if found < 0 {
			return "", 0, false
		}
		at += found
		if strings.HasPrefix(s.text[at:], `""`) {
			continue
		}
		end := s.skipBlanks(at + 1)
		if end < len(s.text) && s.text[end] != s.separator && s.text[end] != '\n' {
			return "", 0, false
		}
		return strings.ReplaceAll(s.text[open+1:at], `""`, `"`), end, true
	}
}

func (s *splitter) skipBlanks(at int) int {
	for at < len(s.text) && s.text[at] != s.separator && (s.text[at] == ' ' || s.text[at] == '\t') {
		at++
	}
	return at
}
