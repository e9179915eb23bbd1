package cli

import (
	"strings"
	"testing"
)

func TestEveryCommandHasHelpWithExamples(t *testing.T) {
	for _, command := range rootCommand().Commands() {
		var out strings.Builder
		status := Main(t.Context(), []string{command.Name(), "--help"}, nil, &out, &out)
		if _, examples, _ := strings.Cut(out.String(), "Examples:"); status != exitResult || !strings.Contains(examples, "evenwatt "+command.Name()) {
			t.Errorf("%s --help exits with %d and prints:\n%s", command.Name(), status, &out)
		}
	}
}

func TestTheRootCommand(t *testing.T) {
	for line, want := range map[string]struct {
		status int
		text   string
	}{
		"--version":       {exitResult, "evenwatt version "},
		"completion bash": {exitResult, "complete -o default"},
		"simulat":         {exitWrongCall, "Did you mean this?\n\tsimulate"},
		"--no-such-flag":  {exitWrongCall, "unknown flag"},
	} {
		var out strings.Builder
		if status := Main(t.Context(), strings.Fields(line), nil, &out, &out); status != want.status || !strings.Contains(out.String(), want.text) {
			t.Errorf("%s exits with %d and prints:\n%.300s", line, status, &out)
		}
	}
}
