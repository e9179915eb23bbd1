package ocppj

import "time"

// workerLife is how long a worker that has answered a call waits for another.
const workerLife = time.Second

// idleWorkers reaches the workers of all connections.
var idleWorkers = make(chan func())

// goWork is the go statement, but on a goroutine that has just answered another call, if one is idle. Answering grows
// a deep stack: one for each connection would waste memory, and a new one for each call time.
func goWork(work func()) {
	select {
	case idleWorkers <- work:
	default:
		go workWhileNeeded(work)
	}
}

func workWhileNeeded(work func()) {
	idle := time.NewTimer(workerLife)
	for {
		work()
		idle.Reset(workerLife)
		select {
		case work = <-idleWorkers:
		case <-idle.C:
			return
		}
	}
}
