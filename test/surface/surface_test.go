// Package surface_test holds what has been released: commands, flags, output keys, routes, metrics, Go names and
// file keys. Each file in testdata/released lists facts about the program, one a line. A test fails when a fact is
// no longer true, and passes when there are new ones.
//
// At a release, "go test ./test/surface -release" adds the new facts. It never removes one.
package surface_test

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

var release = flag.Bool("release", false, "add today's facts to testdata/released")

// required ends a fact that is a demand on callers. Those work the other way: one may go, but none may be added to
// what was released.
const required = " is required"

type facts map[string]bool

func (f facts) addf(format string, args ...any) { f[fmt.Sprintf(format, args...)] = true }

// require notes that callers must give a part of something, which is itself a fact.
func (f facts) require(whole, part string) { f[whole+": "+part+required] = true }

// breaks lists the ways in which today's facts break the released ones.
func breaks(released, today facts) (broken []string) {
	for fact := range released {
		if !today[fact] && !strings.HasSuffix(fact, required) {
			broken = append(broken, "gone: "+fact)
		}
	}
	for fact := range today {
		whole, _, _ := strings.Cut(fact, ": ")
		if strings.HasSuffix(fact, required) && released[whole] && !released[fact] {
			broken = append(broken, "new demand: "+fact)
		}
	}
	slices.Sort(broken)
	return broken
}

// hold compares today's facts with a file of released ones.
func hold(t *testing.T, name string, today facts) {
	t.Helper()
	path := filepath.Join("testdata", "released", name+".txt")
	text, err := os.ReadFile(path)
	if !*release && len(text) == 0 {
		t.Fatalf("%s lists nothing: %v", path, err)
	}
	released := facts{}
	for line := range strings.Lines(string(text)) {
		released[strings.TrimSpace(line)] = true
	}
	for _, broken := range breaks(released, today) {
		t.Error(broken)
	}
	if *release && !t.Failed() {
		maps.Copy(released, today)
		must(t, os.WriteFile(path, []byte(strings.Join(slices.Sorted(maps.Keys(released)), "\n")+"\n"), 0o644))
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestOnlyLossesAndNewDemandsBreak(t *testing.T) {
	released := facts{"plan": true, "plan --site": true, "plan: --site is required": true}
	for name, c := range map[string]struct {
		today facts
		want  []string
	}{
		"the same":          {released, nil},
		"a demand dropped":  {facts{"plan": true, "plan --site": true}, nil},
		"a new command":     {facts{"plan": true, "plan --site": true, "new": true, "new: --x is required": true}, nil},
		"a flag renamed":    {facts{"plan": true, "plan --place": true}, []string{"gone: plan --site"}},
		"a flag now needed": {facts{"plan": true, "plan --site": true, "plan: --x is required": true}, []string{"new demand: plan: --x is required"}},
	} {
		if got := breaks(released, c.today); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
