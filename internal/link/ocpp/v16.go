package ocpp

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

// v16 speaks OCPP 1.6.
type v16 struct{ c *connection }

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

func (v v16) answer(action string, payload json.RawMessage) (any, error) {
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

func (v v16) boot(request *struct {
	ChargePointVendor, ChargePointModel, ChargePointSerialNumber, ChargeBoxSerialNumber, FirmwareVersion text
}) (any, error) {
	return v.c.boot(Boot{
		Vendor:   string(request.ChargePointVendor),
		Model:    string(request.ChargePointModel),
		Serial:   string(cmp.Or(request.ChargePointSerialNumber, request.ChargeBoxSerialNumber)),
		Firmware: string(request.FirmwareVersion),
	})
}

func (v v16) status(request *struct {
	ConnectorID                  number
	Status, ErrorCode, Timestamp text
}) (any, error) {
	outlet, ok := request.ConnectorID.outlet()
	if !ok {
		return nil, errNoOutlet
	}
	state, ok := stateOf(request.Status)
	if !ok {
		return nil, errUnknownState
	}
	status := Status{Outlet: outlet, At: v.c.timeOf(request.Timestamp), State: state}
	if !request.ErrorCode.is("NoError") {
		status.Fault = string(request.ErrorCode)
	}
	_, err := v.c.handle(status)
	return struct{}{}, err
}

func (v v16) authorize(request *struct{ IDTag text }) (any, error) {
	reply, err := v.c.handle(Authorize{Tag: string(request.IDTag)})
	return ocppj.Object{"idTagInfo": tagInfo(reply)}, err
}

func (v v16) start(request *struct {
	ConnectorID, MeterStart number
	IDTag, Timestamp        text
}) (any, error) {
	outlet, ok := request.ConnectorID.outlet()
	if !ok || outlet == 0 {
		return nil, errNoOutlet
	}
	reply, err := v.c.handle(Start{
		Outlet:   outlet,
		At:       v.c.timeOf(request.Timestamp),
		Tag:      string(request.IDTag),
		EnergyWh: request.MeterStart.within(0, maxEnergyWh),
	})
	return ocppj.Object{"idTagInfo": tagInfo(reply), "transactionId": reply.Transaction}, err
}

func (v v16) meter(request *struct {
	ConnectorID   number
	TransactionID text
	MeterValue    list[meterValue]
}) (any, error) {
	if request.TransactionID == "0" { // how some chargers say none
		request.TransactionID = ""
	}
	outlet, ok := request.ConnectorID.outlet()
	if !ok && request.TransactionID == "" {
		return nil, errNoOutlet
	}
	return struct{}{}, v.c.meter(outlet, request.TransactionID, request.MeterValue)
}

func (v v16) stop(request *struct {
	TransactionID, Timestamp, Reason text
	MeterStop                        number
	TransactionData                  list[meterValue]
}) (any, error) {
	stop := Stop{
		Transaction: string(cmp.Or(request.TransactionID, "-1")),
		At:          v.c.timeOf(request.Timestamp),
		EnergyWh:    request.MeterStop.within(0, maxEnergyWh),
		Reason:      string(cmp.Or(request.Reason, "Local")),
	}
	if !stop.EnergyWh.Known {
		stop.EnergyWh = v.c.lastEnergy(request.TransactionData)
	}
	// The answer says nothing of the tag: the charger would cache that, and the transaction is over anyway.
	_, err := v.c.handle(stop)
	return struct{}{}, err
}

func (v v16) RequestStatus(ctx context.Context) error {
	return v.c.command(ctx, "TriggerMessage", ocppj.Object{"requestedMessage": "StatusNotification"})
}

func (v v16) RemoteStart(ctx context.Context, outlet int, tag string) error {
	if err := checkLength("tag", tag, 20); err != nil {
		return err
	}
	request := ocppj.Object{"idTag": tag}
	if outlet > 0 {
		request["connectorId"] = outlet
	}
	return v.c.command(ctx, "RemoteStartTransaction", request)
}

func (v v16) RemoteStop(ctx context.Context, transaction string) error {
	id, err := transactionNumber(transaction)
	if err != nil {
		return err
	}
	return v.c.command(ctx, "RemoteStopTransaction", ocppj.Object{"transactionId": id})
}

func transactionNumber(transaction string) (int, error) {
	id, err := strconv.Atoi(transaction)
	if err != nil {
		return 0, fmt.Errorf("%w: OCPP 1.6 needs a number for the transaction %q", ErrNotSent, transaction)
	}
	return id, nil
}

func (v v16) profileRequest(p *Profile) (ocppj.Object, error) {
	profile, schedule := p.wire(V16)
	profile["chargingProfileId"], profile["chargingSchedule"] = p.ID, schedule
	if p.Transaction != "" {
		id, err := transactionNumber(p.Transaction)
		if err != nil {
			return nil, err
		}
		profile["transactionId"] = id
	}
	return ocppj.Object{"connectorId": p.Outlet, "csChargingProfiles": profile}, nil
}

func (v v16) ClearProfiles(ctx context.Context, filter ProfileFilter) error {
	request := ocppj.Object{}
	if filter.ID != 0 {
		request["id"] = filter.ID
	} else if filter.Purpose != 0 {
		request["chargingProfilePurpose"] = filter.Purpose.Name(V16)
	}
	return v.c.command(ctx, "ClearChargingProfile", request, "Unknown")
}

// readSettings asks for everything where asking by name gives nothing: a charger may take fewer keys at a time, or
// know them only in another case.
func (v v16) readSettings(ctx context.Context, settings ...setting) (map[setting]string, error) {
	keys := make([]string, len(settings))
	for i, setting := range settings {
		keys[i] = setting.key
	}
	values, err := v.getConfiguration(ctx, ocppj.Object{"key": keys}, settings)
	if errors.Is(err, ErrRejected) || (err == nil && len(values) == 0) {
		return v.getConfiguration(ctx, ocppj.Object{}, settings)
	}
	return values, err
}

func (v v16) getConfiguration(ctx context.Context, request ocppj.Object, settings []setting) (map[setting]string, error) {
	var result struct {
		ConfigurationKey list[struct {
			Key   text
			Value longText
		}]
	}
	err := v.c.call(ctx, "GetConfiguration", request, &result)
	values := map[setting]string{}
	for _, entry := range result.ConfigurationKey {
		for _, setting := range settings {
			if entry.Key.is(setting.key) {
				values[setting] = string(entry.Value)
			}
		}
	}
	return values, err
}

func (v v16) writeSetting(ctx context.Context, setting setting, value string) error {
	return v.c.command(ctx, "ChangeConfiguration", ocppj.Object{"key": setting.key, "value": value}, "RebootRequired")
}
