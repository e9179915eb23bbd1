package meter

import (
	"context"
	"encoding/binary"
	"io"
	"math"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

const readHolding, readInput = 3, 4

// serve is a meter written from the Modbus TCP frame layout, apart from the library that reads it. It hangs up on
// its first few callers.
func serve(t *testing.T, unit, function byte, registers map[uint16]uint16, hangUps int32) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	var callers atomic.Int32
	answer := func(link net.Conn) {
		defer link.Close()
		var request [12]byte
		for isRude := callers.Add(1) <= hangUps; !isRude; {
			if _, err := io.ReadFull(link, request[:]); err != nil {
				return
			}
			first, count := binary.BigEndian.Uint16(request[8:]), binary.BigEndian.Uint16(request[10:])
			reply := []byte{function, byte(2 * count)}
			for i := range count {
				word, exists := registers[first+i]
				if reply = binary.BigEndian.AppendUint16(reply, word); !exists || request[6] != unit || request[7] != function {
					const illegalAddress = 2
					reply = []byte{request[7] | 0x80, illegalAddress}
					break
				}
			}
			if _, err := link.Write(append([]byte{request[0], request[1], 0, 0, 0, byte(1 + len(reply)), request[6]}, reply...)); err != nil {
				return
			}
		}
	}
	go func() {
		for link, err := listener.Accept(); err == nil; link, err = listener.Accept() {
			go answer(link)
		}
	}()
	return listener.Addr().String()
}

// poll returns the outcome of the nth read.
func poll(t *testing.T, config *model.Modbus, nth int) (last Reading, err error) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	config.Interval = time.Millisecond
	Watch(ctx, &model.Meter{Modbus: config}, model.ThreePhase, nil, func(reading Reading, failure error) {
		if nth--; nth == 0 {
			last, err = reading, failure
			stop()
		}
	})
	return last, err
}

func TestEachTypeIsDecoded(t *testing.T) {
	for _, c := range []struct {
		kind, order string
		words       []uint16
		scale, kw   float64
	}{
		{"int16", "", []uint16{0xFC18}, 10, -10},
		{"uint16", "", []uint16{0xFC18}, 1, 64.536},
		{"int32", "", []uint16{0xFFFE, 0x7960}, 1, -100},
		{"int32", "low_first", []uint16{0x7960, 0xFFFE}, -0.1, 10},
		{"uint32", "", []uint16{0x0001, 0x86A0}, 1, 100},
		{"int64", "", []uint16{0xFFFF, 0xFFFF, 0xFFFE, 0x7960}, 1, -100},
		{"float32", "", []uint16{0x4640, 0xE400}, 1, 12.345},
		{"float64", "", []uint16{0x40C8, 0x1C80, 0, 0}, 1, 12.345},
		// These mark a value as missing.
		{"int16", "", []uint16{0x8000}, 1, math.NaN()},
		{"int32", "", []uint16{0x8000, 0}, 0.001, math.NaN()},
		{"int32", "", []uint16{0x7FFF, 0xFFFF}, 0.01, math.NaN()},
		{"uint32", "", []uint16{0xFFFF, 0xFFFF}, 0.001, math.NaN()},
		{"float32", "", []uint16{0x7FC0, 0}, 1, math.NaN()},
		{"float32", "", []uint16{0xFF7F, 0xFFFF}, 1, math.NaN()},
		// The meter has only half of this one.
		{"float32", "", []uint16{0x4640}, 1, math.NaN()},
	} {
		registers := map[uint16]uint16{}
		for i, word := range c.words {
			registers[uint16(i)] = word
		}
		reading, err := poll(t, &model.Modbus{
			Address: serve(t, 1, readHolding, registers, 0), WordOrder: c.order,
			Power: &model.Register{Address: new(uint16(0)), Type: c.kind, Scale: &c.scale},
		}, 1)
		if (err != nil) != math.IsNaN(c.kw) || math.Abs(reading.KW-c.kw) > 1e-9 {
			t.Errorf("%s %x: got %g kW, %v; want %g", c.kind, c.words, reading.KW, err, c.kw)
		}
	}
}

func TestCurrentsAreReadOnceTheMeterIsBack(t *testing.T) {
	at := func(address uint16) model.Register { return model.Register{Address: &address, Type: "int16"} }
	reading, err := poll(t, &model.Modbus{
		Address: serve(t, 7, readInput, map[uint16]uint16{52: 9000, 6: 10, 8: 0xFFFF, 10: 30}, 2), UnitID: new(uint8(7)), Table: "input",
		Power: new(at(52)), Currents: []model.Register{at(6), at(8), at(10)},
	}, 3)
	if err != nil || reading.KW != 9 || *reading.Amps != [3]float64{10, -1, 30} {
		t.Errorf("got %+v, %v", reading, err)
	}
}
