package secagg

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newKeys(size int) []*Key {
	keys := make([]*Key, size)
	for i := range keys {
		keys[i] = must(NewKey())
	}
	return keys
}

func publicKeys(keys []*Key) (public [][]byte) {
	for _, key := range keys {
		public = append(public, key.Public())
	}
	return public
}

func agreeAll(keys []*Key, attempt string) (maskers []*Masker) {
	public := publicKeys(keys)
	for place, key := range keys {
		var neighbours [][]byte
		for _, other := range Neighbours(place, len(keys)) {
			neighbours = append(neighbours, public[other])
		}
		maskers = append(maskers, must(key.Agree([]byte(attempt), len(keys), neighbours)))
	}
	return maskers
}

func open(size, length int, masked ...[]byte) ([]float64, error) {
	total, sums := NewTotal(length), make([]float64, length)
	for _, vector := range masked {
		if err := total.Add(vector); err != nil {
			return nil, err
		}
	}
	return sums, total.Open(size, sums)
}

func TestMasksCancel(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, size := range []int{2, 3, 4, 16, 17, 18, 60} {
		maskers := agreeAll(newKeys(size), "attempt")
		for round, length := range []int{0, 1, 131} {
			want := make([]float64, length)
			var masked [][]byte
			for _, masker := range maskers {
				values := make([]float64, length)
				for i := range values {
					values[i] = random.NormFloat64() * math.Pow(10, float64(i%12-8))
					want[i] += values[i]
				}
				masked = append(masked, must(masker.Mask(nil, uint32(round), values)))
			}
			for i, sum := range must(open(size, length, masked...)) {
				if math.Abs(sum-want[i]) > RoundingError(size) {
					t.Fatalf("%d parties: sum %d is %v, want %v", size, i, sum, want[i])
				}
			}
		}
	}
}

func TestNeighboursAreMutualAndBounded(t *testing.T) {
	for size := 2; size < 70; size++ {
		for place := range size {
			own := Neighbours(place, size)
			if distinct := slices.Compact(slices.Sorted(slices.Values(own))); len(distinct) != min(size-1, MaxNeighbours) || len(own) != len(distinct) {
				t.Fatalf("place %d of %d has the neighbours %v", place, size, own)
			}
			for _, other := range own {
				if other == place || !slices.Contains(Neighbours(other, size), place) {
					t.Fatalf("of %d, place %d has the neighbour %d but not the other way round", size, place, other)
				}
			}
		}
	}
}

// Colluders learn the sum of each group that they cut off from the rest.
func TestFewerColludersThanNeighboursCutNobodyOff(t *testing.T) {
	const size = 40
	random := rand.New(rand.NewPCG(3, 4))
	for range 500 {
		// Two runs of neighbours are the worst case.
		seen := make([]bool, size)
		first, second := random.IntN(MaxNeighbours), random.IntN(size)
		for i := range MaxNeighbours - 1 {
			if i < first {
				seen[i] = true
			} else {
				seen[(second+i)%size] = true
			}
		}
		for queue := []int{slices.Index(seen, false)}; len(queue) > 0; queue = queue[1:] {
			if place := queue[0]; !seen[place] {
				seen[place] = true
				queue = append(queue, Neighbours(place, size)...)
			}
		}
		if place := slices.Index(seen, false); place >= 0 {
			t.Fatalf("place %d is cut off", place)
		}
	}
}

func TestOnlyAWholeUndamagedRoundOpens(t *testing.T) {
	values := []float64{1, 2, 3}
	maskRound := func(maskers []*Masker, round uint32) (masked [][]byte) {
		for _, masker := range maskers {
			masked = append(masked, must(masker.Mask(nil, round, values)))
		}
		return masked
	}
	keys := newKeys(3)
	sameKeys := []*Key{{keys[0].private}, {keys[1].private}, {keys[2].private}}
	maskers := agreeAll(keys, "first")
	round, next, retry := maskRound(maskers, 1), maskRound(maskers, 2), maskRound(agreeAll(sameKeys, "second"), 1)
	cases := map[string][][]byte{
		"one missing":              round[:2],
		"one twice":                {round[0], round[1], round[1]},
		"one from the next round":  {round[0], round[1], next[2]},
		"one from another attempt": {round[0], round[1], retry[2]},
	}
	for name, masked := range cases {
		if _, err := open(3, 3, masked...); !errors.Is(err, ErrGarbled) {
			t.Errorf("%s: %v", name, err)
		}
	}
	for bit := range 8 * len(round[0]) {
		damaged := bytes.Clone(round[0])
		damaged[bit/8] ^= 1 << (bit % 8)
		if _, err := open(3, 3, damaged, round[1], round[2]); !errors.Is(err, ErrGarbled) {
			t.Errorf("bit %d flipped: %v", bit, err)
		}
	}
	if _, err := open(3, 3, round[0][1:]); err == nil {
		t.Error("a short vector was taken")
	}
}

func TestAMaskIsNeverUsedTwice(t *testing.T) {
	keys := newKeys(2)
	other := [][]byte{keys[1].Public()}
	masker := agreeAll(keys, "attempt")[0]
	must(masker.Mask(nil, 5, []float64{1}))
	for _, round := range []uint32{4, 5} {
		if _, err := masker.Mask(nil, round, []float64{2}); err == nil {
			t.Errorf("round %d was masked after round 5", round)
		}
	}
	if _, err := keys[0].Agree([]byte("attempt"), 2, other); err == nil {
		t.Error("a key was used twice")
	}
}

func TestNeighboursThatWouldNotHideAreRefused(t *testing.T) {
	others := publicKeys(newKeys(3))
	for name, neighbours := range map[string]func(own []byte) [][]byte{
		"none":      func([]byte) [][]byte { return nil },
		"too few":   func([]byte) [][]byte { return others[:2] },
		"twice":     func([]byte) [][]byte { return [][]byte{others[0], others[1], others[1]} },
		"itself":    func(own []byte) [][]byte { return [][]byte{others[0], others[1], own} },
		"low order": func([]byte) [][]byte { return [][]byte{others[0], others[1], make([]byte, 32)} },
		"short":     func([]byte) [][]byte { return [][]byte{others[0], others[1], others[2][1:]} },
	} {
		key := must(NewKey())
		if _, err := key.Agree(nil, 4, neighbours(key.Public())); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func TestTotalsCannotWrap(t *testing.T) {
	maskers := agreeAll(newKeys(4), "attempt")
	var masked [][]byte
	for _, masker := range maskers {
		masked = append(masked, must(masker.Mask(nil, 0, []float64{MaxTotal / 4, -MaxTotal / 4})))
	}
	if sums := must(open(4, 2, masked...)); sums[0] != MaxTotal || sums[1] != -MaxTotal {
		t.Errorf("the largest sums are %v", sums)
	}
	for round, value := range []float64{MaxTotal / 3, -MaxTotal / 3, math.NaN(), math.Inf(1)} {
		if _, err := maskers[0].Mask(nil, uint32(round+1), []float64{value}); !errors.Is(err, ErrRange) {
			t.Errorf("%v: %v", value, err)
		}
	}
}

func BenchmarkMask(b *testing.B) {
	masker, values := agreeAll(newKeys(MaxNeighbours+1), "attempt")[0], make([]float64, 130)
	var masked []byte
	for round := uint32(0); b.Loop(); round++ {
		masked = must(masker.Mask(masked[:0], round, values))
	}
}
