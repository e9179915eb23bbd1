package model

import "time"

// Request is what a vehicle should leave with, and when.
type Request struct {
	Source RequestSource
	// Departure is zero where it was not stated.
	Departure time.Time
	// EnergyKWh counts from the start of the session. It is 0 where it was not stated.
	EnergyKWh float64
}

// RequestSource is who made a request. The values are stored, and part of the API.
type RequestSource string

// The sources of a request.
const (
	SourceNone      RequestSource = ""
	SourceDriver    RequestSource = "driver"
	SourceOperator  RequestSource = "operator"
	SourceVehicle   RequestSource = "vehicle"
	SourceTimetable RequestSource = "timetable"
)

// Mode is how a session is charged. The values are stored, and part of the API.
type Mode string

// The modes.
const (
	// ModeSmart follows the plan.
	ModeSmart Mode = "smart"
	// ModeBoost charges as fast as the limits allow, whatever the price.
	ModeBoost Mode = "boost"
	// ModePaused gives nothing.
	ModePaused Mode = "paused"
	// ModeDenied gives nothing until a tag that the site lists is shown. Nobody can choose or change it.
	ModeDenied Mode = "denied"
)

// Outlook is what a plugged-in vehicle can expect if nothing changes.
type Outlook struct {
	// PowerKW is the power ahead, without the times at 0.
	PowerKW Series
	// Finish is when the vehicle will be full; zero if its need is unknown or will not be met.
	Finish time.Time
	// EnergyKWh and Cost are those of PowerKW, at the tariff's energy prices.
	EnergyKWh, Cost float64
	// ShortKWh is what will be missing at the stated departure.
	ShortKWh float64
}
