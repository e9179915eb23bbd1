package relay

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

// billingWorld is a 1.6 charger that runs sessions of five messages, and a back end that books them.
type billingWorld struct {
	*rig
	isChargerUp, isBackendUp bool
	// next numbers the message that the charger has to deliver, and awaits is the id under which it last sent it.
	next, calls  int
	awaits, txID string
	booked       []string
	// lastID is that of the last call booked. Its answer is unsent until the relay has taken it.
	lastID, lastAnswer, unsent string
	isLastSettled              bool
}

const sessionMessages = 5

func sessionMessage(n int, txID string) (action, payload string) {
	switch n % sessionMessages {
	case 0:
		return "StartTransaction", fmt.Sprintf(`{"connectorId":1,"n":%d}`, n)
	case sessionMessages - 1:
		action = "StopTransaction"
	default:
		action = "MeterValues"
	}
	return action, fmt.Sprintf(`{"transactionId":%s,"n":%d}`, txID, n)
}

// chargerSends also stands for a repeat after a timeout, which has a new message id.
func (w *billingWorld) chargerSends() {
	w.calls++
	w.awaits = strconv.Itoa(w.calls)
	action, payload := sessionMessage(w.next, w.txID)
	w.charger(callFrame(w.awaits, action, payload))
}

func (w *billingWorld) chargerReads() {
	for _, frame := range w.down {
		if m := ocppj.Parse([]byte(frame)); m.Err != nil {
			w.t.Fatalf("the charger got %s", frame)
		} else if m.Key() == w.awaits {
			if w.next%sessionMessages == 0 {
				w.txID = value(m.Payload).get("transactionId").text()
			}
			w.next, w.awaits = w.next+1, ""
		}
	}
	w.down = nil
}

// backendReads books each call. The only repeat that it forgives is the one that no protocol can avoid: the last
// call, under the same message id, whose answer never got through.
func (w *billingWorld) backendReads() {
	for _, frame := range w.up {
		m := ocppj.Parse([]byte(frame))
		if m.Key() != w.lastID || w.isLastSettled {
			w.lastID, w.isLastSettled = m.Key(), false
			w.lastAnswer = fmt.Sprintf(`{"transactionId":%d}`, 100+len(w.booked)/sessionMessages)
			w.booked = append(w.booked, m.Action+" "+string(m.Payload))
		}
		w.unsent = resultFrame(w.lastID, w.lastAnswer)
	}
	w.up = nil
}

func (w *billingWorld) backendAnswers() {
	if frame := w.unsent; frame != "" {
		w.unsent, w.isLastSettled = "", true
		w.backend(frame)
	}
}

func (w *billingWorld) dropBackend() { w.isBackendUp, w.hungUp, w.up, w.unsent = false, false, nil, "" }
func (w *billingWorld) dropCharger() { w.isChargerUp, w.down, w.awaits = false, nil, "" }

func (w *billingWorld) act(roll int) {
	switch {
	case w.hungUp || roll < 4:
		w.dropBackend()
		w.loseBackend()
	case roll < 6:
		w.dropBackend()
		w.dropCharger()
		w.restart()
	case roll < 9 && w.isChargerUp:
		w.dropCharger()
		w.step(ChargerLeft{})
	case roll < 14:
		w.pass(time.Duration(roll-8) * 7 * time.Second)
		if w.chargerReads(); w.awaits != "" {
			w.chargerSends()
		}
	case roll < 24 && !w.isBackendUp:
		w.isBackendUp = true
		w.step(BackendConnected{ocpp.V16})
	case roll < 45 && !w.isChargerUp:
		w.isChargerUp = true
		w.step(ChargerConnected{ocpp.V16})
	case roll < 45 && w.awaits == "":
		w.chargerSends()
	case roll < 60:
		w.chargerReads()
	case roll < 80:
		w.backendReads()
	default:
		w.backendAnswers()
	}
}

func TestNothingIsLostDoubledOrReordered(t *testing.T) {
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 18))
		w := &billingWorld{rig: newRig(t, ocpp.V16), isChargerUp: true, isBackendUp: true}
		for range 1000 {
			w.act(random.IntN(100))
		}
		for i := 0; len(w.booked) < w.next && i < 10_000; i++ {
			w.act([]int{20, 70, 90}[i%3])
		}
		if w.next < 10 || len(w.booked) < w.next {
			t.Fatalf("seed %d: %d messages were acknowledged, and %d booked", seed, w.next, len(w.booked))
		}
		for n, got := range w.booked {
			if action, payload := sessionMessage(n, strconv.Itoa(100+n/sessionMessages)); got != action+" "+payload {
				t.Fatalf("seed %d: message %d is %s, want %s %s", seed, n, got, action, payload)
			}
		}
	}
}
