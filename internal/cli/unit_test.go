package cli

import (
	"context"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

// stopAt ends a command once it has logged a text.
type stopAt struct {
	text string
	stop func()
}

func (s stopAt) Write(line []byte) (int, error) {
	if strings.Contains(string(line), s.text) {
		s.stop()
	}
	return len(line), nil
}

func TestTheSystemdUnitStartsOnWhatInitWrites(t *testing.T) {
	shell := sharedtest.Program(t, "sh")
	unit, err := os.ReadFile(filepath.Join(sharedtest.Root(t), "packaging", "evenwatt.service"))
	if err != nil {
		t.Fatal(err)
	}
	script := regexp.MustCompile(`(?m)^ExecStart=/bin/sh -c '(.*)'$`).FindSubmatch(unit)[1]
	here := strings.NewReplacer("$$", "$", "/usr/local/bin/evenwatt", "echo", "/var/lib/evenwatt", "data", ":8080", "127.0.0.1:0")
	t.Chdir(t.TempDir())
	Main(t.Context(), []string{"init"}, nil, io.Discard, io.Discard)
	for _, hasTariff := range []bool{false, true} {
		line, err := exec.Command(shell, "-c", here.Replace(string(script))).Output()
		args := strings.Fields(string(line))
		if err != nil || slices.Contains(args, "--tariff") != hasTariff {
			t.Fatalf("the unit runs %q, %v", args, err)
		}
		ctx, stop := context.WithCancel(t.Context())
		if status := Main(ctx, args, nil, io.Discard, stopAt{"msg=serving", stop}); status != exitResult {
			t.Errorf("%q ends with status %d", args, status)
		}
		if err := os.WriteFile("tariff.yaml", []byte("rates: [{price: 0.3}]"), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}
