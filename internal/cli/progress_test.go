package cli

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestProgressShowsOnlyOnALongRunInATerminal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var pipe, terminal strings.Builder
		piped, shown := newProgress(&pipe, "Planning"), newProgress(&terminal, "Planning")
		shown.out = &terminal
		if shown.set(0.1); terminal.Len() > 0 {
			t.Errorf("a quick run printed %q", terminal.String())
		}
		time.Sleep(progressDelay)
		for _, bar := range []*progress{piped, shown} {
			bar.set(0.5)
			bar.clear()
		}
		if got := terminal.String(); pipe.Len() > 0 || !strings.Contains(got, "Planning  50%") || !strings.HasSuffix(got, " \r") {
			t.Errorf("the pipe got %q, and the terminal %q", pipe.String(), got)
		}
	})
}
