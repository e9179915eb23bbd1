//go:build unix

package cluster_test

import (
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/cluster/clustertest"
	"github.com/evenwatt/evenwatt/internal/study/report"
)

// BenchmarkAgents plans one vehicle an agent through the embedded server, with a limit of half a kW for each. Its
// time includes connecting and enrolling; solve-s runs from the keys to the release.
func BenchmarkAgents(b *testing.B) {
	for _, agents := range []int{10, 100, 700, 2000} {
		b.Run(strconv.Itoa(agents), func(b *testing.B) {
			measure(b, clustertest.NewFleet(clustertest.Scenario(b, nil, float64(agents)/2), clustertest.Sessions(agents, 1), agents))
		})
	}
}

// BenchmarkShards plans many vehicles among ten agents.
func BenchmarkShards(b *testing.B) {
	for _, vehicles := range []int{10_000, 100_000, 1_000_000} {
		b.Run(strconv.Itoa(vehicles), func(b *testing.B) {
			measure(b, clustertest.NewFleet(clustertest.Scenario(b, nil, float64(vehicles)/2), clustertest.Sessions(vehicles, 1), 10))
		})
	}
}

// BenchmarkFleet700 gives each vehicle of fleet-700 an agent with its own connection.
func BenchmarkFleet700(b *testing.B) { measure(b, fleet700(b, 700)) }

func measure(b *testing.B, fleet *clustertest.Fleet) {
	defer reportCPU(b)()
	var a *report.Agreement
	for b.Loop() {
		a = agree(b, fleet)
	}
	b.ReportMetric(float64(a.Rounds), "rounds")
	b.ReportMetric(a.SolveTime.Seconds(), "solve-s")
	b.ReportMetric(float64(a.BytesUp)/float64(a.Agents)/1000, "kB-up/agent")
	b.ReportMetric(float64(a.BytesDown)/float64(a.Agents)/1000, "kB-down/agent")
}

// BenchmarkProcesses runs fleet-700 with a process for each vehicle, from the first start to the last exit.
func BenchmarkProcesses(b *testing.B) {
	defer reportCPU(b)()
	for b.Loop() {
		s := fleet700Stage(b, 700)
		coordinator := s.coordinate()
		o := s.wantPlan(coordinator, s.others(0)...)
		checkFleet700(b, o.Objective, o.RequestedKWh, o.load)
	}
}

// reportCPU adds the processor time of all roles together, which other work on the machine disturbs less than the clock.
func reportCPU(b *testing.B) (done func()) {
	used := func() (total time.Duration) {
		for _, who := range []int{syscall.RUSAGE_SELF, syscall.RUSAGE_CHILDREN} {
			var usage syscall.Rusage
			must(0, syscall.Getrusage(who, &usage))
			total += time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
		}
		return total
	}
	before := used()
	return func() { b.ReportMetric((used()-before).Seconds()/float64(b.N), "cpu-s") }
}
