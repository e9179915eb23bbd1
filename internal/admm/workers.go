package admm

import (
	"runtime"
	"sync/atomic"
)

// workerPool runs numbered tasks on all cores, without allocating.
type workerPool struct {
	tasks, helpers int
	task           func(int)
	finished       chan struct{}
	next, done     atomic.Int64
	work           func()
}

func (p *workerPool) init(tasks int, task func(int)) {
	p.helpers, p.finished = max(min(runtime.GOMAXPROCS(0), tasks/2)-1, 0), make(chan struct{}, 1)
	p.tasks, p.task = tasks, task
	p.next.Store(int64(tasks))
	p.work = func() {
		for i := p.next.Add(1) - 1; i < int64(tasks); i = p.next.Add(1) - 1 {
			task(int(i))
			if p.done.Add(1) == int64(tasks) {
				p.finished <- struct{}{}
			}
		}
	}
}

// run waits for the tasks and not for the helpers: one that wakes late finds nothing to do, or the next run.
func (p *workerPool) run() {
	if p.helpers == 0 {
		for i := range p.tasks {
			p.task(i)
		}
		return
	}
	p.done.Store(0)
	p.next.Store(0)
	for range p.helpers {
		go p.work()
	}
	p.work()
	// The last task is usually nearer its end than a sleeping thread is to waking.
	const yields = 200
	for i := 0; i < yields && len(p.finished) == 0; i++ {
		runtime.Gosched()
	}
	<-p.finished
}
