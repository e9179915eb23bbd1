package model

// SolarArray describes panels whose power was not measured. Angles are in degrees.
type SolarArray struct {
	KWp float64
	// Latitude is negative in the south, and Longitude in the west.
	Latitude float64
	// These may be nil. Azimuth runs clockwise from north.
	Longitude, Tilt, Azimuth *float64
	// YearlyKWhPerKWp replaces the yield that the latitude suggests, unless it is 0.
	YearlyKWhPerKWp float64
}
