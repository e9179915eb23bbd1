// Package sunspec finds and reads the models of a SunSpec device: blocks of holding registers, each with an id
// and a length, that follow the mark "SunS".
package sunspec

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/evenwatt/evenwatt/internal/link/modbus"
)

const (
	endID = 0xFFFF
	// headerWords are a model's id and length.
	headerWords = 2
	// maxModels is several times what a hybrid inverter with its meters and batteries has.
	maxModels = 200
	// maxWords is the most that one Modbus request can read.
	maxWords = 125
)

var (
	mark  = []uint16{'S'<<8 | 'u', 'n'<<8 | 'S'}
	bases = []uint16{40000, 50000, 0}
)

// Model is a block of registers.
type Model struct {
	ID uint16
	// Address is that of the id, from which offsets count. Length counts the registers after the id and the length.
	Address, Length uint16
}

// Discover lists a device's models in its own order.
func Discover(client *modbus.Client) ([]Model, error) {
	var failure error
	for _, base := range bases {
		words, err := client.Read(modbus.Holding, base, uint16(len(mark)))
		if err == nil && slices.Equal(words, mark) {
			return walk(client, int(base)+len(mark))
		}
		// Some devices stay silent about an address that they lack, so the next is tried all the same.
		if err != nil && !modbus.IsRefusal(err) && failure == nil {
			failure = err
		}
	}
	if failure != nil {
		return nil, failure
	}
	return nil, errors.New("no SunSpec mark at register 40000, 50000 or 0; switch SunSpec on in the device, and check unit_id")
}

func walk(client *modbus.Client, address int) (models []Model, err error) {
	for len(models) < maxModels && address+headerWords <= math.MaxUint16 {
		header, err := client.Read(modbus.Holding, uint16(address), headerWords)
		switch {
		case modbus.IsRefusal(err): // Not every device has the end mark.
			return models, nil
		case err != nil:
			return nil, err
		case header[0] == endID || header[0] == 0:
			return models, nil
		}
		models = append(models, Model{header[0], uint16(address), header[1]})
		address += headerWords + int(header[1])
	}
	return models, nil
}

// Find returns the first model that has one of the ids.
func Find(models []Model, ids ...uint16) (Model, bool) {
	if i := slices.IndexFunc(models, func(m Model) bool { return slices.Contains(ids, m.ID) }); i >= 0 {
		return models[i], true
	}
	return Model{}, false
}

// Block is a model's registers from its id on.
type Block []uint16

// Read returns the model's registers up to and including an offset. They come from one request, because a device
// may change a scale factor between two.
func (m Model) Read(client *modbus.Client, lastOffset uint16) (Block, error) {
	if lastOffset >= maxWords || int(lastOffset) >= headerWords+int(m.Length) {
		return nil, fmt.Errorf("SunSpec model %d has %d registers, and offset %d cannot be read", m.ID, m.Length, lastOffset)
	}
	words, err := client.Read(modbus.Holding, m.Address, lastOffset+1)
	if err == nil && words[0] != m.ID {
		return nil, fmt.Errorf("SunSpec model %d has moved from register %d", m.ID, m.Address)
	}
	return words, err
}

// Point is where a number is in a model.
type Point struct {
	Offset uint16
	Type   string
	// ScaleOffset is that of the power of ten which scales the number, or 0 for none.
	ScaleOffset uint16
}

// Value returns a scaled number, or false for one that the device does not implement.
func (b Block) Value(p Point) (float64, bool) {
	const maxExponent = 10
	if int(p.Offset+modbus.Words(p.Type)) > len(b) || int(p.ScaleOffset) >= len(b) {
		return 0, false
	}
	value, measured := modbus.Decode(p.Type, b[p.Offset:])
	if p.ScaleOffset == 0 {
		return value, measured
	}
	exponent := int(int16(b[p.ScaleOffset]))
	if exponent < -maxExponent || exponent > maxExponent {
		return 0, false
	}
	return value * math.Pow10(exponent), measured
}
