package admm

import (
	"runtime"
	"sync"
	"testing"
	"unsafe"
)

// BenchmarkRound reports the bytes that a step must move: the centre read and written, the anchor read, and each
// stay read and written. Compare its MB/s with BenchmarkMemory's.
func BenchmarkRound(b *testing.B) {
	g, vehicles := crowdedDay(1_000_000)
	agent, err := NewAgent(&g.Terms, vehicles)
	if err != nil {
		b.Fatal(err)
	}
	c, err := newCoordinator(b.Context(), g, agent, Settings{Gap: DefaultGap, MaxRounds: DefaultMaxRounds})
	if err == nil {
		err = c.runEpoch(b.Context(), b.Context())
	}
	c.beginEpoch()
	b.SetBytes(int64(3*8*len(agent.centre) + 2*int(unsafe.Sizeof(stay{}))*len(vehicles)))
	for age := 1; err == nil && b.Loop(); age++ {
		c.signal.anchorWeight = 1 / float64(age+1)
		err = c.step(b.Context())
		c.signal.weight = nil
	}
	if err != nil {
		b.Fatal(err)
	}
}

// BenchmarkMemory is the machine's bandwidth on all cores: a copy between arrays as large as BenchmarkRound's.
func BenchmarkMemory(b *testing.B) {
	const values = 24 << 20
	from, to, cores := make([]float64, values), make([]float64, values), runtime.GOMAXPROCS(0)
	for i := range from {
		from[i], to[i] = 1, 2
	}
	b.SetBytes(2 * 8 * values)
	for b.Loop() {
		var group sync.WaitGroup
		for core := range cores {
			group.Go(func() { copy(to[core*values/cores:(core+1)*values/cores], from[core*values/cores:]) })
		}
		group.Wait()
	}
}
