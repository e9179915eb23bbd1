package virtual

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

// command has the fields of every request that a charger takes, in both versions. No two of them clash.
type command struct {
	ConnectorID, EvseID                 int
	CsChargingProfiles, ChargingProfile *wireProfile

	ID, ChargingProfileID   int
	ChargingProfilePurpose  string
	ChargingProfileCriteria struct{ ChargingProfilePurpose string }

	IDTag         string
	IDToken       struct{ IDToken string }
	TransactionID transactionID

	RequestedMessage string

	// Key is a list to read, or one key to change.
	Key                              oneOrMany[string]
	Value                            string
	GetVariableData, SetVariableData []struct {
		Component, Variable struct{ Name string }
		AttributeValue      string
	}
}

type wireProfile struct {
	ID, ChargingProfileID, StackLevel                           int
	TransactionID                                               transactionID
	ChargingProfilePurpose, ChargingProfileKind, RecurrencyKind string
	ValidTo                                                     time.Time
	ChargingSchedule                                            oneOrMany[struct {
		StartSchedule          time.Time
		Duration               int64
		ChargingRateUnit       ocpp.Unit
		ChargingSchedulePeriod []struct {
			StartPeriod  int64
			Limit        float64
			NumberPhases int
		}
	}]
}

// transactionID is a number in 1.6 and a string in 2.0.1.
type transactionID string

func (id *transactionID) UnmarshalJSON(data []byte) error {
	*id = transactionID(strings.Trim(string(data), `"`))
	return nil
}

type oneOrMany[T any] []T

func (list *oneOrMany[T]) UnmarshalJSON(data []byte) error {
	if data[0] == '[' {
		return json.Unmarshal(data, (*[]T)(list))
	}
	*list = make([]T, 1)
	return json.Unmarshal(data, &(*list)[0])
}

func status(name string) ocppj.Object { return ocppj.Object{"status": name} }

// obey carries out a command. A refusal is an [ocpp.ErrRejected].
func (c *Charger) obey(action string, request *command) (any, error) {
	outlet, accepted := request.ConnectorID+request.EvseID, status("Accepted")
	switch action {
	case "SetChargingProfile":
		return accepted, c.SetProfile(c.profileOf(outlet, cmp.Or(request.CsChargingProfiles, request.ChargingProfile)))
	case "ClearChargingProfile":
		purpose := c.purposeOf(request.ChargingProfilePurpose + request.ChargingProfileCriteria.ChargingProfilePurpose)
		filter := ocpp.ProfileFilter{ID: request.ID + request.ChargingProfileID, Purpose: purpose}
		if c.RefusesToClear(filter) {
			return nil, &ocppj.Error{Code: ocppj.NotImplemented}
		}
		if !c.ClearProfiles(filter) {
			return status("Unknown"), nil
		}
		return accepted, nil
	case "RemoteStartTransaction", "RequestStartTransaction":
		return accepted, c.RemoteStart(outlet, request.IDTag+request.IDToken.IDToken)
	case "RemoteStopTransaction", "RequestStopTransaction":
		return accepted, c.RemoteStop(string(request.TransactionID))
	case "TriggerMessage":
		if request.RequestedMessage != "StatusNotification" {
			return status("NotImplemented"), nil
		}
		c.RequestStatus()
		return accepted, nil
	case "GetConfiguration":
		return c.configuration(request.Key), nil
	case "ChangeConfiguration":
		return status(c.change(strings.Join(request.Key, ""), request.Value)), nil
	case "GetVariables", "SetVariables":
		return c.variables(request), nil
	}
	return nil, &ocppj.Error{Code: ocppj.NotImplemented}
}

func (c *Charger) purposeOf(name string) ocpp.Purpose {
	for _, purpose := range []ocpp.Purpose{ocpp.StationMax, ocpp.TxDefault, ocpp.TxProfile} {
		if purpose.Name(c.config.Version) == name {
			return purpose
		}
	}
	return 0
}

// profileOf returns a profile that does not validate where the request has none.
func (c *Charger) profileOf(outlet int, wire *wireProfile) ocpp.Profile {
	if wire == nil || len(wire.ChargingSchedule) == 0 {
		return ocpp.Profile{}
	}
	kinds := map[string]ocpp.Kind{"Relative": ocpp.Relative, "RecurringDaily": ocpp.Daily, "RecurringWeekly": ocpp.Weekly}
	schedule := wire.ChargingSchedule[0]
	profile := ocpp.Profile{
		ID:          wire.ID + wire.ChargingProfileID,
		Outlet:      outlet,
		Purpose:     c.purposeOf(wire.ChargingProfilePurpose),
		StackLevel:  wire.StackLevel,
		Transaction: string(wire.TransactionID),
		Kind:        kinds[wire.ChargingProfileKind+wire.RecurrencyKind],
		Start:       schedule.StartSchedule,
		Duration:    time.Duration(schedule.Duration) * time.Second,
		ValidTo:     wire.ValidTo,
		Unit:        schedule.ChargingRateUnit,
	}
	for _, period := range schedule.ChargingSchedulePeriod {
		offset := time.Duration(period.StartPeriod) * time.Second
		profile.Periods = append(profile.Periods, ocpp.Period{Offset: offset, Limit: period.Limit, Phases: period.NumberPhases})
	}
	return profile
}

// settings returns the configuration keys of 1.6, or the variables of 2.0.1.
func (c *Charger) settings() map[string]string {
	const measurands = "Energy.Active.Import.Register,Power.Active.Import,Current.Import"
	able := c.config.Capabilities
	units := func(amps, watts string) string {
		switch {
		case !able.Amps:
			return watts
		case !able.Watts:
			return amps
		}
		return amps + "," + watts
	}
	interval := strconv.Itoa(int(c.config.MeterInterval.Seconds()))
	if c.config.Version == ocpp.V201 {
		return map[string]string{
			"RateUnit":            units("A", "W"),
			"PeriodsPerSchedule":  strconv.Itoa(able.MaxPeriods),
			"ProfileStackLevel":   strconv.Itoa(able.MaxStackLevel),
			"TxUpdatedMeasurands": measurands,
			"TxUpdatedInterval":   interval,
		}
	}
	return map[string]string{
		"ChargingScheduleAllowedChargingRateUnit": units("Current", "Power"),
		"ChargingScheduleMaxPeriods":              strconv.Itoa(able.MaxPeriods),
		"ChargeProfileMaxStackLevel":              strconv.Itoa(able.MaxStackLevel),
		"MaxChargingProfilesInstalled":            strconv.Itoa(able.MaxProfiles),
		"NumberOfConnectors":                      strconv.Itoa(able.Outlets),
		"MeterValuesSampledData":                  measurands,
		"MeterValueSampleInterval":                interval,
	}
}

func writable(name string) bool {
	return name == "MeterValueSampleInterval" || name == "TxUpdatedInterval"
}

func (c *Charger) change(name, value string) (status string) {
	seconds, err := strconv.Atoi(value)
	if !writable(name) || err != nil {
		return "Rejected"
	}
	c.ConfigureMeter(time.Duration(seconds) * time.Second)
	return "Accepted"
}

func (c *Charger) configuration(keys []string) ocppj.Object {
	settings := c.settings()
	if len(keys) == 0 {
		keys = slices.Sorted(maps.Keys(settings))
	}
	known, unknown := []ocppj.Object{}, []string{}
	for _, key := range keys {
		if value, ok := settings[key]; ok {
			known = append(known, ocppj.Object{"key": key, "value": value, "readonly": !writable(key)})
		} else {
			unknown = append(unknown, key)
		}
	}
	return ocppj.Object{"configurationKey": known, "unknownKey": unknown}
}

// variables answers GetVariables or SetVariables.
func (c *Charger) variables(request *command) ocppj.Object {
	settings, setting := c.settings(), len(request.SetVariableData) > 0
	var results []ocppj.Object
	for _, data := range slices.Concat(request.GetVariableData, request.SetVariableData) {
		result := ocppj.Object{"component": ocppj.Object{"name": data.Component.Name}, "variable": ocppj.Object{"name": data.Variable.Name}}
		switch value, known := settings[data.Variable.Name]; {
		case !known:
			result["attributeStatus"] = "UnknownVariable"
		case setting:
			result["attributeStatus"] = c.change(data.Variable.Name, data.AttributeValue)
		default:
			result["attributeStatus"], result["attributeValue"] = "Accepted", value
		}
		results = append(results, result)
	}
	if setting {
		return ocppj.Object{"setVariableResult": results}
	}
	return ocppj.Object{"getVariableResult": results}
}
