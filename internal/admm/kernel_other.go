//go:build !amd64 || purego

package admm

func sweep(t *tables, s *stay, level float64, prices []float64) (kWh, slope float64) {
	return sweepPortable(t, s, level, prices)
}

func advance(t *tables, s *stay, pull float64, load []float64) (fromCentre, fromAnchor float64) {
	return advancePortable(t, s, pull, load)
}
