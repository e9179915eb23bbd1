package sizing

import (
	"math"
	"slices"

	"github.com/evenwatt/evenwatt/internal/model"
)

// Connection is a size of grid connection.
type Connection struct {
	// KW is what it carries for hours on end with its lines evenly loaded, and Amps the same on each line.
	KW, Amps float64
	// FuseAmps is its standard fuse or breaker. It is 0 for a connection that was given, or is too large for any.
	FuseAmps float64
}

// Fuses are the standard ratings where a site stands.
type Fuses struct {
	amps []float64
	// ContinuousShare of a rating may flow for hours on end.
	ContinuousShare float64
	// KWPerAmp is the power of one ampere on every line.
	KWPerAmp float64
}

// FusesFor goes by the supply: North America's voltages have the ratings of NEC 240.6 with the 80% rule for continuous
// loads, and all others the usual IEC ratings of fuses and breakers.
func FusesFor(site *model.Site) Fuses {
	volts := site.LineVoltage
	if site.Supply == model.SplitPhase || site.Supply.Lines() == 3 && slices.Contains([]float64{208, 240, 480, 600}, volts) {
		return Fuses{[]float64{
			15, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100, 110, 125, 150, 175, 200, 225, 250, 300, 350, 400, 450, 500, 600, 700, 800,
			1000, 1200, 1600, 2000, 2500, 3000, 4000,
		}, 0.8, site.BalancedKWPerAmp()}
	}
	return Fuses{[]float64{16, 20, 25, 32, 40, 50, 63, 80, 100, 125, 160, 200, 250, 315, 400, 500, 630, 800, 1000, 1250, 1600, 2000, 2500, 3200, 4000},
		1, site.BalancedKWPerAmp()}
}

// Exactly is a connection that carries just so much.
func (f Fuses) Exactly(kw float64) Connection { return Connection{KW: kw, Amps: kw / f.KWPerAmp} }

// For is the smallest standard connection that carries so much.
func (f Fuses) For(kw float64) Connection {
	for _, rating := range f.amps {
		if amps := rating * f.ContinuousShare; amps*f.KWPerAmp >= kw {
			return Connection{amps * f.KWPerAmp, amps, rating}
		}
	}
	return f.Exactly(math.Ceil(kw))
}
