package ocpp

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

// v16 speaks OCPP 1.6. Its state is touched only while answering, which happens for one call at a time.
type v16 struct {
	c *connection
	// metered holds each connector's running transaction as its readings name it, which may not be as we numbered it.
	metered []meteredTransaction
}

type meteredTransaction struct {
	outlet   int
	id       transactionID
	energyWh Value
}

// states holds both versions' names for what an outlet or a transaction is doing, in lower case.
var states = map[string]State{
	"available": Available, "preparing": Occupied, "occupied": Occupied, "evconnected": Occupied, "charging": Charging,
	"suspendedevse": SuspendedByCharger, "suspendedev": SuspendedByVehicle, "finishing": Finishing,
	"reserved": Reserved, "unavailable": Unavailable, "faulted": Faulted,
}

func stateOf(name text) (State, bool) {
	state, ok := states[strings.ToLower(string(name))]
	return state, ok
}

func (v *v16) answer(action string, payload json.RawMessage) (any, error) {
	switch action {
	case "BootNotification":
		return decoded(payload, v.boot)
	case "StatusNotification":
		return decoded(payload, v.status)
	case "Authorize":
		return decoded(payload, v.authorize)
	case "StartTransaction":
		return decoded(payload, v.start)
	case "MeterValues":
		return decoded(payload, v.meter)
	case "StopTransaction":
		return decoded(payload, v.stop)
	}
	return nil, errUnknownAction
}

func (v *v16) boot(request *struct {
	ChargePointVendor, ChargePointModel, ChargePointSerialNumber, ChargeBoxSerialNumber, FirmwareVersion text
}) (any, error) {
	return v.c.boot(Boot{
		Vendor:   string(request.ChargePointVendor),
		Model:    string(request.ChargePointModel),
		Serial:   string(cmp.Or(request.ChargePointSerialNumber, request.ChargeBoxSerialNumber)),
		Firmware: string(request.FirmwareVersion),
	})
}

func (v *v16) status(request *struct {
	ConnectorID                                         number
	Status, ErrorCode, Timestamp, Info, VendorErrorCode text
}) (any, error) {
	outlet, ok := request.ConnectorID.outlet()
	if !ok {
		return nil, errNoOutlet
	}
	state, ok := stateOf(request.Status)
	hasError := !request.ErrorCode.is("", "NoError")
	if !ok && hasError {
		state = Faulted
	} else if !ok {
		return nil, errUnknownState
	}
	status := Status{Outlet: outlet, At: v.c.timeOf(request.Timestamp), State: state}
	if hasError {
		status.Fault = string(request.ErrorCode)
	}
	if hasError || state == Faulted {
		status.Info = string(cmp.Or(request.Info, request.VendorErrorCode))
	}
	_, err := v.c.handle(status)
	return struct{}{}, err
}

func (v *v16) authorize(request *struct{ IDTag text }) (any, error) {
	reply, err := v.c.handle(Authorize{Tag: string(request.IDTag), VehicleID: vehicleIDOfTag(request.IDTag)})
	return ocppj.Object{"idTagInfo": tagInfo(reply)}, err
}

func (v *v16) start(request *struct {
	ConnectorID, MeterStart number
	IDTag, Timestamp        text
}) (any, error) {
	outlet, ok := request.ConnectorID.outlet()
	if !ok || outlet == 0 {
		return nil, errNoOutlet
	}
	v.forget(outlet)
	reply, err := v.c.handle(Start{
		Outlet:    outlet,
		At:        v.c.timeOf(request.Timestamp),
		Tag:       string(request.IDTag),
		VehicleID: vehicleIDOfTag(request.IDTag),
		EnergyWh:  request.MeterStart.within(0, maxEnergyWh),
	})
	return ocppj.Object{"idTagInfo": tagInfo(reply), "transactionId": reply.Transaction}, err
}

func (v *v16) meter(request *struct {
	ConnectorID   number
	TransactionID transactionID
	MeterValue    list[meterValue]
}) (any, error) {
	if request.TransactionID == "0" { // how some chargers say none
		request.TransactionID = ""
	}
	outlet, ok := request.ConnectorID.outlet()
	if !ok && request.TransactionID == "" {
		return nil, errNoOutlet
	}
	readings := v.c.readings(request.MeterValue)
	if id := request.TransactionID; outlet > 0 && id != "" && id != "-1" && len(readings) > 0 {
		v.forget(outlet)
		v.metered = remember(v.metered, meteredTransaction{outlet, id, readings[len(readings)-1].EnergyWh})
	}
	_, err := v.c.meter(outlet, string(request.TransactionID), readings)
	return struct{}{}, err
}

func (v *v16) forget(outlet int) {
	v.metered = slices.DeleteFunc(v.metered, func(m meteredTransaction) bool { return m.outlet == outlet })
}

// outletOf returns the connector that a stop belongs to, which StopTransaction does not say, or 0. Where several
// share an id, it is the one whose register is nearest below the stop's.
func (v *v16) outletOf(id transactionID, stopWh Value) int {
	sharing := slices.DeleteFunc(slices.Clone(v.metered), func(m meteredTransaction) bool { return m.id != id })
	if len(sharing) == 1 {
		return sharing[0].outlet
	}
	var nearest meteredTransaction
	for _, m := range sharing {
		if !m.energyWh.Known || !stopWh.Known {
			return 0
		}
		// meterStop is a whole number, and may be rounded down.
		if wh := m.energyWh.Number; wh < stopWh.Number+1 && wh >= nearest.energyWh.Number {
			nearest = m
		}
	}
	return nearest.outlet
}

func (v *v16) stop(request *struct {
	TransactionID     transactionID
	Timestamp, Reason text
	MeterStop         number
	TransactionData   list[meterValue]
}) (any, error) {
	stop := Stop{
		Transaction: string(cmp.Or(request.TransactionID, "-1")),
		At:          v.c.timeOf(request.Timestamp),
		EnergyWh:    request.MeterStop.within(0, maxEnergyWh),
		Reason:      string(cmp.Or(request.Reason, "Local")),
	}
	lastWh, soc := v.c.lastReading(request.TransactionData)
	stop.EnergyWh, stop.SoCPercent = cmp.Or(stop.EnergyWh, lastWh), soc
	stop.Outlet = v.outletOf(request.TransactionID, stop.EnergyWh)
	// The answer says nothing of the tag: the charger would cache that, and the transaction is over anyway.
	_, err := v.c.handle(stop)
	if err == nil {
		v.forget(stop.Outlet)
	}
	return struct{}{}, err
}
