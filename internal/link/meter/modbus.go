package meter

import (
	"fmt"
	"slices"

	"github.com/evenwatt/evenwatt/internal/link/modbus"
	"github.com/evenwatt/evenwatt/internal/model"
)

// registerMeter has its values at fixed registers.
type registerMeter struct {
	client *modbus.Client
	config *model.Modbus
	lines  int
}

func (m *registerMeter) read() (reading Reading, err error) {
	registers := m.config.Registers()
	total, err := m.values([]model.Register{*registers.Power}, 1, 1e-3)
	if err != nil {
		return reading, err
	}
	reading.KW = total[0]
	if reading.Amps, err = m.values(registers.Currents, m.lines, 1); err != nil {
		return reading, err
	}
	reading.LineKW, err = m.values(registers.LinePowers, m.lines, 1e-3)
	return reading, err
}

// values reads the first count of a list, which may be empty. A model's lines follow one another and take one
// request, which matters behind a serial gateway.
func (m *registerMeter) values(list []model.Register, count int, unit float64) (*[3]float64, error) {
	if len(list) == 0 {
		return nil, nil
	}
	registers := m.config.Registers()
	var words []uint16
	return perLine(count, func(i int) (_ float64, err error) {
		register, size := &list[i], modbus.Words(list[i].Type)
		if len(words) == 0 {
			together := size
			if m.config.Model != "" {
				together *= uint16(count)
			}
			if words, err = m.client.Read(modbus.Table(registers.Table), *register.Address, together); err != nil {
				return 0, err
			}
		}
		own := words[:size]
		if words = words[size:]; registers.WordOrder == "low_first" {
			slices.Reverse(own)
		}
		value, measured := modbus.Decode(register.Type, own)
		if !measured {
			return 0, fmt.Errorf("register %d holds %04x, the mark of a missing value", *register.Address, own)
		}
		return value * scaleOf(register.Scale) * unit, nil
	})
}
