package wire

import "github.com/evenwatt/evenwatt/internal/live/core"

// Battery is one that is driven, as last read.
type Battery struct {
	ID         string   `json:"id"`
	SoC        *float64 `json:"soc,omitempty" doc:"From 0 to 1. Left out while the battery is out of reach."`
	KW         *float64 `json:"kw,omitempty" doc:"Measured, and negative for discharge. Left out where the battery does not say."`
	SetpointKW *float64 `json:"setpoint_kw,omitempty" doc:"The last setpoint, until it lapses."`
	SupportKW  float64  `json:"support_kw" doc:"The discharge that the chargers' limits count on."`
}

func newBattery(b *core.BatteryState) Battery { return Battery(*b) }
