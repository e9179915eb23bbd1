package control

import (
	"github.com/evenwatt/evenwatt/internal/link/battery"
	"github.com/evenwatt/evenwatt/internal/live/core"
)

// SteerBattery takes in a battery's status, or why there is none, and returns the setpoint to give it, if any.
func (c *Controller) SteerBattery(id string, status battery.Status, err error) *battery.Setpoint {
	return c.step(core.BatteryRead{ID: id, Status: status, Err: err}).Setpoint
}
