package meter

import (
	"context"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/mqtt"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/testkit/peertest"
)

var europe = &model.Site{LineVoltage: 400}

// Each meter below measures this: L1 exports, and the other lines import.
var measured = Reading{KW: 0.46, Amps: &[3]float64{-28, 10, 20}, LineKW: &[3]float64{-6.44, 2.3, 4.6}}

func alike(a, b Reading) bool {
	near := func(a, b float64) bool { return math.Abs(a-b) < 1e-3 }
	nearLines := func(a, b *[3]float64) bool {
		return a == b || a != nil && b != nil && slices.EqualFunc(a[:], b[:], near)
	}
	return near(a.KW, b.KW) && nearLines(a.Amps, b.Amps) && nearLines(a.LineKW, b.LineKW)
}

// watched is a meter's latest outcome.
type watched struct {
	*testing.T
	mu      sync.Mutex
	reading Reading
	err     error
}

func watch(t *testing.T, config *model.Meter, site *model.Site, broker *mqtt.Client) *watched {
	w, stopped := &watched{T: t}, make(chan struct{})
	ctx, stop := context.WithCancel(t.Context())
	go func() {
		defer close(stopped)
		Watch(ctx, config, site.Supply, broker, func(reading Reading, err error) {
			w.mu.Lock()
			defer w.mu.Unlock()
			w.reading, w.err = reading.Corrected(config, site), err
		})
	}()
	t.Cleanup(func() {
		stop()
		if <-stopped; t.Failed() {
			t.Logf("last: %g kW, %v A, %v kW, %v", w.reading.KW, w.reading.Amps, w.reading.LineKW, w.err)
		}
	})
	return w
}

func (w *watched) last() (Reading, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.reading, w.err
}

func (w *watched) reads(want Reading) {
	w.Helper()
	peertest.Eventually(w, "the reading is right", func() bool {
		reading, err := w.last()
		return err == nil && alike(reading, want)
	})
}

func (w *watched) fails(with string) {
	w.Helper()
	peertest.Eventually(w, "the meter fails with "+with, func() bool {
		_, err := w.last()
		return err != nil && strings.Contains(err.Error(), with)
	})
}

func onModbus(address string, unit uint8, name string) *model.Meter {
	return &model.Meter{Modbus: &model.Modbus{Address: address, UnitID: &unit, Model: name, Interval: 50 * time.Millisecond}}
}

func int32s(lowFirst bool, values ...int32) (words []uint16) {
	for _, value := range values {
		if pair := []uint16{uint16(value >> 16), uint16(value)}; lowFirst {
			words = append(words, pair[1], pair[0])
		} else {
			words = append(words, pair...)
		}
	}
	return words
}

// The addresses are written as their second sources give them, and the server refuses all others.
func TestEveryModbusModel(t *testing.T) {
	type registers = peertest.Registers
	gavazzi := peertest.Device{Input: registers{}.Put(0x0C, int32s(true, -28000, 10000, 20000, -64400, 23000, 46000)...).Put(0x28, int32s(true, 4600)...)}
	names := []string{"sdm630", "em330", "em340", "abb-ab", "umg96rm", "iem3000", "pac2200"}
	server := peertest.Modbus(t, map[uint8]peertest.Device{
		1: {Input: registers{}.PutFloats(30007-30001, 28, 10, 20).PutFloats(30013-30001, -6440, 2300, 4600).PutFloats(30053-30001, 460)},
		2: gavazzi,
		3: gavazzi,
		4: {Holding: registers{}.Put(0x5B0C, int32s(false, 2800, 1000, 2000)...).Put(0x5B14, int32s(false, 46000, -644000, 230000, 460000)...)},
		5: {Holding: registers{}.PutFloats(0x4A44, 28, 10, 20).PutFloats(0x4A4C, -6440, 2300, 4600, 460)},
		6: {Holding: registers{}.PutFloats(0x0BB7, 28, 10, 20).PutFloats(0x0BED, -6.44, 2.3, 4.6, 0.46)},
		7: {Input: registers{}.PutFloats(13, 28, 10, 20).PutFloats(25, -6440, 2300, 4600).PutFloats(65, 460)},
	})
	for i, name := range names {
		t.Run(name, func(t *testing.T) { watch(t, onModbus(server.Address, uint8(i+1), name), europe, nil).reads(measured) })
	}

	meter := watch(t, onModbus(server.Address, 1, "sdm630"), europe, nil)
	meter.reads(measured)
	server.Stop()
	meter.fails("meter at " + server.Address)
	server.Start()
	meter.reads(measured)
	watch(t, onModbus(server.Address, 1, "abb-ab"), europe, nil).fails("register 23316: illegal data address")
}

// sunSpecModel is a model's id, its length, and the registers that are implemented, by offset.
type sunSpecModel struct {
	id, length uint16
	points     peertest.Registers
}

func sunSpecDevice(base uint16, models ...sunSpecModel) peertest.Device {
	registers, at := peertest.Registers{}.Put(base, 0x5375, 0x6E53), base+2
	for _, m := range append([]sunSpecModel{{id: 1, length: 65}}, models...) {
		registers.Put(at, m.id, m.length).Put(at+2, slices.Repeat([]uint16{0x8000}, int(m.length))...)
		for offset, word := range m.points {
			registers[at+offset] = word
		}
		at += 2 + m.length
	}
	return peertest.Device{Holding: registers.Put(at, 0xFFFF, 0)}
}

func int16s(values ...int16) (words []uint16) {
	for _, value := range values {
		words = append(words, uint16(value))
	}
	return words
}

func TestSunSpec(t *testing.T) {
	type registers = peertest.Registers
	inverter := sunSpecModel{103, 50, registers{}.Put(3, int16s(100, 100, 100, -1)...).Put(14, 690, 1)}
	fine := sunSpecModel{203, 105, registers{}.Put(3, int16s(2800, 1000, 2000, -2)...).Put(18, int16s(460, -6440, 2300, 4600, 0)...)}
	coarse := sunSpecModel{203, 105, registers{}.Put(3, 280, 100, 200, 0).Put(18, int16s(46, -644, 230, 460, 2)...)}
	floats := sunSpecModel{213, 124, registers{}.PutFloats(4, 28, 10, 20).PutFloats(28, 460, -6440, 2300, 4600)}
	server := peertest.Modbus(t, map[uint8]peertest.Device{
		1: sunSpecDevice(40000, inverter, fine),
		2: sunSpecDevice(50000, floats),
		3: sunSpecDevice(0, inverter),
		4: sunSpecDevice(40000, sunSpecModel{701, 153, registers{10: 69, 116: 2}}),
		5: sunSpecDevice(40000, sunSpecModel{203, 105, registers{18: 460}}),
		6: sunSpecDevice(40000, sunSpecModel{113, 60, registers{}.PutFloats(4, 10, 10, 10).PutFloats(22, 6900)}),
	})
	on := func(t *testing.T, unit uint8, isSolar bool) *watched {
		config := onModbus(server.Address, unit, model.SunSpec)
		config.Solar = isSolar
		return watch(t, config, europe, nil)
	}
	t.Run("each layout", func(t *testing.T) {
		on(t, 2, false).reads(measured)
		on(t, 1, true).reads(Reading{KW: 6.9, Amps: &[3]float64{10, 10, 10}})
		on(t, 6, true).reads(Reading{KW: 6.9, Amps: &[3]float64{10, 10, 10}})
		on(t, 4, true).reads(Reading{KW: 6.9})
	})
	t.Run("what is no meter", func(t *testing.T) {
		on(t, 3, false).fails("none of its SunSpec models [1 103] is a meter")
		on(t, 5, false).fails("gives no power") // Its scale factor is not implemented.
		on(t, 9, false).fails("no SunSpec mark")
	})

	meter := on(t, 1, false)
	meter.reads(measured)
	server.Set(map[uint8]peertest.Device{1: sunSpecDevice(40000, inverter, coarse)})
	meter.reads(Reading{4.6, &[3]float64{-280, 100, 200}, &[3]float64{-64.4, 23, 46}})
	// New firmware puts a model in front.
	server.Set(map[uint8]peertest.Device{1: sunSpecDevice(40000, sunSpecModel{id: 160, length: 200}, fine)})
	meter.reads(measured)
}
