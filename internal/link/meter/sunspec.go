package meter

import (
	"errors"
	"fmt"

	"github.com/evenwatt/evenwatt/internal/link/modbus"
	"github.com/evenwatt/evenwatt/internal/link/sunspec"
)

// sunSpecLayout gives offsets from a model's id, as in the SunSpec Alliance's definitions. 0 stands for none.
type sunSpecLayout struct {
	ids                   []uint16
	isInverter            bool
	wattsType, ampsType   string
	watts                 uint16
	lineAmps, lineWatts   [3]uint16
	wattsScale, ampsScale uint16
	// last is the highest offset that is needed.
	last uint16
}

// sunSpecLayouts has inverters first, so that solar power is not read from an inverter's grid meter.
var sunSpecLayouts = []sunSpecLayout{
	{[]uint16{101, 102, 103}, true, "int16", "uint16", 14, [3]uint16{3, 4, 5}, [3]uint16{}, 15, 6, 15},
	{[]uint16{111, 112, 113}, true, "float32", "float32", 22, [3]uint16{4, 6, 8}, [3]uint16{}, 0, 0, 23},
	{[]uint16{701}, true, "int16", "int16", 10, [3]uint16{45, 68, 91}, [3]uint16{41, 64, 87}, 116, 113, 116},
	{[]uint16{201, 202, 203, 204}, false, "int16", "int16", 18, [3]uint16{3, 4, 5}, [3]uint16{19, 20, 21}, 22, 6, 22},
	{[]uint16{211, 212, 213, 214}, false, "float32", "float32", 28, [3]uint16{4, 6, 8}, [3]uint16{30, 32, 34}, 0, 0, 35},
}

// sunSpecMeter is a meter or an inverter that lists its own registers.
type sunSpecMeter struct {
	client  *modbus.Client
	isSolar bool
	lines   int
	// layout is nil until the model has been found.
	layout *sunSpecLayout
	model  sunspec.Model
}

func (m *sunSpecMeter) read() (Reading, error) {
	if m.layout == nil {
		if err := m.discover(); err != nil {
			return Reading{}, err
		}
	}
	l := m.layout
	block, err := m.model.Read(m.client, l.last)
	if err != nil {
		m.layout = nil // New firmware or settings move the models.
		return Reading{}, err
	}
	watts, measured := block.Value(sunspec.Point{Offset: l.watts, Type: l.wattsType, ScaleOffset: l.wattsScale})
	if !measured {
		return Reading{}, fmt.Errorf("SunSpec model %d gives no power", m.model.ID)
	}
	// A device need not implement the lines' values.
	optional := func(offsets [3]uint16, numberType string, scale uint16, unit float64) *[3]float64 {
		values, _ := perLine(m.lines, func(line int) (float64, error) {
			if value, measured := block.Value(sunspec.Point{Offset: offsets[line], Type: numberType, ScaleOffset: scale}); measured && offsets[line] != 0 {
				return value * unit, nil
			}
			return 0, errors.ErrUnsupported
		})
		return values
	}
	return Reading{watts / 1000, optional(l.lineAmps, l.ampsType, l.ampsScale, 1), optional(l.lineWatts, l.wattsType, l.wattsScale, 1e-3)}, nil
}

func (m *sunSpecMeter) discover() error {
	models, err := sunspec.Discover(m.client)
	if err != nil {
		return err
	}
	for i := range sunSpecLayouts {
		layout := &sunSpecLayouts[i]
		if found, has := sunspec.Find(models, layout.ids...); has && (m.isSolar || !layout.isInverter) {
			m.layout, m.model = layout, found
			return nil
		}
	}
	var ids []uint16
	for _, model := range models {
		ids = append(ids, model.ID)
	}
	return fmt.Errorf("none of its SunSpec models %v is a meter; an inverter's own meter often has another unit_id", ids)
}
