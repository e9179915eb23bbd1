package secagg

import (
	"errors"
	"fmt"
	"math"
)

// Numbers travel in fixed point, modulo 2⁶⁴, where masks cancel exactly.
const (
	wordBytes = 8
	// Resolution is the step to which each party's numbers are rounded.
	Resolution = 1.0 / (1 << 24)
	// MaxTotal bounds the size of a total. Each party may use an equal part of it, so a total cannot wrap.
	MaxTotal = (1 << 62) * Resolution
)

// Faults in what was sent.
var (
	ErrRange   = errors.New("a number is too large for a masked sum")
	ErrGarbled = errors.New("the masks do not cancel")
)

// RoundingError bounds how far a total can lie from the exact sum.
func RoundingError(size int) float64 { return float64(size) * Resolution / 2 }

// MaskedBytes is the size of a masked vector of so many numbers.
func MaskedBytes(length int) int { return (length + 1) * wordBytes }

// encode appends the values and their check word.
func encode(words []uint64, values []float64, size int) ([]uint64, error) {
	largest := MaxTotal / float64(size)
	for _, value := range values {
		if !(math.Abs(value) <= largest) {
			return nil, fmt.Errorf("%w: each of %d agents may send up to %.3g", ErrRange, size, largest)
		}
		words = append(words, uint64(int64(math.RoundToEven(value/Resolution))))
	}
	return append(words, checkWord(words)+1), nil
}

// checkWord is linear, so the parties' check words add up to that of the total, and the 1 that each adds counts
// them. The weights are odd, so any change to one word shows. It finds accidents, not lies.
func checkWord(words []uint64) uint64 {
	const oddMultiplier = 0x9e3779b97f4a7c15
	var check uint64
	for _, word := range words {
		check = (check + word) * oddMultiplier
	}
	return check
}

// Total gathers one round's masked vectors.
type Total struct{ words []uint64 }

// NewTotal starts a total of vectors with so many numbers.
func NewTotal(length int) *Total { return &Total{make([]uint64, length+1)} }

// Add takes in one party's masked vector.
func (t *Total) Add(masked []byte) error {
	if len(masked) != len(t.words)*wordBytes {
		return fmt.Errorf("%d bytes where %d were due", len(masked), len(t.words)*wordBytes)
	}
	addWords(t.words, masked)
	return nil
}

// Open writes the sums. It returns ErrGarbled unless each of the cohort's vectors was added once, undamaged.
func (t *Total) Open(size int, sums []float64) error {
	words, check := t.words[:len(t.words)-1], t.words[len(t.words)-1]
	if check != checkWord(words)+uint64(size) {
		return ErrGarbled
	}
	for i, word := range words {
		sums[i] = float64(int64(word)) * Resolution
	}
	return nil
}
