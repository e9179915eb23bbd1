package meter

import (
	"context"
	"fmt"
	"io"
	"log"
	"math"
	"slices"
	"time"

	"github.com/simonvetter/modbus"

	"github.com/evenwatt/evenwatt/internal/model"
)

const replyTimeout = 2 * time.Second

// Poll reads a Modbus TCP meter until ctx ends, and reports each reading or failure. config must be valid.
func Poll(ctx context.Context, config *model.Modbus, report func(Reading, error)) {
	meter := modbusMeter{config: config}
	defer meter.hangUp()
	ticker := time.NewTicker(config.Period())
	defer ticker.Stop()
	for {
		reading, err := meter.read()
		if err != nil {
			// A late answer must not be taken for the next one, and a gateway that restarted needs a new link.
			meter.hangUp()
			err = fmt.Errorf("meter at %s: %w", config.Address, err)
		}
		report(reading, err)
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

type modbusMeter struct {
	config *model.Modbus
	client *modbus.ModbusClient
}

func (m *modbusMeter) dial() error {
	client, err := modbus.NewClient(&modbus.ClientConfiguration{
		URL: "tcp://" + m.config.Address, Timeout: replyTimeout, Logger: log.New(io.Discard, "", 0),
	})
	if err != nil {
		return err
	}
	if m.config.UnitID != nil {
		if err := client.SetUnitId(*m.config.UnitID); err != nil {
			return err
		}
	}
	if err := client.Open(); err != nil {
		return err
	}
	m.client = client
	return nil
}

func (m *modbusMeter) hangUp() {
	if m.client != nil {
		_ = m.client.Close() // The link is of no more use either way.
		m.client = nil
	}
}

func (m *modbusMeter) read() (Reading, error) {
	if m.client == nil {
		if err := m.dial(); err != nil {
			return Reading{}, err
		}
	}
	watts, err := m.value(m.config.Power)
	if err != nil {
		return Reading{}, err
	}
	reading := Reading{KW: watts / 1000}
	if len(m.config.Currents) > 0 {
		reading.Amps = new([3]float64)
		for line := range reading.Amps {
			if reading.Amps[line], err = m.value(&m.config.Currents[line]); err != nil {
				return Reading{}, err
			}
		}
	}
	return reading, reading.Validate()
}

// value reads all the words of a number in one request, so that they belong to one measurement.
func (m *modbusMeter) value(register *model.Register) (float64, error) {
	table := modbus.HOLDING_REGISTER
	if m.config.Table == "input" {
		table = modbus.INPUT_REGISTER
	}
	words, err := m.client.ReadRegisters(*register.Address, wordCount(register.Type), table)
	if err != nil {
		return 0, fmt.Errorf("register %d: %w", *register.Address, err)
	}
	if m.config.WordOrder == "low_first" {
		slices.Reverse(words)
	}
	var bits uint64
	for _, word := range words {
		bits = bits<<16 | uint64(word)
	}
	value, measured := decode(register.Type, bits)
	if !measured {
		return 0, fmt.Errorf("register %d holds %#x, the mark of a missing value", *register.Address, bits)
	}
	if register.Scale != nil {
		value *= *register.Scale
	}
	return value, nil
}

func wordCount(numberType string) uint16 {
	switch numberType {
	case "int16", "uint16":
		return 1
	case "int64", "float64":
		return 4
	}
	return 2
}

// decode knows the marks that SunSpec and others use for "not measured". Taken as a number, the lowest integer
// would be a vast export, and so a licence to charge at will.
func decode(numberType string, bits uint64) (value float64, measured bool) {
	switch numberType {
	case "int16":
		return float64(int16(bits)), int16(bits) != math.MinInt16
	case "uint16":
		return float64(bits), bits != math.MaxUint16
	case "int32":
		return float64(int32(bits)), int32(bits) != math.MinInt32
	case "uint32":
		return float64(bits), bits != math.MaxUint32
	case "int64":
		return float64(int64(bits)), int64(bits) != math.MinInt64
	case "float32":
		value = float64(math.Float32frombits(uint32(bits)))
	default:
		value = math.Float64frombits(bits)
	}
	return value, !math.IsNaN(value)
}
