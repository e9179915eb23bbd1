package model

import (
	"math"
	"time"
)

// Site is a grid connection with its circuits and chargers. Its zero value has no limits, and gives each
// session a continuously adjustable charger of its own.
type Site struct {
	Name string
	// Zone is the site's clock; nil means UTC.
	Zone   *time.Location
	Supply Supply
	// LineVoltage is the voltage between two lines; on a single-phase supply, between its line and neutral.
	LineVoltage float64
	Circuits    []Circuit
	Chargers    []Charger
	Batteries   []Battery
	// VehicleDischarge may be nil; see VehicleDischargeTerms.
	VehicleDischarge *DischargeTerms
	// BuildingKW and SolarKW flow through the first circuit that has no parent. Both are positive.
	BuildingKW, SolarKW Series
	// SolarArray, if not nil, is what a study estimates SolarKW from. Live control does without such an estimate.
	SolarArray *SolarArray
	Care       Care
	// Fleet is the vehicles that the site knows, and WhenShort who goes without when power is short.
	Fleet     Fleet
	WhenShort Shortage
	// Notify lists who is told of warnings.
	Notify []Receiver
	Live   LiveSite
}

// Care says how the smart policy treats drivers who say nothing, or leave before they said.
type Care struct {
	// FirstKWh is given to every vehicle as soon as possible, whatever the price.
	FirstKWh float64
	// DepartureMargin is how long before its departure a vehicle should be full.
	DepartureMargin time.Duration
	// ServicePercent is the share of the energy that must reach drivers who say nothing, of what charging at once
	// would have given them; 0 stands for 100, at which they never wait for money's sake.
	ServicePercent float64
	// HabitRetention is how long a live site remembers a visit; 0 stands for the default.
	HabitRetention time.Duration
}

// MinServicePercent is the lowest ServicePercent there is.
const MinServicePercent = 80

// MissableShare is the share of silent drivers' energy that ServicePercent lets go.
func (c *Care) MissableShare() float64 {
	if c.ServicePercent == 0 {
		return 0
	}
	return 1 - c.ServicePercent/100
}

// Local returns t on the site's clock.
func (s *Site) Local(t time.Time) time.Time {
	if s.Zone == nil {
		return t.UTC()
	}
	return t.In(s.Zone)
}

// BaseKW is the mean of building load less solar power over [from, to).
func (s *Site) BaseKW(from, to time.Time) float64 {
	return s.BuildingKW.Mean(from, to) - s.SolarKW.Mean(from, to)
}

// Unlimited is the value of a limit that is left out. A limit of 0 allows nothing.
func Unlimited() float64 { return math.Inf(1) }

// Rating is what a circuit may carry. Either part may be Unlimited.
type Rating struct {
	// MaxAmps holds for each line.
	MaxAmps float64
	MaxKW   float64
}

// TimedRating replaces a circuit's rating during a period.
type TimedRating struct {
	When Period
	Rating
}

// Circuit is a cable, breaker or transformer.
type Circuit struct {
	ID string
	// Parent is the circuit that feeds this one; empty at the grid connection.
	Parent string
	Rating
	// Timed ratings are tried in order; the first that matches wins over Rating.
	Timed []TimedRating
}

// LowestRating returns the tightest values in force at any time in [from, to), both on the site's clock.
func (c *Circuit) LowestRating(from, to time.Time) Rating {
	if len(c.Timed) == 0 {
		return c.Rating
	}
	lowest := Rating{Unlimited(), Unlimited()}
	for t := from; ; {
		rating, until := c.Rating, to
		for _, timed := range c.Timed {
			until = Earlier(until, timed.When.NextChange(t))
			if timed.When.Contains(t) {
				rating = timed.Rating
				break
			}
		}
		lowest = Rating{min(lowest.MaxAmps, rating.MaxAmps), min(lowest.MaxKW, rating.MaxKW)}
		if !until.Before(to) {
			return lowest
		}
		t = until
	}
}

// Charger is a charging station.
type Charger struct {
	ID string
	// Circuit feeds the charger; empty means the grid connection itself.
	Circuit string
	Wiring  Wiring
	// An AC outlet takes 0, or MinAmps to MaxAmps in steps of StepAmps. A step of 0 is continuous.
	MinAmps, MaxAmps, StepAmps float64
	// MaxKW limits each outlet. A DC charger needs it; an AC one may leave it Unlimited.
	MaxKW float64
	// Connectors is the number of outlets, each with the ratings above; 0 means 1.
	Connectors int
	// NeverPause keeps a vehicle at MinAmps or more once it has started.
	NeverPause bool
	Live       LiveCharger
}
