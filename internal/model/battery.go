package model

import "math"

// Battery is stationary storage. It loads the lines evenly.
type Battery struct {
	ID string
	// Circuit feeds the battery; empty means the grid connection itself.
	Circuit string
	// MaxKW holds for both charging and discharging, at the site's side of the inverter.
	CapacityKWh, MaxKW float64
	// RoundTrip is the share of the energy charged that comes back. Charging and discharging lose equally.
	RoundTrip float64
	// WearPerKWh is the cost of each kWh given to the site.
	WearPerKWh float64
	// StartSoC is the state of charge that a study begins with. It is never discharged below MinSoC. Both are
	// shares of the capacity.
	StartSoC, MinSoC float64
	Live             LiveBattery
}

// OneWay is the efficiency of charging, and of discharging.
func (b *Battery) OneWay() float64 { return math.Sqrt(b.RoundTrip) }

// StoredKW is the rate at which the battery fills when it draws kw, which is negative while it discharges.
func (b *Battery) StoredKW(kw float64) float64 {
	if kw < 0 {
		return kw / b.OneWay()
	}
	return kw * b.OneWay()
}

// Discharge is what a vehicle allows to be taken from it. The zero value allows nothing.
type Discharge struct {
	MaxKW float64
	// SpareKWh is how far above its floor the vehicle arrives, measured like Session.EnergyKWh.
	SpareKWh float64
}

// DischargeTerms are what it costs to discharge a vehicle.
type DischargeTerms struct {
	// RoundTrip is the share of the energy charged that comes back.
	RoundTrip float64
	// WearPerKWh is paid for each kWh given to the site.
	WearPerKWh float64
}

// VehicleDischargeTerms returns the site's terms, or else a round trip as measured on cars at full power, and the
// wear of a car's battery over some 2,000 cycles.
func (s *Site) VehicleDischargeTerms() DischargeTerms {
	if s.VehicleDischarge != nil {
		return *s.VehicleDischarge
	}
	return DischargeTerms{RoundTrip: 0.87, WearPerKWh: 0.05}
}
