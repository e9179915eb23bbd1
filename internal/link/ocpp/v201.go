package ocpp

import (
	"encoding/json"
	"slices"
	"sync/atomic"

	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

// v201 speaks OCPP 2.0.1. Its slices are touched only while answering, which happens for one call at a time.
type v201 struct {
	c *connection
	// connectors holds the last state of each connector, to tell that of its EVSE.
	connectors []connector
	// transactions holds the latest that are under way, since an event need not repeat what an earlier one said.
	transactions []*transaction
	problems     []problem
	// trigger is set while a command waits for the message that it asked for.
	trigger atomic.Pointer[trigger]
}

type connector struct {
	evse, id int
	state    State
}

// maxRemembered bounds the connectors and the transactions that one connection keeps.
const maxRemembered = 256

func (v *v201) answer(action string, payload json.RawMessage) (any, error) {
	switch action {
	case "BootNotification":
		return decoded(payload, v.boot)
	case "StatusNotification":
		return decoded(payload, v.status)
	case "Authorize":
		return decoded(payload, v.authorize)
	case "TransactionEvent":
		return decoded(payload, v.transactionEvent)
	case "MeterValues":
		return decoded(payload, v.meter)
	case "NotifyEvent":
		return decoded(payload, v.notifyEvent)
	case "NotifyEVChargingNeeds":
		return decoded(payload, v.needs)
	case "NotifyEVChargingSchedule":
		// The charger holds the vehicle to our profile, whatever the vehicle has planned within it.
		return ocppj.Object{"status": "Accepted"}, nil
	}
	return nil, errUnknownAction
}

func (v *v201) boot(request *struct {
	ChargingStation struct{ VendorName, Model, SerialNumber, FirmwareVersion text }
}) (any, error) {
	station := request.ChargingStation
	return v.c.boot(Boot{string(station.VendorName), string(station.Model), string(station.SerialNumber), string(station.FirmwareVersion)})
}

func (v *v201) status(request *struct {
	EvseID, ConnectorID        number
	ConnectorStatus, Timestamp text
}) (any, error) {
	evse, ok := request.EvseID.outlet()
	if !ok {
		return nil, errNoOutlet
	}
	state, ok := stateOf(request.ConnectorStatus)
	if !ok {
		return nil, errUnknownState
	}
	id, _ := request.ConnectorID.outlet()
	return struct{}{}, v.setConnector(connector{evse, id, state}, request.Timestamp)
}

// setConnector notes a connector's state, and reports that of its EVSE.
func (v *v201) setConnector(changed connector, stamp text) error {
	evse := changed.evse
	v.connectors = slices.DeleteFunc(v.connectors, func(c connector) bool { return c.evse == evse && c.id == changed.id })
	v.connectors = remember(v.connectors, changed)
	state := v.stateOfEVSE(evse)
	for _, t := range v.transactions {
		switch {
		case t.outlet != evse:
		case state != Occupied:
			t.state = "" // so that the transaction's next chargingState is reported even if unchanged
		case t.state != "":
			state = t.state // which says more than that the connector is occupied
		}
	}
	_, err := v.c.handle(Status{Outlet: evse, At: v.c.timeOf(stamp), State: state})
	return err
}

// stateOfEVSE is that of its busiest connector: with a vehicle on one plug, the other's Available means nothing.
func (v *v201) stateOfEVSE(evse int) State {
	for _, state := range [...]State{Charging, SuspendedByCharger, SuspendedByVehicle, Occupied, Finishing, Reserved, Available, Faulted} {
		if slices.ContainsFunc(v.connectors, func(c connector) bool { return c.evse == evse && c.state == state }) {
			return state
		}
	}
	return Unavailable
}

func remember[T any](recent []T, latest T) []T {
	if len(recent) == maxRemembered {
		recent = slices.Delete(recent, 0, 1)
	}
	return append(recent, latest)
}

func (v *v201) authorize(request *struct{ IDToken idToken }) (any, error) {
	reply, err := v.c.handle(Authorize{Tag: string(request.IDToken.IDToken), VehicleID: request.IDToken.vehicleID()})
	return ocppj.Object{"idTokenInfo": tagInfo(reply)}, err
}

func (v *v201) meter(request *struct {
	EvseID     number
	MeterValue list[meterValue]
}) (any, error) {
	outlet, ok := request.EvseID.outlet()
	if !ok {
		return nil, errNoOutlet
	}
	_, err := v.c.meter(outlet, "", v.c.readings(request.MeterValue))
	return struct{}{}, err
}

func (v *v201) needs(request *struct {
	EvseID        number
	ChargingNeeds struct {
		RequestedEnergyTransfer, DepartureTime text
		ACChargingParameters                   struct{ EnergyAmount, EVMinCurrent, EVMaxCurrent number }
		DCChargingParameters                   dcParameters
	}
}) (any, error) {
	outlet, ok := request.EvseID.outlet()
	if !ok || outlet == 0 {
		return nil, errNoOutlet
	}
	wanted := &request.ChargingNeeds
	needs := Needs{Outlet: outlet}
	if departure, ok := ParseTime(string(wanted.DepartureTime), v.c.zone); ok {
		needs.Departure = departure
	}
	needs.Phases = 1 + slices.IndexFunc([]string{"AC_single_phase", "AC_two_phase", "AC_three_phase"},
		func(name string) bool { return wanted.RequestedEnergyTransfer.is(name) })
	if ac := wanted.ACChargingParameters; needs.Phases > 0 {
		needs.EnergyWh = ac.EnergyAmount.within(0, maxEnergyWh)
		needs.MinAmps, needs.MaxAmps = ac.EVMinCurrent.within(0, maxAmps), ac.EVMaxCurrent.within(1, maxAmps)
	} else {
		wanted.DCChargingParameters.fill(&needs)
	}
	reply, err := v.c.handle(needs)
	if reply.Denied {
		return ocppj.Object{"status": "Rejected"}, err
	}
	return ocppj.Object{"status": "Accepted"}, err
}

type dcParameters struct {
	EnergyAmount, EVMaxCurrent, EVMaxVoltage, EVMaxPower, StateOfCharge, EVEnergyCapacity, FullSoC number
}

// fill works out the energy and the power where the vehicle gave only what they follow from.
func (dc *dcParameters) fill(needs *Needs) {
	needs.SoCPercent = dc.StateOfCharge.within(0, 100)
	needs.EnergyWh = dc.EnergyAmount.within(0, maxEnergyWh)
	if capacity := dc.EVEnergyCapacity.within(1, maxEnergyWh); !needs.EnergyWh.Known && capacity.Known && needs.SoCPercent.Known {
		missing := dc.FullSoC.within(1, 100).Or(100) - needs.SoCPercent.Number
		needs.EnergyWh = Known(capacity.Number * max(missing, 0) / 100)
	}
	if needs.MaxW = dc.EVMaxPower.within(1, maxPowerW); !needs.MaxW.Known {
		needs.MaxW = number(Known(dc.EVMaxCurrent.Number*dc.EVMaxVoltage.Number)).within(1, maxPowerW)
	}
}
