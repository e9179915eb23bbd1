//go:build !amd64 || purego

package admm

func sweep(t *tables, s *stay, energyDual float64, prices, plan []float64) (kWh, slope float64) {
	return sweepPortable(t, s, energyDual, prices, plan)
}

func advance(t *tables, s *stay, anchorWeight float64, plan, load []float64) (moved float64) {
	return advancePortable(t, s, anchorWeight, plan, load)
}

func rest(t *tables, s *stay, plan, load, travel []float64) { restPortable(t, s, plan, load, travel) }

func measure(t *tables, s *stay, wear float64, prices []float64, sums *planSums) {
	measurePortable(t, s, wear, prices, sums)
}

func relax(t *tables, s *stay, energyDual, wear, gain float64, prices []float64) (cost float64) {
	return relaxPortable(t, s, energyDual, wear, gain, prices)
}
