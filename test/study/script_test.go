// Package study_test uses the commands plan, simulate and size as their users do: through the command line.
package study_test

import (
	"context"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/evenwatt/evenwatt/internal/cli"
	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"evenwatt": func() {
		os.Exit(cli.Main(context.Background(), os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
	}})
}

func TestScripts(t *testing.T) {
	examples := filepath.Join(sharedtest.Root(t), "examples")
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			return os.CopyFS(filepath.Join(env.WorkDir, "examples"), os.DirFS(examples))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"fails": fails, "json": jsonHolds},
	})
}

// fails is "fails STATUS TEXT ARGS...": evenwatt ARGS exits with STATUS and says TEXT, with nothing on standard output.
func fails(ts *testscript.TestScript, _ bool, args []string) {
	err := ts.Exec("evenwatt", args[2:]...)
	if err == nil || err.Error() != "exit status "+args[0] || !strings.Contains(ts.ReadFile("stderr"), args[1]) || ts.ReadFile("stdout") != "" {
		ts.Fatalf("got %v, want status %s and %q", err, args[0], args[1])
	}
}

// jsonHolds is "json PATH=VALUE...", about standard output. A path is like results.0.bill, and a last step "length" counts
// a list. Numbers may be 0.1% off, and * stands for any value.
func jsonHolds(ts *testscript.TestScript, _ bool, args []string) {
	var document any
	ts.Check(json.Unmarshal([]byte(ts.ReadFile("stdout")), &document))
	for _, arg := range args {
		path, want, _ := strings.Cut(arg, "=")
		value, found := document, true
		for step := range strings.SplitSeq(path, ".") {
			if list, isList := value.([]any); isList && step == "length" {
				value = float64(len(list))
			} else if i, err := strconv.Atoi(step); isList && err == nil && i < len(list) {
				value = list[i]
			} else if object, _ := value.(map[string]any); found {
				value, found = object[step]
			}
		}
		text, _ := json.Marshal(value)
		number, isNumber := value.(float64)
		wanted, err := strconv.ParseFloat(want, 64)
		near := isNumber && err == nil && math.Abs(number-wanted) <= 1e-3*math.Abs(wanted)+1e-6
		if !found || want != "*" && !near && strings.Trim(string(text), `"`) != want {
			ts.Fatalf("%s is %s, want %s", path, text, want)
		}
	}
}

// run returns what a command line prints, which must succeed.
func run(t testing.TB, args ...string) string {
	t.Helper()
	var stdout, stderr strings.Builder
	if status := cli.Main(t.Context(), args, strings.NewReader(""), &stdout, &stderr); status != 0 {
		t.Fatalf("evenwatt %s: status %d: %s", strings.Join(args, " "), status, stderr.String())
	}
	return stdout.String()
}

func runJSON[T any](t testing.TB, args ...string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(run(t, append(args, "--format", "json")...)), &value); err != nil {
		t.Fatal(err)
	}
	return value
}

// The guide's period is cut to a week, and its report is not printed.
func TestTheGuideRuns(t *testing.T) {
	text, err := os.ReadFile(filepath.Join(sharedtest.Root(t), "docs", "planner.md"))
	if err != nil {
		t.Fatal(err)
	}
	t.Chdir(t.TempDir())
	short := strings.NewReplacer("\\\n", "", "--from 2026-01 --to 2026-06 > sessions.csv", "--from 2026-03-02 --to 2026-03-06", ".pdf", ".html")
	commands := regexp.MustCompile(`(?m)^evenwatt (.*)$`).FindAllStringSubmatch(short.Replace(string(text)), -1)
	if len(commands) != 2 {
		t.Fatalf("found %q", commands)
	}
	if err := os.WriteFile("sessions.csv", []byte(run(t, strings.Fields(commands[0][1])...)), 0o600); err != nil {
		t.Fatal(err)
	}
	contains(t, run(t, strings.Fields(commands[1][1])...), "charging points with smart charging", "recommended", "pays back")
}

func TestCommandsInTheDocsRun(t *testing.T) {
	root := sharedtest.Root(t)
	text, err := os.ReadFile(filepath.Join(root, "docs", "planning.md"))
	if err != nil {
		t.Fatal(err)
	}
	t.Chdir(t.TempDir())
	if err := os.CopyFS("examples", os.DirFS(filepath.Join(root, "examples"))); err != nil {
		t.Fatal(err)
	}
	commands := regexp.MustCompile(`(?m)^ *evenwatt (.*)$`).FindAllStringSubmatch(
		string(text)+run(t, "plan", "--help")+run(t, "simulate", "--help")+run(t, "size", "--help"), -1)
	if len(commands) < 10 {
		t.Fatalf("found only %q", commands)
	}
	for _, command := range commands {
		// Other tests run the commands that have no flags.
		if strings.Contains(command[1], "--") {
			run(t, strings.Fields(command[1])...)
		}
	}
}
