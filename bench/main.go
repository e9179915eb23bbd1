// Command bench times Evenwatt and general solvers on the same problems, checks every answer, and prints a table.
// Run it from the repository's top folder: go run ./bench
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"math"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/plan"
)

// A peer's answer that strays further than this, in objective or over a limit, is marked.
const peerTolerance = 1e-3

type bench struct {
	peers       []peer
	folder      string
	peerTimeout time.Duration
	// gaveUp has, for each peer, the fleet size that it first ran out of time on. It gets no other as large.
	gaveUp map[string]int
}

func main() {
	only := flag.String("only", "", "run the cases whose names match this regular expression")
	withPeers := flag.Bool("peers", true, "run the other solvers too")
	peerTimeout := flag.Duration("timeout", 30*time.Second, "the time that a peer gets for one case")
	shared := flag.String("shared", "../shared", "the folder of real data; cases that need it are skipped without it")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	b := &bench{peerTimeout: *peerTimeout, gaveUp: map[string]int{}}
	err := b.run(ctx, *only, *shared, *withPeers)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func (b *bench) run(ctx context.Context, only, sharedFolder string, withPeers bool) error {
	wanted, err := regexp.Compile(only)
	if err != nil {
		return err
	}
	if b.folder, err = os.MkdirTemp("", "evenwatt-bench"); err != nil {
		return err
	}
	defer os.RemoveAll(b.folder)
	if withPeers {
		if b.peers, err = preparePeers(ctx, b.folder); err != nil {
			return err
		}
	}
	header := []string{"case", "rounds", "Evenwatt", "memory"}
	for _, p := range b.peers {
		header = append(header, p.name)
	}
	fmt.Printf("%s/%s, %d cores\n\n", runtime.GOOS, runtime.GOARCH, runtime.NumCPU())
	printRow(header)
	printRow(slices.Repeat([]string{"---"}, len(header)))
	for _, c := range cases(sharedFolder) {
		if !wanted.MatchString(c.String()) {
			continue
		}
		row, err := b.runCase(ctx, &c)
		if errors.Is(err, fs.ErrNotExist) && c.file != "" {
			row, err = []string{c.String(), "skipped: needs " + c.file}, nil
		}
		if err != nil {
			return fmt.Errorf("%s: %w", &c, err)
		}
		printRow(row)
	}
	return nil
}

func printRow(cells []string) { fmt.Println("|", strings.Join(cells, " | "), "|") }

func readSessions(path string) ([]model.Session, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	sessions, err := input.ReadSessions(path, file, input.Options{})
	if err != nil {
		return nil, err
	}
	return sessions.List, nil
}

func (b *bench) runCase(ctx context.Context, c *benchCase) ([]string, error) {
	sessions, network, err := c.build()
	if err != nil {
		return nil, err
	}
	// Each run starts from the sessions, with its memory given back to the system.
	const runs = 5
	var result *plan.Result
	var times []time.Duration
	for range runs {
		resetPeakMemory()
		if result, err = plan.Plan(ctx, network, threeLevelTariff(), sessions, plan.Options{Slot: slot, Wear: c.wear}); err != nil {
			return nil, err
		}
		times = append(times, result.SolveTime)
	}
	slices.Sort(times)
	row := []string{c.String(), fmt.Sprint(result.Rounds), short(times[runs/2]), peakMemory()}

	p := &problem{&result.Frame.Grid, result.Vehicles}
	ours := p.judge(result.KW)
	const rounding = 1e-12
	if gap := ours.objective/result.LowerBound - 1; result.Status != admm.Optimal || math.Abs(gap) > admm.DefaultGap || ours.violation > rounding {
		return nil, fmt.Errorf("the plan is %s, with a gap of %.2g and a violation of %.2g", result.Status, gap, ours.violation)
	}
	cells, err := b.runPeers(ctx, p, times[runs/2], result.LowerBound)
	return append(row, cells...), err
}

func (b *bench) runPeers(ctx context.Context, p *problem, ourTime time.Duration, lowerBound float64) ([]string, error) {
	var cells []string
	var linearBound float64
	programPath := ""
	for _, peer := range b.peers {
		if size, failed := b.gaveUp[peer.name]; failed && len(p.vehicles) >= size {
			cells = append(cells, "not run")
			continue
		}
		if programPath == "" {
			programPath = filepath.Join(b.folder, "program")
			var err error
			if linearBound, err = p.linearBound(ctx); err != nil {
				return nil, err
			}
			if err := p.writeProgram(programPath); err != nil {
				return nil, err
			}
		}
		limited, cancel := context.WithTimeout(ctx, b.peerTimeout)
		took, x, err := peer.solve(limited, programPath)
		late := limited.Err() != nil
		cancel()
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if err != nil {
			b.gaveUp[peer.name] = len(p.vehicles)
			cell := "over " + b.peerTimeout.String()
			if !late {
				cell = "failed"
				fmt.Fprintln(os.Stderr, peer.name+":", err)
			}
			cells = append(cells, cell)
			continue
		}
		plans, err := p.plansIn(x)
		if err != nil {
			return nil, err
		}
		theirs := p.judge(plans)
		excess := theirs.objective/lowerBound - 1
		if peer.linear {
			excess = theirs.linearObjective/linearBound - 1
		}
		if excess < -1e-6 && theirs.violation < 1e-9 {
			return nil, fmt.Errorf("%s beats Evenwatt's lower bound by %.2g", peer.name, -excess)
		}
		cell := fmt.Sprintf("%s (%.0f×)", short(took), float64(took)/float64(ourTime))
		if !(math.Abs(excess) <= peerTolerance) {
			cell += fmt.Sprintf(", objective off by %.2g%%", 100*excess)
		}
		if !(theirs.violation <= peerTolerance) {
			cell += fmt.Sprintf(", %.2g%% over a limit", 100*theirs.violation)
		}
		cells = append(cells, cell)
	}
	return cells, nil
}

// linearBound is what the linear peers' objectives are checked against.
func (p *problem) linearBound(ctx context.Context) (float64, error) {
	linear := *p.grid
	linear.Wear, linear.ShortfallSpread = 0, 1e-7
	agent, err := admm.NewAgent(&linear.Terms, p.vehicles)
	if err != nil {
		return 0, err
	}
	result, err := admm.Solve(ctx, &linear, agent, admm.Settings{})
	if err != nil {
		return 0, err
	}
	return result.LowerBound, nil
}

// short keeps about three digits.
func short(d time.Duration) string {
	if d < time.Second {
		return fmt.Sprintf("%.3g ms", d.Seconds()*1000)
	}
	return fmt.Sprintf("%.3g s", d.Seconds())
}
