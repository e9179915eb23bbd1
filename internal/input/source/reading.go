package source

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// maxLinesKept is how many line numbers a Skip remembers.
const maxLinesKept = 10

// Reading records how a file was read.
type Reading struct {
	File, Format, Encoding string
	// Form names the publisher's form, where one was recognised.
	Form string
	// Clock says how the file's times were placed.
	Clock   string
	Columns []Column
	Rows    int
	// Skipped lists reasons in the order in which they first arose.
	Skipped []Skip
	// Notes say what was guessed or changed, and name the flag that settles it.
	Notes []string
}

// Column is a column that was given a role.
type Column struct {
	Role   string `json:"role"`
	Header string `json:"header"`
	Unit   string `json:"unit,omitempty"`
}

// Skip counts the rows that were left out for one reason.
type Skip struct {
	Reason string
	Count  int
	// Lines holds the first few.
	Lines []int
	// Detail shows the fault of the first.
	Detail string
}

// NewReading starts the record of a file.
func NewReading(file *File, format string) Reading {
	return Reading{File: file.Name, Format: format, Encoding: file.Encoding, Notes: slices.Clone(file.Notes)}
}

// Notef adds a note, unless it is there already.
func (r *Reading) Notef(format string, args ...any) {
	if note := Printable(fmt.Sprintf(format, args...)); !slices.Contains(r.Notes, note) {
		r.Notes = append(r.Notes, note)
	}
}

// Skip counts a row as left out. The detail is kept for the first row of each reason.
func (r *Reading) Skip(line int, reason, detail string) {
	i := slices.IndexFunc(r.Skipped, func(s Skip) bool { return s.Reason == reason })
	if i < 0 {
		i = len(r.Skipped)
		r.Skipped = append(r.Skipped, Skip{Reason: reason, Detail: detail})
	}
	r.Skipped[i].Add(line)
}

// Add counts one more line.
func (s *Skip) Add(line int) {
	if s.Count++; len(s.Lines) < maxLinesKept {
		s.Lines = append(s.Lines, line)
	}
}

// Where names the lines, as in "line 4, line 9 and 12 more".
func (s *Skip) Where() string {
	const maxNamed = 5
	var named []string
	for _, line := range s.Lines[:min(len(s.Lines), maxNamed)] {
		named = append(named, "line "+strconv.Itoa(line))
	}
	// YAML may have several entries on one line.
	where := strings.Join(slices.Compact(slices.Clone(named)), ", ")
	if s.Count > len(named) {
		where += fmt.Sprintf(" and %d more", s.Count-len(named))
	}
	return where
}

func (s *Skip) cause() string {
	if s.Detail == "" {
		return s.Reason
	}
	return s.Reason + " (" + s.Detail + ")"
}

func (s *Skip) String() string {
	cause := s.cause()
	if s.Count > 1 && s.Detail != "" {
		cause = s.Reason + " (in the first, " + s.Detail + ")"
	}
	return Printable(fmt.Sprintf("skipped %s at %s: %s", Count(s.Count, "row"), s.Where(), cause))
}

// Verdict is an error if rows were skipped and either the reading is strict or no row is left.
func (r *Reading) Verdict(strict bool, usable int) error {
	if len(r.Skipped) == 0 || (!strict && usable > 0) {
		return nil
	}
	first, total := &r.Skipped[0], 0
	for i := range r.Skipped {
		total += r.Skipped[i].Count
		if r.Skipped[i].Lines[0] < first.Lines[0] {
			first = &r.Skipped[i]
		}
	}
	if usable == 0 {
		return Errorf(r.File, first.Lines[0], "%s; no row is usable", first.cause())
	}
	return Errorf(r.File, first.Lines[0], "%s; --strict allows no dirty row, and the file has %d", first.cause(), total)
}

// Messages lists the notes and the skipped rows, each with the file's name.
func (r *Reading) Messages() []string {
	var messages []string
	for _, note := range r.Notes {
		messages = append(messages, Printable(r.File)+": "+note)
	}
	for i := range r.Skipped {
		messages = append(messages, Printable(r.File)+": "+r.Skipped[i].String())
	}
	return messages
}
