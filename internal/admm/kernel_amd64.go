//go:build !purego

package admm

import "golang.org/x/sys/cpu"

// useAVX2 is read by the kernels, which jump to their portable twins without it.
var useAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA //nolint:unused // Only assembly reads it.

//go:noescape
func sweep(t *tables, s *stay, energyDual float64, prices, plan []float64) (kWh, slope float64)

//go:noescape
func advance(t *tables, s *stay, anchorWeight float64, plan, load []float64) (moved float64)

//go:noescape
func rest(t *tables, s *stay, plan, load, travel []float64)

//go:noescape
func measure(t *tables, s *stay, wear float64, prices []float64, sums *planSums)

//go:noescape
func relax(t *tables, s *stay, energyDual, wear, gain float64, prices []float64) (cost float64)
