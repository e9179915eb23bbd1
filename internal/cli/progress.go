package cli

import (
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// progressDelay keeps a bar from flashing up on a quick run.
const progressDelay = 500 * time.Millisecond

// progress is a bar that appears once a run has proved long, and only in a terminal. One goroutine at a time may use it.
type progress struct {
	out    io.Writer
	label  string
	showAt time.Time
	bar    *progressbar.ProgressBar
}

func newProgress(out io.Writer, label string) *progress {
	if file, is := out.(*os.File); !is || !term.IsTerminal(int(file.Fd())) || os.Getenv("TERM") == "dumb" {
		out = nil
	}
	return &progress{out: out, label: label, showAt: time.Now().Add(progressDelay)}
}

// set shows the share that is done.
func (p *progress) set(done float64) {
	const steps = 1000
	if p.out == nil || time.Now().Before(p.showAt) {
		return
	}
	if p.bar == nil {
		p.bar = progressbar.NewOptions(steps, progressbar.OptionSetWriter(p.out), progressbar.OptionSetDescription(p.label),
			progressbar.OptionSetWidth(30), progressbar.OptionSetPredictTime(false), progressbar.OptionThrottle(100*time.Millisecond))
	}
	// A bar that cannot be drawn is no reason to fail. It stays short of full, where it would stop being cleared.
	_ = p.bar.Set(int(max(0, min(done*steps, steps-1))))
}

// clear removes the bar.
func (p *progress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}
