package core

import (
	"fmt"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/profile"
	"github.com/evenwatt/evenwatt/internal/live/transaction"
	"github.com/evenwatt/evenwatt/internal/model"
)

// maxConnectors bounds the connectors that a charger may add to those in the site file.
const maxConnectors = 16

// charger is a charging station of the site, connected or not.
type charger struct {
	spec *model.Charger
	// index is its place in the site file.
	index        int
	profiles     profile.Charger
	transactions transaction.Charger
	connectors   []*connector
	// version is that of the last connection in this process.
	version ocpp.Version
	// fault is what the station as a whole reports, on connector 0.
	fault ocpp.Status
	// doubt is the last thing found wrong with its energy register, at doubtAt.
	doubt   transaction.Doubt
	doubtAt time.Time
	// remoteTag is admitted until remoteTagUntil, listed or not.
	remoteTag      string
	remoteTagUntil time.Time
	// backendLimits are those of its billing back end, as in SetBackendLimits.
	backendLimits map[int]model.Limits
	check         checking

	// What reconcile last saw of it.
	isTouched          bool
	lastClaim          claimInputs
	inputs, lastInputs []decisionInputs
	queued
}

// connector is one connector, or in 2.0.1 one EVSE.
type connector struct {
	charger  *charger
	number   int
	profiles *profile.Connector
	// status has held since statusAt.
	status   ocpp.Status
	statusAt time.Time
	// isStatusNewer is set where that change came after the last draw. Both may have come in the same instant.
	isStatusNewer bool
	// draw is the last that was measured. It has been above the limit since exceedsSince, if it is.
	draw         draw
	exceedsSince time.Time
	// session is nil where no transaction runs.
	session *session
}

// charger returns a charger of the site for changing.
func (c *Core) charger(id string) (*charger, error) {
	if ch := c.byID[id]; ch != nil {
		return c.touch(ch), nil
	}
	return nil, fmt.Errorf("%w: the site has no charger %q", ErrNotFound, id)
}

// connector returns one by its number, or nil. One that the site file does not list is added.
func (ch *charger) connector(number int) *connector {
	if number > len(ch.connectors) && number <= maxConnectors {
		ch.profiles.Grow(number)
		ch.grow()
	}
	if number < 1 || number > len(ch.connectors) {
		return nil
	}
	return ch.connectors[number-1]
}

// grow adds the connectors that the charger's profiles know of.
func (ch *charger) grow() {
	for _, profiles := range ch.profiles.Connectors[len(ch.connectors):] {
		ch.connectors = append(ch.connectors, &connector{charger: ch, number: len(ch.connectors) + 1, profiles: profiles})
	}
	ch.transactions.Grow(len(ch.connectors))
}

// watch notices what has failed to happen by now.
func (c *Core) watch(ch *charger) {
	c.watchCheck(ch)
	for _, cn := range ch.connectors {
		if cn.checkOrders().Steers {
			// The check judges it, and tries the remedies.
			continue
		}
		cn.watchObedience(c.now)
		if s := cn.session; s != nil {
			c.watchStall(s)
			if c.plan.isContended && s.isProvenOnePhase() {
				cn.profiles.ConfineToOnePhase()
			}
		}
	}
}

func (cn *connector) isSuspended() bool {
	return cn.status.State == ocpp.SuspendedByVehicle || cn.status.State == ocpp.SuspendedByCharger
}

// isSteerable reports whether the scheduler may choose the connector's limit. Any other is planned around.
func (cn *connector) isSteerable() bool {
	return cn.session != nil && !cn.isUnreliable() && !cn.profiles.IsFixed() && !cn.checkOrders().Steers
}

// isUnreliable reports whether the connector cannot be counted on to take a new limit, and so counts at its bound.
func (cn *connector) isUnreliable() bool {
	profiles, s := &cn.charger.profiles, cn.session
	return s != nil && s.limit.Failures() > 0 || cn.profiles.DisobedientKW > 0 || profiles.IsSilent() || profiles.IsUnbounded()
}
