package admm

import (
	"context"
	"encoding/binary"
	"errors"
	"math"
)

// Fleet is all that a coordinator knows of the vehicles. A fleet of several agents passes each the same signal,
// and adds up their answers element by element.
type Fleet interface {
	// Answer overwrites sums, whose length is signal.SumCount.
	Answer(ctx context.Context, signal *Signal, sums []float64) error
}

type signalKind uint8

const (
	// survey asks for the fleet's size and present load, and changes nothing.
	survey signalKind = iota
	// step has each vehicle take its proximal step at the signal's prices and weights, and move its centre.
	step
	// restart is the step that ends an epoch: the new plan itself becomes the centre.
	restart
	// prove scales the plans down, and asks for their cost and for the dual function at the signal's prices.
	prove
	// trim scales charging and discharging down. It is sent only with Terms.Storage, where prove scales nothing.
	trim
	kindCount
)

// An answer is some arrays with a sum for each cell, then some single sums.
const (
	// Every answer that has an array begins with the net load.
	loadArray = 0

	surveyCount, surveyMaxKW, surveyArrays = 1, 2, 3
	surveyNeedKWh, surveySingles           = 0, 1

	// stepMoved is the weighted squared distance of the new plans from their centres.
	stepMoved, stepSingles = 0, 1
	// restartTravel is the squared distance of the new plans from the anchor.
	restartTravel, restartArrays = 1, 2

	proofCost, proofShortfallCost, proofShortfallKWh, proofBound, proofSingles = 0, 1, 2, 3, 4

	trimDischarge, trimArrays = 1, 2

	// With Terms.Storage, a survey adds the most that could be discharged, and a restart what is.
	surveyDischargeKW, restartDischarge = surveyArrays, restartArrays
	maxArrays                           = surveyArrays + 1
)

type answerShape struct{ arrays, singles int }

var answerShapes = [kindCount]answerShape{
	survey:  {surveyArrays, surveySingles},
	step:    {1, stepSingles},
	restart: {restartArrays, 0},
	prove:   {0, proofSingles},
	trim:    {trimArrays, 0},
}

func (k signalKind) shape(terms *Terms) answerShape {
	shape := answerShapes[k]
	if terms.Storage && (k == survey || k == restart) {
		shape.arrays++
	}
	return shape
}

// Signal is one round's question. It holds nothing about any one vehicle. The zero Signal changes no plan, and
// its answer begins with the planned load in kW of each route and slot, slot running fastest.
type Signal struct {
	kind signalKind
	// price is what the limits add to each cell's price per kWh.
	price []float64
	// weight is each cell's proximal weight. It is sent in an epoch's first round only, which also sets the anchor.
	weight []float64
	// anchorWeight is the anchor's share in the next centre.
	anchorWeight float64
	// scale and dischargeScale, from 0 to 1, multiply each cell's charging and discharging.
	scale, dischargeScale []float64
}

// SumCount is the length of the answer.
func (s *Signal) SumCount(terms *Terms) int {
	shape := s.kind.shape(terms)
	return shape.arrays*terms.cells() + shape.singles
}

var errBadSignal = errors.New("the signal is malformed, or does not fit the problem")

// MarshalBinary encodes the signal for an agent in another process.
func (s *Signal) MarshalBinary() ([]byte, error) {
	data := []byte{byte(s.kind)}
	for _, values := range [...][]float64{{s.anchorWeight}, s.price, s.weight, s.scale, s.dischargeScale} {
		data = binary.LittleEndian.AppendUint32(data, uint32(len(values)))
		for _, x := range values {
			data = binary.LittleEndian.AppendUint64(data, math.Float64bits(x))
		}
	}
	return data, nil
}

// UnmarshalBinary refuses a signal that no coordinator would send.
func (s *Signal) UnmarshalBinary(data []byte) error {
	if len(data) == 0 || signalKind(data[0]) >= kindCount {
		return errBadSignal
	}
	kind, data := signalKind(data[0]), data[1:]
	var arrays [5][]float64
	for i := range arrays {
		if len(data) < 4 || uint64(binary.LittleEndian.Uint32(data)) > uint64(len(data)-4)/8 {
			return errBadSignal
		}
		count := binary.LittleEndian.Uint32(data)
		data = data[4:]
		for range count {
			arrays[i] = append(arrays[i], math.Float64frombits(binary.LittleEndian.Uint64(data)))
			data = data[8:]
		}
	}
	isShare := func(x float64) bool { return x >= 0 && x <= 1 }
	anchorWeight, price, weight, scale, dischargeScale := arrays[0], arrays[1], arrays[2], arrays[3], arrays[4]
	if len(data) > 0 || len(anchorWeight) != 1 || !isShare(anchorWeight[0]) || !all(price, finite) || !all(weight, positive) ||
		!all(scale, isShare) || !all(dischargeScale, isShare) {
		return errBadSignal
	}
	*s = Signal{kind: kind, anchorWeight: anchorWeight[0], price: price, weight: weight, scale: scale, dischargeScale: dischargeScale}
	return nil
}

func (s *Signal) fits(terms *Terms) bool {
	cells := terms.cells()
	switch s.kind {
	case step, restart:
		return len(s.price) == cells && (s.weight == nil || len(s.weight) == cells)
	case prove:
		return len(s.price) == cells && s.weight == nil && len(s.scale) == cells
	case trim:
		return terms.Storage && s.price == nil && s.weight == nil && len(s.scale) == cells && len(s.dischargeScale) == cells
	}
	return s.price == nil && s.weight == nil
}
