package control

import (
	"sync/atomic"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
)

// Once crowdStarts vehicles have arrived since the decision loop last looked, it waits for up to longestBurst while chargers
// send burstMessages or more in each decisionRest.
const crowdStarts, burstMessages, longestBurst = 20, 40, time.Second

// traffic notices a crowd that plugs in at once. A decision in its midst would be out of date at once, and the limits
// that it gave the first arrivals would have to be cut again.
type traffic struct {
	// inHand counts the messages that have yet to be answered. The other two count since they were last looked at.
	inHand, messages, starts atomic.Int64
	// isUrgent is core.Output.IsDecisionUrgent.
	isUrgent atomic.Bool
}

func (t *traffic) received(event ocpp.Event) {
	t.inHand.Add(1)
	t.messages.Add(1)
	if _, isStart := event.(ocpp.Start); isStart {
		t.starts.Add(1)
	}
}

func (t *traffic) answered() { t.inHand.Add(-1) }

// awaitLull returns when a decision is worth making.
func (t *traffic) awaitLull() {
	if t.starts.Swap(0) < crowdStarts {
		return
	}
	t.messages.Store(0)
	for began := time.Now(); time.Since(began) < longestBurst && !t.isUrgent.Load(); {
		// Messages that wait for the disk have more behind them.
		if time.Sleep(decisionRest); t.messages.Swap(0)+t.inHand.Load() < burstMessages {
			return
		}
	}
}
