package battery

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/modbus"
	"github.com/evenwatt/evenwatt/internal/link/mqtt"
	"github.com/evenwatt/evenwatt/internal/link/sunspec"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/testkit/peertest"
)

type sunSpecModel struct {
	id, length uint16
	words      map[uint16]int
}

// inverter lays models out from register 40000, so that the first begins at 40002.
func inverter(t *testing.T, models ...sunSpecModel) *sunSpecLink {
	registers, address := peertest.Registers{}.Put(40000, 0x5375, 0x6E53), uint16(40002)
	for _, m := range models {
		registers.Put(address, m.id, m.length).Put(address+2, make([]uint16, m.length)...)
		for offset, word := range m.words {
			registers.Put(address+offset, uint16(word))
		}
		address += 2 + m.length
	}
	client := modbus.NewClient(t.Context(), peertest.Modbus(t, map[uint8]peertest.Device{1: {Holding: registers.Put(address, 0xFFFF, 0)}}).Address, nil)
	t.Cleanup(client.Close)
	return &sunSpecLink{client: client}
}

func give(t *testing.T, l *sunSpecLink, s Setpoint, want map[uint16]int) {
	t.Helper()
	if err := l.write(s); err != nil {
		t.Fatal(err)
	}
	if status, err := l.read(); err != nil || !status.Holds {
		t.Fatalf("after %+v: %+v, %v", s, status, err)
	}
	for offset, word := range want {
		if l.block[offset] != uint16(word) {
			t.Errorf("after %+v, offset %d holds %d, want %d", s, offset, int16(l.block[offset]), word)
		}
	}
}

// The values for half power are those of the examples in Fronius's Modbus manual.
func TestModel124(t *testing.T) {
	l := inverter(t, sunSpecModel{124, 24, map[uint16]int{2: 3300, 8: 6450, 15: 3600, 22: -2, 25: -2}})
	if status, err := l.read(); err != nil || status.SoC != 0.645 || status.KW != nil || status.Holds {
		t.Fatalf("%+v, %v", status, err)
	}
	give(t, l, Setpoint{-1.65, time.Minute}, map[uint16]int{5: 3, 12: 5000, 13: -5000, 15: 60, 17: 0})
	give(t, l, Setpoint{9, time.Minute}, map[uint16]int{5: 3, 12: -10000, 13: 10000, 17: 1})

	// This is what the device does when its timer ends.
	if err := l.client.Write(40002+5, 0); err != nil {
		t.Fatal(err)
	}
	if status, _ := l.read(); status.Holds {
		t.Error("a setpoint that has lapsed still counts as held")
	}
}

func TestModel704(t *testing.T) {
	l := inverter(t, sunSpecModel{704, 65, map[uint16]int{30: 1, 55: 0}}, sunSpecModel{701, 153, map[uint16]int{10: 4200, 116: 1}},
		sunSpecModel{713, 7, map[uint16]int{4: 500, 8: -1}})
	if status, err := l.read(); err != nil || status.SoC != 0.5 || *status.KW != -42 {
		t.Fatalf("%+v, %v", status, err)
	}
	give(t, l, Setpoint{-100, 280 * time.Second}, map[uint16]int{22: 1, 23: 1, 24: 1, 25: 0x86A0, 30: 0, 31: 0, 32: 280})
	give(t, l, Setpoint{0.5, time.Minute}, map[uint16]int{24: -1, 25: -500})
}

func TestADeviceThatTakesNoSetpointIsNamed(t *testing.T) {
	if _, err := inverter(t, sunSpecModel{id: 103, length: 50}).read(); err == nil || !strings.Contains(err.Error(), "neither SunSpec model 124 nor 704") {
		t.Errorf("got %v", err)
	}
}

func TestNoSetpointIsWrittenWithoutItsTimer(t *testing.T) {
	l := inverter(t, sunSpecModel{124, 24, map[uint16]int{2: 3300}})
	if _, err := l.read(); err != nil {
		t.Fatal(err)
	}
	if l.write(Setpoint{1, time.Second / 2}) == nil {
		t.Error("a revert time of 0 was taken")
	}
	// A timer that runs past the model's end stands for one that the device refuses.
	refusing := *l.control
	refusing.writes = func(block sunspec.Block, s Setpoint) ([]write, error) {
		writes, err := storageWrites(block, s)
		writes[0].offset = 99
		return writes, err
	}
	l.control = &refusing
	if l.write(Setpoint{1, time.Minute}) == nil {
		t.Error("no error")
	}
	if words, _ := l.client.Read(modbus.Holding, 40002+5, 9); slices.Max(words) != 0 {
		t.Errorf("the device holds %v", words)
	}
}

func TestMQTT(t *testing.T) {
	broker := peertest.Mosquitto(t, "")
	topic := broker.Topics()
	broker.Publish("store/state", `{"soc": 0.9, "kw": 0}`, "--retain")
	client := mqtt.NewClient(&model.MQTT{URL: "mqtt://" + broker.Address})
	config := &model.Battery{MaxKW: 50, Live: model.LiveBattery{MQTT: &model.BatteryTopics{StateTopic: "store/state", SetpointTopic: "store/set"}}}
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	go client.Run(ctx, func(error) {})
	var last atomic.Value
	last.Store("")
	go Drive(ctx, config, client, func(status Status, err error) *Setpoint {
		switch {
		case err != nil:
			last.Store(err.Error())
			return nil
		case status.SoC == 0.9:
			t.Error("a stored state was believed")
		case status.Holds:
			last.Store("holds")
		}
		return &Setpoint{-20, time.Minute}
	})
	until := func(state, want string) {
		peertest.Eventually(t, want, func() bool {
			broker.Publish("store/state", state)
			return strings.Contains(last.Load().(string), want)
		})
	}
	until(`{"soc": 55, "kw": 0}`, "it must be from 0 to 1")
	until(`{"soc": 0.5, "kw": -20000}`, "max_kw is 50")
	until(`on`, "must be JSON")
	until(`{"soc": 0.5, "kw": -19.8, "setpoint_kw": -20}`, "holds")
	var sent setpointMessage
	peertest.Eventually(t, "the setpoint comes", func() bool { return json.Unmarshal([]byte(topic("store/set")), &sent) == nil })
	if sent.KW != -20 || sent.ValidForSeconds != 60 || sent.ExpiresAt.IsZero() {
		t.Errorf("sent %+v", sent)
	}
	stop()
	if kept := broker.Topics()("store/set"); kept != "" {
		t.Errorf("the broker has kept the setpoint %s", kept)
	}
}
