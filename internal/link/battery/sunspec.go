package battery

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/modbus"
	"github.com/evenwatt/evenwatt/internal/link/sunspec"
)

// reading is where some models hold a number. Offsets count from a model's id, as in the SunSpec Alliance's definitions.
type reading struct {
	ids   []uint16
	point sunspec.Point
}

func point(offset uint16, numberType string, scaleOffset uint16) sunspec.Point {
	return sunspec.Point{Offset: offset, Type: numberType, ScaleOffset: scaleOffset}
}

var (
	socPercent = []reading{{[]uint16{713}, point(4, "uint16", 8)}, {[]uint16{802}, point(11, "uint16", 56)}, {[]uint16{124}, point(8, "uint16", 22)}}
	// Both kinds of power are positive for discharge.
	inverterWatts = []reading{
		{[]uint16{701}, point(10, "int16", 116)}, {[]uint16{101, 102, 103}, point(14, "int16", 15)}, {[]uint16{111, 112, 113}, point(22, "float32", 0)},
	}
	bankWatts = []reading{{[]uint16{802}, point(47, "int16", 63)}}
)

// control is a model that takes a setpoint.
type control struct {
	id, lastOffset uint16
	// watts lists where the power that the setpoint governs may be read.
	watts []reading
	// writes lists the registers to set, in order. The timer comes first, so that no setpoint is ever without one.
	writes func(sunspec.Block, Setpoint) ([]write, error)
}

type write struct {
	offset uint16
	words  []uint16
}

// controls has model 124 first: it governs the battery alone, where 704 governs a hybrid inverter's solar power too.
var controls = []control{{124, 25, bankWatts, storageWrites}, {704, 55, inverterWatts, activePowerWrites}}

// storageWrites makes a setpoint of model 124's two limits. A negative limit on discharging forces charging, and the
// reverse, so limits of opposite sign and equal size leave the battery one power.
func storageWrites(block sunspec.Block, s Setpoint) ([]write, error) {
	const (
		wChaMax, storCtlMod, outWRte, inOutWRteRvrtTms, chaGriSet, wChaMaxSF, inOutWRteSF = 2, 5, 12, 15, 17, 18, 25
		limitBothWays, fromGrid                                                           = 3, 1
	)
	mostWatts, known := block.Value(point(wChaMax, "uint16", wChaMaxSF))
	if !known || mostWatts == 0 {
		return nil, errors.New("SunSpec model 124 gives no WChaMax; is a battery connected?")
	}
	rate, err := unscale(min(max(100*s.KW*1000/mostWatts, -100), 100), block[inOutWRteSF], math.MaxInt16)
	writes := []write{
		{inOutWRteRvrtTms, []uint16{uint16(s.Lease.Seconds())}},
		{outWRte, []uint16{uint16(-rate), uint16(rate)}}, // InWRte follows it, and the two must change together.
		{storCtlMod, []uint16{limitBothWays}},
	}
	if s.KW > 0 && block[chaGriSet] != math.MaxUint16 {
		writes = append(writes, write{chaGriSet, []uint16{fromGrid}})
	}
	return writes, err
}

// activePowerWrites sets model 704's power in watts, to be switched off when the timer ends.
func activePowerWrites(block sunspec.Block, s Setpoint) ([]write, error) {
	const (
		wSetEna, wSetMod, wSet, wSetRvrt, wSetEnaRvrt, wSetRvrtTms, wSetSF = 22, 23, 24, 26, 30, 31, 55
		disabled, enabled, inWatts                                         = 0, 1, 1
	)
	long := func(x int64) []uint16 { return []uint16{uint16(x >> 16), uint16(x)} }
	watts, err := unscale(-s.KW*1000, block[wSetSF], math.MaxInt32)
	writes := []write{{wSetRvrtTms, long(int64(s.Lease.Seconds()))}, {wSetRvrt, long(0)}}
	if block[wSetEnaRvrt] != math.MaxUint16 {
		writes = append(writes, write{wSetEnaRvrt, []uint16{disabled}})
	}
	return append(writes, write{wSetMod, []uint16{inWatts}}, write{wSet, long(watts)}, write{wSetEna, []uint16{enabled}}), err
}

// unscale rounds towards 0, so that the battery never does more than it was asked to.
func unscale(value float64, scaleFactor uint16, most float64) (int64, error) {
	const maxExponent, rounding = 10, 1 + 1e-12
	exponent := int(int16(scaleFactor))
	raw := value / math.Pow10(exponent) * rounding
	if exponent < -maxExponent || exponent > maxExponent || !(math.Abs(raw) <= most) {
		return 0, fmt.Errorf("the setpoint does not fit its register with the scale factor %d", exponent)
	}
	return int64(raw), nil
}

type sunSpecLink struct {
	client *modbus.Client
	// models is nil until they have been found.
	models  []sunspec.Model
	control *control
	model   sunspec.Model
	// block is the control model as last read. written is what it should hold, or nil after a failed write.
	block   sunspec.Block
	written []write
}

func (l *sunSpecLink) read() (status Status, err error) {
	defer func() {
		if err != nil {
			l.models = nil // New firmware or settings move the models.
		}
	}()
	if l.models == nil {
		if err := l.discover(); err != nil {
			return status, err
		}
	}
	if l.block, err = l.model.Read(l.client, l.control.lastOffset); err != nil {
		return status, err
	}
	status.Holds = l.written != nil && !slices.ContainsFunc(l.written, l.differs)
	percent, err := l.first(socPercent)
	if err != nil {
		return status, err
	}
	if percent == nil {
		return status, errors.New("none of the SunSpec models 713, 802 and 124 gives a state of charge")
	}
	status.SoC = *percent / 100
	if status.KW, err = l.first(l.control.watts); status.KW != nil {
		*status.KW /= -1000
	}
	return status, err
}

func (l *sunSpecLink) differs(w write) bool {
	return !slices.Equal(l.block[w.offset:][:len(w.words)], w.words)
}

func (l *sunSpecLink) discover() error {
	models, err := sunspec.Discover(l.client)
	if err != nil {
		return err
	}
	for i := range controls {
		if found, has := sunspec.Find(models, controls[i].id); has {
			if l.control != &controls[i] {
				l.written = nil
			}
			l.models, l.control, l.model = models, &controls[i], found
			return nil
		}
	}
	return errors.New("it has neither SunSpec model 124 nor 704, so it takes no setpoint; allow control over Modbus in the device")
}

// first returns the first of the readings that the device implements, or nil.
func (l *sunSpecLink) first(readings []reading) (*float64, error) {
	for _, r := range readings {
		found, has := sunspec.Find(l.models, r.ids...)
		if !has {
			continue
		}
		block, err := found.Read(l.client, max(r.point.Offset+modbus.Words(r.point.Type)-1, r.point.ScaleOffset))
		if err != nil {
			return nil, err
		}
		if value, implemented := block.Value(r.point); implemented {
			return &value, nil
		}
	}
	return nil, nil
}

func (l *sunSpecLink) write(s Setpoint) error {
	if l.models == nil {
		return errors.New("the device has not been read")
	}
	// In SunSpec, a revert time of 0 means never.
	if s.Lease < time.Second {
		return fmt.Errorf("a setpoint for %v would not lapse", s.Lease)
	}
	writes, err := l.control.writes(l.block, s)
	if err != nil {
		return err
	}
	l.written = nil
	for i, w := range writes {
		if err := l.client.Write(l.model.Address+w.offset, w.words...); err != nil {
			return err
		}
		if i > 0 || !l.differs(w) {
			continue
		}
		// Devices accept writes that they ignore, and a setpoint without its timer would hold for ever.
		kept, err := l.client.Read(modbus.Holding, l.model.Address+w.offset, uint16(len(w.words)))
		if err != nil {
			return err
		}
		if !slices.Equal(kept, w.words) {
			return fmt.Errorf("SunSpec model %d does not keep a revert time of %v, so a setpoint would not lapse", l.model.ID, s.Lease)
		}
	}
	l.written = writes
	return nil
}
