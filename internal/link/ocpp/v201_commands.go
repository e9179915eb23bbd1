package ocpp

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

// RequestStatus goes through the EVSEs one by one where the charger wants a connector named.
func (v *v201) RequestStatus(ctx context.Context) error {
	const maxAsked = 32
	request := ocppj.Object{"requestedMessage": "StatusNotification"}
	err := v.c.command(ctx, "TriggerMessage", request)
	if !errors.Is(err, ErrRejected) {
		return err
	}
	for evse := 1; evse <= maxAsked; evse++ {
		request["evse"] = ocppj.Object{"id": evse, "connectorId": 1}
		if err := v.c.command(ctx, "TriggerMessage", request); errors.Is(err, ErrRejected) && evse > 1 {
			break
		} else if err != nil {
			return err
		}
	}
	return nil
}

// trigger is a TransactionEvent that was asked of an EVSE. The event need not name that EVSE.
type trigger struct {
	outlet   int
	answered chan struct{}
}

// RequestReadings waits briefly for the TransactionEvent, so that it is not taken for the next EVSE's.
func (v *v201) RequestReadings(ctx context.Context, outlet int) error {
	const patience = 2 * time.Second
	asked := &trigger{outlet, make(chan struct{})}
	if !v.trigger.CompareAndSwap(nil, asked) {
		return fmt.Errorf("%w: another outlet is being asked", ErrNotSent)
	}
	defer v.trigger.CompareAndSwap(asked, nil)
	request := ocppj.Object{"requestedMessage": "TransactionEvent", "evse": ocppj.Object{"id": outlet}}
	err := v.c.command(ctx, "TriggerMessage", request)
	if errors.Is(err, ErrRejected) { // as it is where no transaction runs
		request["requestedMessage"] = "MeterValues"
		return v.c.command(ctx, "TriggerMessage", request)
	}
	if err == nil {
		select {
		case <-asked.answered:
		case <-ctx.Done():
		case <-v.c.link.closed:
		case <-time.After(patience):
		}
	}
	return err
}

func (v *v201) RemoteStart(ctx context.Context, outlet int, tag string) error {
	if err := checkLength("tag", tag, 36); err != nil {
		return err
	}
	request := ocppj.Object{
		"idToken":       ocppj.Object{"idToken": tag, "type": "Central"},
		"remoteStartId": 1 + rand.IntN(math.MaxInt32),
	}
	if outlet > 0 {
		request["evseId"] = outlet
	}
	return v.c.command(ctx, "RequestStartTransaction", request)
}

// RemoteStop does not check the id's length, since the charger chose it.
func (v *v201) RemoteStop(ctx context.Context, transaction string) error {
	return v.c.command(ctx, "RequestStopTransaction", ocppj.Object{"transactionId": transaction})
}

func (v *v201) profileRequest(p *Profile) (ocppj.Object, error) {
	profile, schedule := p.wire(V201)
	schedule["id"] = p.ID
	profile["id"], profile["chargingSchedule"] = p.ID, []ocppj.Object{schedule}
	if p.Transaction != "" {
		profile["transactionId"] = p.Transaction
	}
	return ocppj.Object{"evseId": p.Outlet, "chargingProfile": profile}, nil
}

// ClearProfiles clears everything purpose by purpose, rather than trust a charger's reading of an empty request.
func (v *v201) ClearProfiles(ctx context.Context, filter ProfileFilter) error {
	if filter.ID != 0 {
		return v.c.command(ctx, "ClearChargingProfile", ocppj.Object{"chargingProfileId": filter.ID}, "Unknown")
	}
	purposes := []Purpose{TxProfile, TxDefault, StationMax}
	if filter.Purpose != 0 {
		purposes = []Purpose{filter.Purpose}
	}
	for i, purpose := range purposes {
		criteria := ocppj.Object{"chargingProfilePurpose": purpose.Name(V201)}
		err := v.c.command(ctx, "ClearChargingProfile", ocppj.Object{"chargingProfileCriteria": criteria}, "Unknown")
		if err != nil && i > 0 {
			return errors.New("cleared only in part: " + err.Error()) // not wrapped: it would claim there was no effect
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s setting) wire() ocppj.Object {
	return ocppj.Object{"component": ocppj.Object{"name": s.component}, "variable": ocppj.Object{"name": s.variable}}
}

type variableResult struct {
	AttributeStatus text
	AttributeValue  longText
	Variable        struct{ Name text }
}

// readSettings asks one at a time where the charger refuses several in a message.
func (v *v201) readSettings(ctx context.Context, settings ...setting) (map[setting]string, error) {
	settings = slices.DeleteFunc(slices.Clone(settings), func(s setting) bool { return s.variable == "" })
	values := map[setting]string{}
	err := v.getVariables(ctx, settings, values)
	if errors.Is(err, ErrRejected) && len(settings) > 1 {
		for one := range slices.Chunk(settings, 1) {
			if err = v.getVariables(ctx, one, values); err != nil {
				break
			}
		}
	}
	return values, err
}

func (v *v201) getVariables(ctx context.Context, settings []setting, values map[setting]string) error {
	wanted := make([]ocppj.Object, len(settings))
	for i, setting := range settings {
		wanted[i] = setting.wire()
	}
	var result struct{ GetVariableResult list[variableResult] }
	err := v.c.call(ctx, "GetVariables", ocppj.Object{"getVariableData": wanted}, &result)
	for _, entry := range result.GetVariableResult {
		for _, setting := range settings {
			if entry.AttributeStatus.is("Accepted") && entry.Variable.Name.is(setting.variable) {
				values[setting] = string(entry.AttributeValue)
			}
		}
	}
	return err
}

func (v *v201) writeSetting(ctx context.Context, setting setting, value string) error {
	data := setting.wire()
	data["attributeValue"] = value
	var result struct{ SetVariableResult list[variableResult] }
	if err := v.c.call(ctx, "SetVariables", ocppj.Object{"setVariableData": []ocppj.Object{data}}, &result); err != nil {
		return err
	}
	var status text
	if len(result.SetVariableResult) > 0 {
		status = result.SetVariableResult[0].AttributeStatus
	}
	return statusError("SetVariables", status, "", "RebootRequired")
}
