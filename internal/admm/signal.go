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
	// survey asks what the fleet is like, and changes nothing.
	survey signalKind = iota
	// step has each vehicle plan anew at the signal's prices, held near its centre by the weights, and move that centre.
	step
	// settle is the step that ends an epoch: the new plan itself becomes the centre.
	settle
	// prove scales the settled plans down, and asks for their cost and for a lower bound at the signal's prices.
	prove
	kindCount
)

// An answer is some arrays with a sum for each cell, then some single sums.
const (
	// Every answer that has an array begins with the load.
	loadArray = 0

	surveyCount, surveyMaxKW, surveyArrays = 1, 2, 3
	surveyNeedKWh, surveySingles           = 0, 1

	// stepMoved is the weighted squared distance of the new plans from their centres.
	stepMoved, stepSingles = 0, 1
	// settleTravel is the squared distance of the new plans from where the epoch began.
	settleTravel, settleArrays = 1, 2

	proofCost, proofShortfallCost, proofShortfallKWh, proofBound, proofSingles = 0, 1, 2, 3, 4
)

var answerShapes = [kindCount]struct{ arrays, singles int }{
	survey: {surveyArrays, surveySingles},
	step:   {1, stepSingles},
	settle: {settleArrays, 0},
	prove:  {0, proofSingles},
}

// Signal is one round's question. It holds nothing about any one vehicle. The zero Signal changes no plan, and
// its answer begins with the planned load in kW of each route and slot, slot running fastest.
type Signal struct {
	kind signalKind
	// price is what the limits add to each cell's price per kWh.
	price []float64
	// weight is nil but in the first round of an epoch, which drops the anchor where the centre is.
	weight []float64
	// pull is the anchor's share in the next centre.
	pull float64
	// scale, from 0 to 1, is what a proof multiplies each cell's plans by.
	scale []float64
}

// SumCount is the length of the answer.
func (s *Signal) SumCount(terms *Terms) int {
	shape := answerShapes[s.kind]
	return shape.arrays*terms.cells() + shape.singles
}

var errBadSignal = errors.New("the signal is malformed, or does not fit the problem")

// MarshalBinary encodes the signal for an agent in another process.
func (s *Signal) MarshalBinary() ([]byte, error) {
	data := []byte{byte(s.kind)}
	for _, values := range [...][]float64{{s.pull}, s.price, s.weight, s.scale} {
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
	var arrays [4][]float64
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
	pull, price, weight, scale := arrays[0], arrays[1], arrays[2], arrays[3]
	if len(data) > 0 || len(pull) != 1 || !isShare(pull[0]) || !all(price, finite) || !all(weight, positive) || !all(scale, isShare) {
		return errBadSignal
	}
	*s = Signal{kind: kind, pull: pull[0], price: price, weight: weight, scale: scale}
	return nil
}

func (s *Signal) fits(cells int) bool {
	switch s.kind {
	case step, settle:
		return len(s.price) == cells && (s.weight == nil || len(s.weight) == cells)
	case prove:
		return len(s.price) == cells && s.weight == nil && len(s.scale) == cells
	}
	return s.price == nil && s.weight == nil
}
