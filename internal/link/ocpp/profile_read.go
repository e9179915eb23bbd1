package ocpp

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

func (c *connection) CompositeSchedule(ctx context.Context, outlet int, duration time.Duration, unit Unit) (Profile, error) {
	request := ocppj.Object{"duration": int64(duration / time.Second), "evseId": outlet}
	if c.version == V16 {
		request = ocppj.Object{"duration": request["duration"], "connectorId": outlet}
	}
	if unit != "" {
		request["chargingRateUnit"] = unit
	}
	var result struct {
		Status, ScheduleStart      text
		ChargingSchedule, Schedule *wireSchedule
	}
	if err := c.call(ctx, "GetCompositeSchedule", request, &result); err != nil {
		return Profile{}, err
	}
	if err := statusError("GetCompositeSchedule", result.Status, ""); err != nil {
		return Profile{}, err
	}
	schedule := cmp.Or(result.ChargingSchedule, result.Schedule, &wireSchedule{})
	profile := Profile{Outlet: outlet, Unit: unit, Start: c.timeOf(cmp.Or(result.ScheduleStart, schedule.ScheduleStart, schedule.StartSchedule))}
	if err := schedule.fill(&profile); err != nil {
		return Profile{}, fmt.Errorf("GetCompositeSchedule: %w: %w", ErrRejected, err)
	}
	return profile, nil
}

// wireProfile has the fields of a charging profile in both versions.
type wireProfile struct {
	ID, ChargingProfileID, StackLevel                           number
	TransactionID                                               transactionID
	ChargingProfilePurpose, ChargingProfileKind, RecurrencyKind text
	ValidFrom, ValidTo                                          text
	ChargingSchedule                                            list[wireSchedule]
}

type wireSchedule struct {
	StartSchedule, ScheduleStart, ChargingRateUnit text
	Duration                                       number
	ChargingSchedulePeriod                         list[struct{ StartPeriod, Limit, NumberPhases number }]
}

// ReadProfile reads the payload of a SetChargingProfile request of either version. Of several schedules it takes
// the first. Start is zero where the schedule names none.
func ReadProfile(request json.RawMessage) (Profile, error) {
	var fields struct {
		ConnectorID, EvseID                 number
		CsChargingProfiles, ChargingProfile *wireProfile
	}
	if err := unmarshalLeniently(request, &fields); err != nil {
		return Profile{}, err
	}
	outlet, _ := cmp.Or(fields.ConnectorID, fields.EvseID).outlet()
	return cmp.Or(fields.CsChargingProfiles, fields.ChargingProfile, &wireProfile{}).read(outlet)
}

func (w *wireProfile) read(outlet int) (Profile, error) {
	timeOf := func(stamp text) time.Time {
		if t, ok := ParseTime(string(stamp), time.UTC); ok {
			return t
		}
		return time.Time{}
	}
	profile := Profile{
		ID:          int(cmp.Or(w.ChargingProfileID, w.ID).within(math.MinInt32, math.MaxInt32).Number),
		Outlet:      outlet,
		Purpose:     PurposeNamed(string(w.ChargingProfilePurpose)),
		StackLevel:  int(w.StackLevel.within(0, math.MaxInt32).Number),
		Transaction: string(w.TransactionID),
		ValidFrom:   timeOf(w.ValidFrom),
		ValidTo:     timeOf(w.ValidTo),
	}
	switch isRecurring := w.ChargingProfileKind.is("Recurring"); {
	case isRecurring && w.RecurrencyKind.is("Weekly"):
		profile.Kind = Weekly
	case isRecurring:
		profile.Kind = Daily
	case w.ChargingProfileKind.is("Relative"):
		profile.Kind = Relative
	}
	if len(w.ChargingSchedule) == 0 {
		return profile, errors.New("the profile has no schedule")
	}
	profile.Start = timeOf(w.ChargingSchedule[0].StartSchedule)
	err := w.ChargingSchedule[0].fill(&profile)
	return profile, err
}

// fill sets a profile's unit, duration and periods.
func (w *wireSchedule) fill(profile *Profile) error {
	seconds := func(n number) time.Duration {
		return time.Duration(min(max(n.Number, 0), math.MaxInt32)) * time.Second
	}
	switch {
	case w.ChargingRateUnit.is("A", "Current"):
		profile.Unit = Amps
	case w.ChargingRateUnit.is("W", "Power"):
		profile.Unit = Watts
	}
	if profile.Unit == "" || len(w.ChargingSchedulePeriod) == 0 || len(w.ChargingSchedulePeriod) > maxPeriods {
		return fmt.Errorf("the schedule needs a unit and 1 to %d periods", maxPeriods)
	}
	periods := make([]Period, len(w.ChargingSchedulePeriod))
	for i, period := range w.ChargingSchedulePeriod {
		if !period.Limit.within(0, math.MaxFloat64).Known {
			return fmt.Errorf("period %d has no limit, or a negative one", i+1)
		}
		periods[i] = Period{seconds(period.StartPeriod), period.Limit.Number, int(period.NumberPhases.within(1, 3).Number)}
	}
	slices.SortStableFunc(periods, func(a, b Period) int { return cmp.Compare(a.Offset, b.Offset) })
	profile.Duration, profile.Periods = seconds(w.Duration), periods
	return nil
}
