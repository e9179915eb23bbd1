package ocpp

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

func (v *v16) RequestStatus(ctx context.Context) error {
	return v.c.command(ctx, "TriggerMessage", ocppj.Object{"requestedMessage": "StatusNotification"})
}

func (v *v16) RequestReadings(ctx context.Context, outlet int) error {
	return v.c.command(ctx, "TriggerMessage", ocppj.Object{"requestedMessage": "MeterValues", "connectorId": outlet})
}

func (v *v16) RemoteStart(ctx context.Context, outlet int, tag string) error {
	if err := checkLength("tag", tag, 20); err != nil {
		return err
	}
	request := ocppj.Object{"idTag": tag}
	if outlet > 0 {
		request["connectorId"] = outlet
	}
	return v.c.command(ctx, "RemoteStartTransaction", request)
}

func (v *v16) RemoteStop(ctx context.Context, transaction string) error {
	id, err := transactionNumber(transaction)
	if err != nil {
		return err
	}
	return v.c.command(ctx, "RemoteStopTransaction", ocppj.Object{"transactionId": id})
}

// transactionNumber returns an id as the charger wrote it, however large.
func transactionNumber(transaction string) (*big.Int, error) {
	id, ok := new(big.Int).SetString(transaction, 10)
	if !ok {
		return nil, fmt.Errorf("%w: OCPP 1.6 needs a number for the transaction %q", ErrNotSent, transaction)
	}
	return id, nil
}

func (v *v16) profileRequest(p *Profile) (ocppj.Object, error) {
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

func (v *v16) ClearProfiles(ctx context.Context, filter ProfileFilter) error {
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
func (v *v16) readSettings(ctx context.Context, settings ...setting) (map[setting]string, error) {
	settings = slices.DeleteFunc(slices.Clone(settings), func(s setting) bool { return s.key == "" })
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

func (v *v16) getConfiguration(ctx context.Context, request ocppj.Object, settings []setting) (map[setting]string, error) {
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

func (v *v16) writeSetting(ctx context.Context, setting setting, value string) error {
	return v.c.command(ctx, "ChangeConfiguration", ocppj.Object{"key": setting.key, "value": value}, "RebootRequired")
}
