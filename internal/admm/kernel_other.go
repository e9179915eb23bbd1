//go:build !amd64 || purego

package admm

func sweep(t *tables, s *stay, level float64, prices, plan []float64) (kWh, slope float64) {
	return sweepPortable(t, s, level, prices, plan)
}

func advance(t *tables, s *stay, pull float64, plan, load []float64) (moved float64) {
	return advancePortable(t, s, pull, plan, load)
}

func rest(t *tables, s *stay, plan, load, travel []float64) { restPortable(t, s, plan, load, travel) }
