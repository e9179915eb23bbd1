package meter

import (
	"fmt"
	"math"
	"slices"

	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// maxMagnitude, in kW or A, is far above any site. Meters mark a missing value with NaN or their type's extreme.
	maxMagnitude = 1e6
	// highVoltageShare is the most by which a supply may exceed its nominal voltage (EN 50160).
	highVoltageShare = 1.1
)

// Reading is what flows through a meter, chargers included. Import is positive, as is a solar meter's production.
type Reading struct {
	KW float64
	// Amps holds the currents of L1, L2 and L3, or is nil.
	Amps *[3]float64
	// LineKW holds each line's power, or is nil.
	LineKW *[3]float64
}

// Validate refuses a reading that no meter could have measured.
func (r Reading) Validate() error {
	if !(math.Abs(r.KW) < maxMagnitude) {
		return fmt.Errorf("a power of %g kW is not believable", r.KW)
	}
	for line := range 3 {
		if r.Amps != nil && !(math.Abs(r.Amps[line]) < maxMagnitude) {
			return fmt.Errorf("a current of %g A on line %d is not believable", r.Amps[line], line+1)
		}
		if r.LineKW != nil && !(math.Abs(r.LineKW[line]) < maxMagnitude) {
			return fmt.Errorf("a power of %g kW on line %d is not believable", r.LineKW[line], line+1)
		}
	}
	return nil
}

// Corrected applies what the site file says of how a meter is mounted, and gives each current its sign.
func (r Reading) Corrected(config *model.Meter, site *model.Site) Reading {
	scale, sign := scaleOf(config.Scale), 1.0
	if config.Invert {
		sign = -1
	}
	// Currents with none below 0 may have no sign at all, so invert leaves them alone.
	ampsScale := scale
	if r.Amps != nil && slices.Min(r.Amps[:]) < 0 {
		ampsScale *= sign
	}
	r = Reading{r.KW * scale * sign, onSiteLines(r.Amps, config.Lines, ampsScale), onSiteLines(r.LineKW, config.Lines, scale*sign)}
	if kwPerAmp := site.NeutralVoltage() / 1000; kwPerAmp > 0 {
		r.Amps = r.signedAmps(kwPerAmp, site.Supply.Lines())
	}
	return r
}

func onSiteLines(values *[3]float64, lines []string, scale float64) *[3]float64 {
	if values == nil {
		return nil
	}
	var placed [3]float64
	for input, value := range values {
		if lines == nil {
			placed[input] = value * scale
		} else if input < len(lines) {
			placed[lines[input][1]-'1'] = value * scale
		}
	}
	return &placed
}

// signedAmps makes export negative. Most meters give currents without a sign, so a solar roof would look like a load.
func (r Reading) signedAmps(kwPerAmp float64, lines int) *[3]float64 {
	if r.LineKW == nil && (r.Amps == nil || slices.Min(r.Amps[:]) < 0) {
		return r.Amps
	}
	var signed [3]float64
	for line := range lines {
		if r.Amps == nil {
			signed[line] = r.LineKW[line] / kwPerAmp
			continue
		}
		signed[line] = math.Abs(r.Amps[line])
		if r.LineKW == nil && r.mustExport(line, kwPerAmp) {
			signed[line] = -signed[line]
		} else if r.LineKW != nil && r.LineKW[line] < 0 {
			// A vehicle cancels only the active part of a current, so no more than that counts as room.
			signed[line] = max(-signed[line], highVoltageShare*r.LineKW[line]/kwPerAmp)
		}
	}
	return &signed
}

// mustExport reports whether the total export is more than the other lines could carry. A line that may import
// keeps counting as a load.
func (r Reading) mustExport(line int, kwPerAmp float64) bool {
	otherAmps := r.Amps[0] + r.Amps[1] + r.Amps[2] - r.Amps[line]
	return -r.KW > highVoltageShare*otherAmps*kwPerAmp
}
