package admm

import (
	"runtime"
	"sync/atomic"
)

const (
	// A chunk takes some tens of microseconds, which is about what waking a core costs.
	minChunkValues = 8192
	maxChunks      = 256
)

// chunk is a run of stays with sums of its own. How stays are cut depends on them alone, never on the cores.
type chunk struct {
	stays            []stay
	firstCell, cells int
	arrays           [surveyArrays][]float64
	singles          [proofSingles]float64
	// plan and prices are room for one stay's.
	plan, prices []float64
}

// cutChunks also gives each stay its place in the plan.
func (a *Agent) cutChunks(values int) {
	chunkValues := max(minChunkValues, values/maxChunks)
	from, offset, endCell, longest := 0, 0, 0, 0
	for i := range a.stays {
		s := &a.stays[i]
		s.offset = int32(offset)
		offset += padded(int(s.slots))
		endCell, longest = max(endCell, int(s.cell+s.slots)), max(longest, int(s.slots))
		if offset-int(a.stays[from].offset) < chunkValues && i+1 < len(a.stays) {
			continue
		}
		c := chunk{stays: a.stays[from : i+1], firstCell: int(a.stays[from].cell)}
		c.cells = endCell - c.firstCell
		for array := range c.arrays {
			c.arrays[array] = make([]float64, c.cells+laneCount)
		}
		c.plan, c.prices = make([]float64, padded(longest)), make([]float64, padded(longest))
		a.chunks = append(a.chunks, c)
		from, endCell, longest = i+1, 0, 0
	}
	a.crew.hire(len(a.chunks), a.answerChunk)
}

// crew runs numbered tasks on all cores, without allocating.
type crew struct {
	helpers    int
	finished   chan struct{}
	next, done atomic.Int64
	work       func()
}

func (c *crew) hire(tasks int, task func(int)) {
	c.helpers, c.finished = max(min(runtime.GOMAXPROCS(0), tasks/2)-1, 0), make(chan struct{}, 1)
	c.next.Store(int64(tasks))
	c.work = func() {
		for i := c.next.Add(1) - 1; i < int64(tasks); i = c.next.Add(1) - 1 {
			task(int(i))
			if c.done.Add(1) == int64(tasks) {
				c.finished <- struct{}{}
			}
		}
	}
}

// run waits for the tasks and not for the helpers: one that wakes late finds nothing to do, or the next run.
func (c *crew) run() {
	c.done.Store(0)
	c.next.Store(0)
	for range c.helpers {
		go c.work()
	}
	c.work()
	// The last task is usually nearer its end than a sleeping thread is to waking.
	const yields = 200
	for i := 0; i < yields && len(c.finished) == 0; i++ {
		runtime.Gosched()
	}
	<-c.finished
}
