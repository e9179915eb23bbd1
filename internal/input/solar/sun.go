package solar

import (
	"math"
	"time"
)

const (
	degree = math.Pi / 180
	// solarConstantKW falls on a square metre above the atmosphere. A panel is rated at 1 kW.
	solarConstantKW = 1.361
)

// direction is a unit vector.
type direction struct{ east, north, up float64 }

func (d direction) dot(other direction) float64 {
	return d.east*other.east + d.north*other.north + d.up*other.up
}

// facing is the normal of a panel. Azimuth runs clockwise from north.
func facing(tiltDegrees, azimuthDegrees float64) direction {
	sinTilt, cosTilt := math.Sincos(tiltDegrees * degree)
	sinAzimuth, cosAzimuth := math.Sincos(azimuthDegrees * degree)
	return direction{sinTilt * sinAzimuth, sinTilt * cosAzimuth, cosTilt}
}

// sunAt finds the sun to about a degree, with Cooper's declination and a short equation of time.
func sunAt(at time.Time, latitudeDegrees, longitudeDegrees float64) direction {
	at = at.UTC()
	sinceEquinox := 2 * math.Pi * float64(at.YearDay()-81) / 365
	sinDeclination, cosDeclination := math.Sincos(23.45 * degree * math.Sin(sinceEquinox))
	aheadMinutes := 9.87*math.Sin(2*sinceEquinox) - 7.53*math.Cos(sinceEquinox) - 1.5*math.Sin(sinceEquinox)
	hours := float64(at.Hour()) + (float64(at.Minute())+aheadMinutes)/60 + longitudeDegrees/15
	sinHour, cosHour := math.Sincos((hours - 12) * 15 * degree)
	sinLatitude, cosLatitude := math.Sincos(latitudeDegrees * degree)
	return direction{
		east:  -cosDeclination * sinHour,
		north: cosLatitude*sinDeclination - sinLatitude*cosDeclination*cosHour,
		up:    sinLatitude*sinDeclination + cosLatitude*cosDeclination*cosHour,
	}
}

// irradianceKW is the light on a square metre of panel. clearness is the share of the light above the atmosphere that
// reaches level ground; the diffuse part of it comes evenly from the whole sky.
func irradianceKW(sun, panel direction, clearness float64) float64 {
	const albedo, lowSun = 0.2, 0.1
	if sun.up <= 0 {
		return 0
	}
	groundKW, diffuse := solarConstantKW*sun.up*clearness, diffuseShare(clearness)
	beam := (1 - diffuse) * max(sun.dot(panel), 0) / max(sun.up, lowSun)
	return groundKW * (beam + diffuse*(1+panel.up)/2 + albedo*(1-panel.up)/2)
}

// diffuseShare is the correlation of Erbs, Klein and Duffie (1982).
func diffuseShare(k float64) float64 {
	switch {
	case k <= 0.22:
		return 1 - 0.09*k
	case k <= 0.8:
		return 0.9511 + k*(-0.1604+k*(4.388+k*(-16.638+k*12.336)))
	}
	return 0.165
}
