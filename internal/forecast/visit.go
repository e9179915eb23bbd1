package forecast

import (
	"time"
)

// Visit is what a site saw of one session. Its JSON is a stored form.
type Visit struct {
	// Driver is a lasting id of the driver or vehicle, or empty.
	Driver  string    `json:"driver,omitempty"`
	Charger string    `json:"charger,omitempty"`
	Arrival time.Time `json:"arrival"`
	// Departure is when the vehicle was unplugged. Until then it is the earliest time expected.
	Departure time.Time `json:"departure"`
	// KWh is the energy metered, and Full is set where the vehicle wanted no more.
	KWh  float64 `json:"kwh"`
	Full bool    `json:"full,omitempty"`
	// MaxKW is the most that the vehicle could draw, and TaperHours the time at that power that it lost by
	// drawing less than it was offered.
	MaxKW      float64 `json:"max_kw"`
	TaperHours float64 `json:"taper_hours,omitempty"`
	// StatedDeparture and StatedKWh are the driver's last word, or zero.
	StatedDeparture time.Time `json:"stated_departure,omitzero"`
	StatedKWh       float64   `json:"stated_kwh,omitempty"`
	// Timetabled is set where a timetable announced the visit.
	Timetabled bool `json:"timetabled,omitempty"`
	// MissedKWh estimates how much more the vehicle would have had at full power from its arrival. Site.End sets it.
	MissedKWh float64 `json:"missed_kwh,omitempty"`
	// Route indexes grid.Network.Routes.
	Route int `json:"-"`

	traits traits
	ended  bool
}

// Kind is how much a driver tells.
type Kind uint8

// The kinds of driver. One who states only a time, or only an amount, counts as silent.
const (
	Silent Kind = iota
	Stating
	kindCount
)

// Kind says how much the visit's driver told.
func (v *Visit) Kind() Kind {
	if v.statedHours() > 0 && v.StatedKWh > 0 {
		return Stating
	}
	return Silent
}

// statedHours is the length of the stay that the driver named, or 0.
func (v *Visit) statedHours() float64 {
	if !v.StatedDeparture.After(v.Arrival) {
		return 0
	}
	return v.StatedDeparture.Sub(v.Arrival).Hours()
}

// usableHours is the time in which the vehicle could have drawn its full power.
func (v *Visit) usableHours() float64 {
	return max(v.Departure.Sub(v.Arrival).Hours()-v.TaperHours, v.KWh/v.MaxKW)
}

// needKWh is what charging at once would have given the vehicle.
func (v *Visit) needKWh() float64 { return v.KWh + v.MissedKWh }

// SteadyKW is the least that the visit asks of the network at its worst moment.
func (v *Visit) SteadyKW() float64 {
	kwh := v.needKWh()
	if !v.Full && (!v.ended || v.keptStatement()) {
		kwh = max(kwh, v.StatedKWh)
	}
	return min(kwh/max(v.Departure.Sub(v.Arrival), time.Second).Hours(), v.MaxKW)
}

// keptStatement reports whether an ended visit went as its driver said, as far as the site could see.
func (v *Visit) keptStatement() bool {
	const sameHours = 1.0 / 30
	if hours := v.statedHours(); hours > 0 {
		if late := v.usableHours() - hours; late < -sameHours || late > sameHours {
			return false
		}
	}
	return v.keptEnergy()
}

func (v *Visit) keptEnergy() bool {
	const sameShare = 0.01
	return v.StatedKWh == 0 || v.KWh <= (1+sameShare)*v.StatedKWh && (!v.Full || v.KWh >= (1-sameShare)*v.StatedKWh)
}
