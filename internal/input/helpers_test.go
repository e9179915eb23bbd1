package input_test

import (
	"flag"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/input"
)

// TestMain fixes the seed of the property tests; -rapid.seed=0 picks a new one.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	m.Run()
}

func zone(t testing.TB, name string) *time.Location {
	t.Helper()
	loaded, err := input.LoadZone(name)
	if err != nil {
		t.Fatal(err)
	}
	return loaded
}

func at(t testing.TB, text string) time.Time {
	t.Helper()
	parsed, err := time.Parse("2006-01-02T15:04Z07:00", text)
	if err != nil {
		t.Fatal(err)
	}
	return parsed
}

func near(a, b float64) bool { return math.Abs(a-b) < 1e-9 }

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error; want one with %q", parts)
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("error %q lacks %q", err, part)
		}
	}
}

// wantNote looks for one message that has all the parts.
func wantNote(t *testing.T, messages []string, parts ...string) {
	t.Helper()
	if !slices.ContainsFunc(messages, func(message string) bool {
		return !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(message, part) })
	}) {
		t.Errorf("no message has %q among %q", parts, messages)
	}
}

func read(t *testing.T, text string, opts input.Options) *input.Sessions {
	t.Helper()
	sessions, err := input.ReadSessions("s.csv", strings.NewReader(text), opts)
	if err != nil {
		t.Fatal(err)
	}
	return sessions
}
