package control

// The proxy that the fault simulation draws: the real relay, between a virtual charger and a hostile back end.

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
	"github.com/evenwatt/evenwatt/internal/link/proxy/relay"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
	"github.com/evenwatt/evenwatt/internal/model"
)

// billed is a station's relay and back end. Our commands go straight to the station, where the storm disturbs them.
type billed struct {
	*storm
	st *station
	// dice is apart from the storm's, whose other draws then do not depend on the proxy's.
	dice   *rand.Rand
	config relay.Config
	// relay is nil until it is first needed after a crash.
	relay     *relay.Relay
	documents map[string]relay.Document
	limits    map[int]model.Limits
	// awaited is the message id of the charger's unanswered call.
	awaited  string
	messages int

	isAway, isSlow, isConnected bool
	// unanswered is the call that the back end has booked last, until the relay has its answer.
	unanswered *ocppj.Message
	isOwed     bool
	// sent has the billing messages that the charger has let go of, and booked those that the back end has taken,
	// both without their transaction ids. owners has the connector of each id that the back end gave.
	sent, booked []string
	owners       map[int]int
}

// drawProxy gives one charger in every ninth run a billing back end. More would be slow, as its messages are JSON.
func (s *storm) drawProxy(seed int) {
	if seed%9 != 6 || s.sabotage != intact {
		return
	}
	dice := rand.New(rand.NewPCG(uint64(seed), 18))
	st := pick(dice, s.stations...)
	b := &billed{storm: s, st: st, dice: dice, documents: map[string]relay.Document{}, owners: map[int]int{}, config: relay.Config{
		Charger: st.spec.ID, Backend: "billing", Patience: 15 * time.Second, Connectors: st.spec.Connectors, MaxKW: 24, Zone: time.UTC,
	}}
	if wiring := st.spec.Wiring; wiring.Kind != model.DC {
		b.config.KWPerAmp = s.config.Site.KWPerAmp(wiring.Kind, wiring.Phases())
	}
	st.proxy = b
	s.note("proxies")
}

func (b *billed) fail(format string, args ...any) {
	b.failure = cmp.Or(b.failure, fmt.Errorf(b.st.spec.ID+": "+format, args...))
}

// step does what package proxy does with an output.
func (b *billed) step(event relay.Event) {
	if b.relay == nil {
		documents := slices.Collect(maps.Values(b.documents))
		var err error
		b.relay, err = relay.New(b.st.spec.ID, documents)
		b.must(err)
		b.config.Cards = relay.NewCards("billing", documents)
		b.step(relay.Configure{Config: b.config})
	}
	out := b.relay.Step(b.now, event)
	for _, d := range out.Store {
		if b.documents[d.Name] = d; d.JSON == nil {
			delete(b.documents, d.Name)
		}
	}
	if out.Limits != nil {
		b.limits = out.Limits
		b.c.SetBackendLimits(b.st.spec.ID, out.Limits)
	}
	b.isConnected = b.isConnected && !out.HangUp
	for _, frame := range out.ToBackend {
		b.book(ocppj.Parse(frame))
	}
	for _, call := range out.Observed {
		event, _ := b.st.Next()
		if _, err := b.c.report(b.ctx, core.Reported{Charger: b.st.spec.ID, Event: event, Verdict: &call.Verdict}); err != nil {
			b.disconnect(b.st)
			return
		}
	}
	for _, frame := range out.ToCharger {
		b.deliver(ocppj.Parse(frame))
	}
}

func (b *billed) connected() { b.step(relay.ChargerConnected{Version: b.st.Config().Version}) }

func (b *billed) disconnected() {
	if b.awaited = ""; b.c != nil {
		b.step(relay.ChargerLeft{})
	}
}

func (b *billed) killed() { b.relay, b.limits, b.isConnected = nil, nil, false }

// billingEntry returns a billing message without its 1.6 transaction id, and that id, or "" for any other message.
func billingEntry(action string, payload []byte) (entry string, connector, id int) {
	var fields map[string]json.RawMessage
	if !slices.Contains([]string{"StartTransaction", "MeterValues", "StopTransaction", "TransactionEvent"}, action) || json.Unmarshal(payload, &fields) != nil {
		return "", 0, 0
	}
	connector, _ = strconv.Atoi(string(fields["connectorId"]))
	id, _ = strconv.Atoi(string(fields["transactionId"]))
	delete(fields, "transactionId")
	return fmt.Sprintf("%s %s", action, fields), connector, id
}

func (b *billed) request() (action string, payload []byte) {
	action, request := b.st.NextRequest()
	payload, err := json.Marshal(request)
	b.must(err)
	return action, payload
}

func (b *billed) deliver(m ocppj.Message) {
	if m.IsCall || m.Err != nil {
		b.fail("the charger got %s", m.Data)
	}
	if m.Key() != b.awaited {
		return
	}
	var answer struct{ TransactionID int }
	b.must(json.Unmarshal(m.Payload, &answer))
	if entry, _, _ := billingEntry(b.request()); entry != "" {
		b.sent = append(b.sent, entry)
	}
	b.awaited = ""
	b.st.Ack(ocpp.Reply{Transaction: answer.TransactionID})
}

// book forgives one kind of repeat: the last call again, with the same bytes, after its answer was lost.
func (b *billed) book(m ocppj.Message) {
	if !m.IsCall {
		return
	}
	isRepeat := b.unanswered != nil && string(b.unanswered.Data) == string(m.Data)
	b.unanswered, b.isOwed = &m, true
	entry, connector, id := billingEntry(m.Action, m.Payload)
	if entry == "" || isRepeat {
		return
	}
	if b.booked = append(b.booked, entry); m.Action == "StartTransaction" {
		b.owners[len(b.owners)+1] = connector
	}
	if owner := b.owners[id]; id != 0 && !b.st.Config().OverflowsID && (owner == 0 || connector != 0 && owner != connector) {
		b.fail("the back end got an id that is not its own in %s", m.Data)
	}
}

// serve has the back end connect and answer, as far as it will.
func (b *billed) serve() {
	b.step(relay.Tick{})
	if version := b.relay.WantedVersion(); !b.isConnected && version != "" {
		if b.isOwed, b.isConnected = false, !b.isAway; b.isAway {
			b.step(relay.BackendLost{Err: errors.New("away")})
		} else {
			b.step(relay.BackendConnected{Version: version})
		}
	}
	for b.isConnected && b.isOwed && !b.isSlow {
		m := b.unanswered
		b.unanswered, b.isOwed = nil, false
		b.step(relay.FromBackend(ocppj.ResultFrame(m.ID, fmt.Appendf(nil, `{"status":"Accepted","transactionId":%d}`, len(b.owners)))))
	}
}

// report passes on the charger's calls until one has to wait, and says whether any was answered.
func (b *billed) report() (reported bool) {
	for b.serve(); b.st.link != nil && b.awaited == ""; {
		action, payload := b.request()
		if action == "" {
			break
		}
		b.messages++
		b.awaited, b.st.heardAt = strconv.Itoa(b.messages), b.now
		b.step(relay.FromCharger(ocppj.CallFrame(json.RawMessage(b.awaited), action, payload)))
		b.serve()
		reported = reported || b.awaited == "" && b.st.link != nil
	}
	return reported
}

// reportBadly lets the back end misbehave first.
func (b *billed) reportBadly() {
	switch roll := b.dice.IntN(100); {
	case roll < 4:
		b.note("back end outages")
		b.isAway, b.isConnected = true, false
	case roll < 8:
		b.note("slow back ends")
		b.isSlow = true
	case roll < 22:
		b.isAway, b.isSlow = false, false
	case roll < 40 && b.isConnected:
		b.note("hostile profiles")
		action, payload := b.hostileCall()
		b.step(relay.FromBackend(ocppj.CallFrame(json.RawMessage(`"hostile"`), action, []byte(payload))))
	}
	b.report()
}

// hostileCall uses our own profile ids, and levels above ours.
func (b *billed) hostileCall() (action, payload string) {
	id := pick(b.dice, 1, 2, 1001, 1002, 7)
	if b.dice.IntN(4) == 0 {
		return "ClearChargingProfile", pick(b.dice, "{}", fmt.Sprintf(`{"id":%d}`, id))
	}
	watts := func() float64 { return pick(b.dice, 0.0, 1000, 4500, 7000, 22000, 1e9) }
	return "SetChargingProfile", fmt.Sprintf(`{"connectorId":%d,"csChargingProfiles":{"chargingProfileId":%d,"stackLevel":%d,
		"chargingProfilePurpose":%q,"chargingProfileKind":%q,"chargingSchedule":{"startSchedule":%q,"chargingRateUnit":"W",
		"chargingSchedulePeriod":[{"startPeriod":0,"limit":%g},{"startPeriod":120,"limit":%g}]}}}`,
		b.dice.IntN(b.st.spec.Connectors+1), id, b.dice.IntN(9), pick(b.dice, "TxProfile", "TxDefaultProfile", "ChargePointMaxProfile"),
		pick(b.dice, "Absolute", "Relative", "Recurring"), ocppj.Timestamp(b.now), watts(), watts())
}

// healProxies brings each back end back, with its last profiles still in force.
func (s *storm) healProxies() {
	for _, st := range s.stations {
		if st.proxy != nil {
			st.proxy.isAway, st.proxy.isSlow = false, false
		}
	}
}

// checkCaps requires the back end's limits to hold, on a charger that follows the specifications and can be paused.
func (s *storm) checkCaps() {
	for _, st := range s.stations {
		b, config := st.proxy, st.Config()
		if b == nil || config.Quirks != (virtual.Quirks{}) || st.spec.Live != (model.LiveCharger{}) {
			continue
		}
		offeredKW := make([]float64, 1+config.Outlets)
		for n := 1; n <= config.Outlets; n++ {
			flow := st.Offered(n)
			if _, isRunning := st.Transaction(n); !isRunning && s.outlet(st, n).Strategy != model.TxProfile {
				// Its default offers the safe share, but to nobody: a transaction would be sent its cap at once.
				continue
			}
			offeredKW[n] = flow.Amps * float64(flow.Phases) * config.Volts / 1000
			offeredKW[0] += offeredKW[n]
		}
		for n, kw := range offeredKW {
			if capKW := s.capKW(b.limits[n]); kw > capKW+0.05 {
				b.fail("connector %d offers %.2f kW, over the back end's %.2f kW", n, kw, capKW)
			} else if capKW < b.config.MaxKW {
				s.note("caps that held")
			}
		}
	}
}

// hasBookedAll lets one kind of message be missing. A reading that is asked for in the second of a periodic one is
// the same to the letter, and so may be taken for a repeat.
func (b *billed) hasBookedAll() bool {
	booked := b.booked
	for i, entry := range b.sent {
		if len(booked) > 0 && booked[0] == entry {
			booked = booked[1:]
		} else if !strings.HasPrefix(entry, "MeterValues") || !slices.Contains(b.sent[:i], entry) {
			return false
		}
	}
	return len(booked) == 0
}

// checkBilling requires each back end to have all that its charger sent, once and in order.
func (s *storm) checkBilling() {
	for _, st := range s.stations {
		if b := st.proxy; b != nil {
			if s.tally["billing messages"] += len(b.sent); !b.hasBookedAll() {
				b.fail("it sent %d billing messages, and its back end has %d or others", len(b.sent), len(b.booked))
			}
		}
	}
}
