package policy

import (
	"os"
	"strconv"
	"strings"
)

var knobs = func() map[string]float64 {
	m := map[string]float64{}
	for _, e := range os.Environ() {
		if k, v, _ := strings.Cut(e, "="); strings.HasPrefix(k, "P_") {
			m[k[2:]], _ = strconv.ParseFloat(v, 64)
		}
	}
	return m
}()

func K(name string, value float64) float64 {
	if x, ok := knobs[name]; ok {
		return x
	}
	return value
}

var Solves, Rounds, Capped int
