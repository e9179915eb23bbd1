//go:build !purego

package admm

import "golang.org/x/sys/cpu"

// useAVX2 is read by the kernels, which jump to their portable twins without it.
var useAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA

//go:noescape
func sweep(t *tables, s *stay, level float64, prices []float64) (kWh, slope float64)

//go:noescape
func advance(t *tables, s *stay, pull float64, load []float64) (fromCentre, fromAnchor float64)
