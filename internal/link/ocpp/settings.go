package ocpp

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// setting is a 1.6 configuration key and the 2.0.1 variable with the same meaning. Either may be missing.
type setting struct{ key, component, variable string }

var (
	settingUnits      = setting{"ChargingScheduleAllowedChargingRateUnit", "SmartChargingCtrlr", "RateUnit"}
	settingPeriods    = setting{"ChargingScheduleMaxPeriods", "SmartChargingCtrlr", "PeriodsPerSchedule"}
	settingStackLevel = setting{"ChargeProfileMaxStackLevel", "SmartChargingCtrlr", "ProfileStackLevel"}
	// 2.0.1 has these two only in a report of the whole device model, which is not asked for.
	settingProfiles   = setting{key: "MaxChargingProfilesInstalled"}
	settingOutlets    = setting{key: "NumberOfConnectors"}
	settingMeasurands = setting{"MeterValuesSampledData", "SampledDataCtrlr", "TxUpdatedMeasurands"}
	settingInterval   = setting{"MeterValueSampleInterval", "SampledDataCtrlr", "TxUpdatedInterval"}
	// 1.6 always sends a transaction's first and last register. 2.0.1 does so only if these ask for it.
	settingStarted  = setting{"", "SampledDataCtrlr", "TxStartedMeasurands"}
	settingEnded    = setting{"", "SampledDataCtrlr", "TxEndedMeasurands"}
	settingSampling = setting{"", "SampledDataCtrlr", "Enabled"}
)

func (c *connection) Capabilities(ctx context.Context) (Capabilities, error) {
	capabilities := AssumedCapabilities()
	values, err := c.readSettings(ctx, settingUnits, settingPeriods, settingStackLevel, settingProfiles, settingOutlets)
	if err != nil {
		return capabilities, err
	}
	units := members(values[settingUnits])
	amps, watts := includes(units, "Current") || includes(units, "A"), includes(units, "Power") || includes(units, "W")
	if amps || watts {
		capabilities.Amps, capabilities.Watts = amps, watts
	}
	for setting, field := range map[setting]*int{
		settingPeriods:    &capabilities.MaxPeriods,
		settingStackLevel: &capabilities.MaxStackLevel,
		settingProfiles:   &capabilities.MaxProfiles,
		settingOutlets:    &capabilities.Outlets,
	} {
		if n, err := strconv.Atoi(values[setting]); err == nil && n > 0 {
			*field = n
		}
	}
	if capabilities.Outlets > maxOutlet {
		capabilities.Outlets = 0
	}
	return capabilities, nil
}

// ConfigureMeter writes only what differs, since a write wears flash and makes some chargers reboot.
func (c *connection) ConfigureMeter(ctx context.Context, interval time.Duration) error {
	values, err := c.readSettings(ctx, settingMeasurands, settingInterval, settingStarted, settingEnded, settingSampling)
	if errors.Is(err, ErrNotSent) || errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	var errs []error
	if text(values[settingSampling]).is("false") {
		errs = append(errs, c.writeSetting(ctx, settingSampling, "true"))
	}
	if seconds := strconv.Itoa(max(1, int(interval.Seconds()))); values[settingInterval] != seconds {
		errs = append(errs, c.writeSetting(ctx, settingInterval, seconds))
	}
	errs = append(errs, c.configureMeasurands(ctx, members(values[settingMeasurands])))
	if c.version == V201 {
		for _, setting := range []setting{settingStarted, settingEnded} {
			// A charger that lacks these variables may well send its registers anyway.
			if err := c.addMeasurand(ctx, setting, values[setting], measurandEnergy); !errors.Is(err, ErrRejected) {
				errs = append(errs, err)
			}
		}
	}
	return errors.Join(errs...)
}

func (c *connection) ConfigureSoC(ctx context.Context) error {
	values, err := c.readSettings(ctx, settingMeasurands)
	if err != nil {
		return err
	}
	present := cmp.Or(values[settingMeasurands], strings.Join([]string{measurandEnergy, measurandPower, measurandCurrent}, ","))
	return c.addMeasurand(ctx, settingMeasurands, present, measurandSoC)
}

func (c *connection) addMeasurand(ctx context.Context, setting setting, present, measurand string) error {
	if includes(members(present), measurand) {
		return nil
	}
	return c.writeSetting(ctx, setting, strings.Join(append(members(present), measurand), ","))
}

// configureMeasurands tries ever shorter lists, as one measurand that a charger lacks makes it refuse them all.
// It asks for the state of charge only where that is reported already: some chargers accept what they cannot
// measure, and then crash.
func (c *connection) configureMeasurands(ctx context.Context, present []string) (err error) {
	for _, wanted := range [][]string{
		{measurandEnergy, measurandPower, measurandCurrent},
		{measurandEnergy, measurandCurrent},
		{measurandEnergy, measurandPower},
		{measurandEnergy},
	} {
		if !slices.ContainsFunc(wanted, func(name string) bool { return !includes(present, name) }) {
			return nil
		}
		if includes(present, measurandSoC) {
			wanted = append(wanted, measurandSoC)
		}
		if err = c.writeSetting(ctx, settingMeasurands, strings.Join(wanted, ",")); !errors.Is(err, ErrRejected) {
			break
		}
	}
	return err
}

func members(list string) []string {
	return strings.FieldsFunc(list, func(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) })
}

func includes(names []string, name string) bool { return text(name).is(names...) }
