package cell

import (
	"math/rand/v2"
	"testing"
)

func TestBareNumbersReadAsAnyOthers(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 20_000 {
		text := make([]byte, 1+random.IntN(18))
		for i := range text {
			text[i] = "0123456789"[random.IntN(10)]
		}
		if at := random.IntN(len(text)); at > 0 && at < len(text)-1 {
			text[at] = ".,"[random.IntN(2)]
		}
		got, gotOK := parseBare(string(text))
		if want, wantOK := parseDigits(string(text)); got != want || gotOK != wantOK {
			t.Fatalf("%s is read as %+v, %v; want %+v, %v", text, got, gotOK, want, wantOK)
		}
	}
}
