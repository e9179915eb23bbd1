package cli

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/txtar"
	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/htmlindex"

	"github.com/evenwatt/evenwatt/internal/input/form"
	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

// readingCase is one call of inspect. In testdata its keys stand above a file, each behind "> ", and a bare ">"
// begins another call. "save" names an encoding or xlsx, in which the file is saved first.
type readingCase struct {
	Flags []string
	// Want holds keys of the JSON. Note is part of a note, and Error part of the message of a refusal.
	Want        map[string]any
	Note, Error string
}

func (c *readingCase) check(t *testing.T, data []byte) {
	t.Helper()
	var stdout, stderr bytes.Buffer
	status := Main(t.Context(), append([]string{"inspect", "-", "--format", "json"}, c.Flags...), bytes.NewReader(data), &stdout, &stderr)
	if (status != exitResult) != (c.Error != "") || !strings.Contains(stderr.String(), c.Error+c.Note) {
		t.Fatalf("%v: status %d, want the message %q among\n%s", c.Flags, status, c.Error+c.Note, &stderr)
	}
	var got map[string]any
	if err := json.Unmarshal(stdout.Bytes(), &got); err != nil && c.Error == "" {
		t.Fatal(err)
	}
	for key, want := range c.Want {
		if !agrees(got[key], want) {
			t.Errorf("%v: %s is %v, want %v\n%s", c.Flags, key, got[key], want, &stderr)
		}
	}
}

// agrees compares times as instants, and lets a list or an object hold more than is wanted.
func agrees(got, want any) bool {
	switch want := want.(type) {
	case float64:
		number, ok := got.(float64)
		return ok && math.Abs(number-want) < 1e-6
	case string:
		text, _ := got.(string)
		gotTime, _ := time.Parse(time.RFC3339, text)
		wantTime, err := time.Parse(time.RFC3339, want)
		return text == want || err == nil && gotTime.Equal(wantTime)
	case []any:
		list, _ := got.([]any)
		return !slices.ContainsFunc(want, func(w any) bool { return !slices.ContainsFunc(list, func(g any) bool { return agrees(g, w) }) })
	case map[string]any:
		object, _ := got.(map[string]any)
		for key, value := range want {
			if !agrees(object[key], value) {
				return false
			}
		}
		return true
	}
	return false
}

func parseReadingCases(t *testing.T, text string) (cases []readingCase, data []byte) {
	t.Helper()
	cases = make([]readingCase, 1)
	save := "utf-8"
	for strings.HasPrefix(text, ">") {
		var line string
		line, text, _ = strings.Cut(text, "\n")
		var err error
		switch key, value, _ := strings.Cut(line, ": "); key {
		case ">":
			cases = append(cases, readingCase{})
		case "> save":
			save = value
		case "> flags":
			words := csv.NewReader(strings.NewReader(value))
			words.Comma = ' '
			cases[len(cases)-1].Flags, err = words.Read()
		case "> want":
			err = json.Unmarshal([]byte(value), &cases[len(cases)-1].Want)
		case "> note":
			cases[len(cases)-1].Note = value
		case "> error":
			cases[len(cases)-1].Error = value
		default:
			t.Fatalf("unknown key %q", key)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if save == "xlsx" {
		return cases, saveAsWorkbook(t, text)
	}
	charset, err := htmlindex.Get(save)
	if err == nil {
		data, err = charset.NewEncoder().Bytes([]byte(text))
	}
	if err != nil {
		t.Fatal(err)
	}
	return cases, data
}

// saveAsWorkbook takes cells between semicolons, and begins a new sheet at "(sheet)".
func saveAsWorkbook(t *testing.T, text string) []byte {
	t.Helper()
	book := excelize.NewFile()
	for i, sheet := range strings.Split(text, "(sheet)\n") {
		name := "Sheet" + strconv.Itoa(i+1)
		if _, err := book.NewSheet(name); err != nil {
			t.Fatal(err)
		}
		for row, line := range strings.Split(sheet, "\n") {
			if err := book.SetSheetRow(name, "A"+strconv.Itoa(row+1), new(strings.Split(line, ";"))); err != nil {
				t.Fatal(err)
			}
		}
	}
	saved, err := book.WriteToBuffer()
	if err != nil {
		t.Fatal(err)
	}
	return saved.Bytes()
}

func TestReadings(t *testing.T) {
	var named []any
	for _, name := range []string{"testdata/forms.txtar", "testdata/guesses.txtar"} {
		archive, err := txtar.ParseFile(name)
		if err != nil {
			t.Fatal(err)
		}
		for _, file := range archive.Files {
			cases, data := parseReadingCases(t, string(file.Data))
			for _, c := range cases {
				named = append(named, c.Want["form"])
				t.Run(file.Name, func(t *testing.T) { c.check(t, data) })
			}
		}
	}
	for _, f := range form.All() {
		if f.Refuse == "" && !slices.Contains(named, any(f.Name)) {
			t.Errorf("the form %s has no case in testdata/forms.txtar", f.ID)
		}
	}
}

func TestReadingsWorkedOutElsewhere(t *testing.T) {
	read := func(name string) []byte {
		data, err := os.ReadFile(sharedtest.Path(t, "data/forms/"+name))
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	var cases []struct {
		readingCase
		File, Timezone string
	}
	if err := json.Unmarshal(read("expected.json"), &cases); err != nil || len(cases) == 0 {
		t.Fatal("no cases:", err)
	}
	for _, c := range cases {
		c.Flags = append(c.Flags, "--timezone", c.Timezone)
		data := read(c.File)
		t.Run(c.File, func(t *testing.T) { c.check(t, data) })
	}
}
