package ocpp

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

// maxReportedProfiles bounds the profiles taken from one report.
const maxReportedProfiles = 256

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

func (*v16) InstalledProfiles(context.Context) ([]Profile, error) {
	return nil, fmt.Errorf("%w: OCPP 1.6 cannot list profiles", ErrNotSent)
}

// profileReport gathers the ReportChargingProfiles messages that answer one GetChargingProfiles.
type profileReport struct {
	requestID int
	profiles  []Profile
	// complete is closed after the last message.
	complete chan struct{}
}

func (v *v201) InstalledProfiles(ctx context.Context) ([]Profile, error) {
	report := &profileReport{requestID: 1 + rand.IntN(math.MaxInt32), complete: make(chan struct{})}
	if !v.report.CompareAndSwap(nil, report) {
		return nil, fmt.Errorf("%w: the charger is listing its profiles already", ErrNotSent)
	}
	defer v.report.CompareAndSwap(report, nil)
	// A request needs some criterion, and every profile has one of these sources.
	criteria := ocppj.Object{"chargingLimitSource": []string{"CSO", "EMS", "SO", "Other"}}
	var result struct{ Status text }
	err := v.c.call(ctx, "GetChargingProfiles", ocppj.Object{"requestId": report.requestID, "chargingProfile": criteria}, &result)
	if err != nil || result.Status.is("NoProfiles") {
		return nil, err
	}
	if err := statusError("GetChargingProfiles", result.Status, ""); err != nil {
		return nil, err
	}
	if !v.c.await(ctx, report.complete, v.c.server.options.CallTimeout) {
		return nil, errors.New("GetChargingProfiles: the report did not come")
	}
	return report.profiles, nil
}

func (v *v201) reportProfiles(request *struct {
	RequestID, EvseID number
	Tbc               text
	ChargingProfile   list[wireProfile]
}) (any, error) {
	report := v.report.Load()
	if report == nil || request.RequestID.Number != float64(report.requestID) {
		return struct{}{}, nil
	}
	outlet, _ := request.EvseID.outlet()
	for _, wire := range request.ChargingProfile {
		// One that cannot be read is listed without periods, since that it is there still matters.
		if profile, _ := wire.read(outlet, v.c.zone); len(report.profiles) < maxReportedProfiles {
			report.profiles = append(report.profiles, profile)
		}
	}
	if !request.Tbc.is("true") && v.report.CompareAndSwap(report, nil) {
		close(report.complete)
	}
	return struct{}{}, nil
}

// await reports whether done was closed in time.
func (c *connection) await(ctx context.Context, done <-chan struct{}, timeout time.Duration) bool {
	select {
	case <-done:
		return true
	case <-ctx.Done():
	case <-c.link.closed:
	case <-time.After(timeout):
	}
	return false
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
	return cmp.Or(fields.CsChargingProfiles, fields.ChargingProfile, &wireProfile{}).read(outlet, time.UTC)
}

func (w *wireProfile) read(outlet int, zone *time.Location) (Profile, error) {
	timeOf := func(stamp text) time.Time {
		if t, ok := ParseTime(string(stamp), zone); ok {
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
