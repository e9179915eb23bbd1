package core

// BatteryState is a battery that live control drives.
type BatteryState struct {
	ID string
	// SoC, KW and SetpointKW are nil where they are not known. Power is negative for discharge.
	SoC, KW, SetpointKW *float64
	// SupportKW is the discharge that the chargers' limits rest on.
	SupportKW float64
}

func (c *Core) batteryStates() (states []BatteryState) {
	for _, b := range c.batteries.list {
		if !b.spec.Live.IsDriven() {
			continue
		}
		state := BatteryState{ID: b.spec.ID, SupportKW: b.supportKW}
		if b.isFresh(c.now) {
			state.SoC, state.KW = new(b.status.SoC), b.status.KW
		}
		if len(b.orders) > 0 {
			state.SetpointKW = new(b.orders[len(b.orders)-1].kw)
		}
		states = append(states, state)
	}
	return states
}

func (c *Core) warnOfBatteries(warn warnFunc) {
	for _, b := range c.batteries.list {
		id := b.spec.ID
		if b.spec.Live.IsDriven() && !b.isFresh(c.now) && c.now.Sub(c.startedAt) > batteryPatience {
			cause := ""
			if b.err != nil {
				cause = b.err.Error()
			}
			warn(BatteryAway, id, "battery %s is out of reach, so its setpoint will lapse and no charger counts on it%s", id, because(cause))
		}
		// One that refuses its setpoints is out of reach for a moment after each, which must not end this warning.
		if b.spec.Live.IsDriven() && c.now.Before(b.distrustedUntil) {
			warn(BatteryNotFollowing, id, "battery %s has not followed its setpoint, so no charger counts on it for now", id)
		}
	}
}
