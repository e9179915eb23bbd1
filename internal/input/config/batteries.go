package config

import (
	"cmp"
	"slices"

	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/yamldoc"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	maxBatteries = 100
	// maxBatteryHours bounds capacity over power, at several times that of any battery on sale.
	maxBatteryHours                         = 500
	leastRoundTripPercent, roundTripPercent = 10, 90
	maxWearPerKWh                           = 1e6
)

type cyclingKeys struct {
	RoundTripPercent *float64 `yaml:"round_trip_percent"`
	WearPerKWh       *float64 `yaml:"wear_per_kwh"`
}

// terms takes what the keys leave out from usual.
func (k cyclingKeys) terms(in *yamldoc.Node, usual model.DischargeTerms) (model.DischargeTerms, error) {
	return model.DischargeTerms{RoundTrip: valueOr(k.RoundTripPercent, 100*usual.RoundTrip) / 100, WearPerKWh: valueOr(k.WearPerKWh, usual.WearPerKWh)},
		cmp.Or(inRange(in, "round_trip_percent", k.RoundTripPercent, leastRoundTripPercent, 100), inRange(in, "wear_per_kwh", k.WearPerKWh, 0, maxWearPerKWh))
}

type batteryKeys struct {
	ID          string            `yaml:"id"`
	Circuit     string            `yaml:"circuit"`
	CapacityKWh *float64          `yaml:"capacity_kwh"`
	MaxKW       *float64          `yaml:"max_kw"`
	Cycling     cyclingKeys       `yaml:",inline"`
	SoC         *float64          `yaml:"soc"`
	MinSoC      float64           `yaml:"min_soc"`
	Live        model.LiveBattery `yaml:",inline"`
}

// addStorage reads the batteries, and the terms on which vehicles discharge.
func (r *Reader) addStorage(site *model.Site, file string, keys *siteKeys) error {
	if len(keys.Batteries) > maxBatteries {
		return keys.Batteries[maxBatteries].Errorf("a site may have %d batteries", maxBatteries)
	}
	if err := checkIDs("battery", keys.Batteries, &batteryKeys{}); err != nil {
		return err
	}
	for _, node := range keys.Batteries {
		battery, err := parseBattery(node, site)
		if err != nil {
			return err
		}
		if node.Get("round_trip_percent") == nil {
			r.notef(file, "line %d: round_trip_percent is left out, so %d was assumed", node.Line, roundTripPercent)
		}
		site.Batteries = append(site.Batteries, battery)
	}
	if keys.VehicleDischarge == nil {
		return nil
	}
	var cycling cyclingKeys
	if err := keys.VehicleDischarge.Decode(&cycling); err != nil {
		return err
	}
	terms, err := cycling.terms(keys.VehicleDischarge, site.VehicleDischargeTerms())
	site.VehicleDischarge = &terms
	return err
}

func parseBattery(node *yamldoc.Node, site *model.Site) (model.Battery, error) {
	const least = 0.01
	var keys batteryKeys
	if err := node.Decode(&keys); err != nil {
		return model.Battery{}, err
	}
	if keys.CapacityKWh == nil || keys.MaxKW == nil {
		return model.Battery{}, node.Errorf("battery %s needs capacity_kwh and max_kw", source.Quote(keys.ID))
	}
	terms, err := keys.Cycling.terms(node, model.DischargeTerms{RoundTrip: roundTripPercent / 100.0})
	b := model.Battery{
		ID: keys.ID, Circuit: keys.Circuit, CapacityKWh: *keys.CapacityKWh, MaxKW: *keys.MaxKW,
		RoundTrip: terms.RoundTrip, WearPerKWh: terms.WearPerKWh, StartSoC: valueOr(keys.SoC, max(0.5, keys.MinSoC)), MinSoC: keys.MinSoC,
		Live: keys.Live,
	}
	err = cmp.Or(err, inRange(node, "capacity_kwh", keys.CapacityKWh, least, maxKW), inRange(node, "max_kw", keys.MaxKW, least, maxKW),
		inRange(node, "min_soc", &keys.MinSoC, 0, 1), inRange(node, "soc", keys.SoC, keys.MinSoC, 1), node.Blame(keys.Live.Validate(&site.Live)))
	switch {
	case err != nil:
	case b.CapacityKWh > maxBatteryHours*b.MaxKW:
		err = node.At("capacity_kwh").Errorf("battery %s would take more than %d hours to fill; is capacity_kwh in Wh?", source.Quote(b.ID), maxBatteryHours)
	case b.Circuit != "" && !slices.ContainsFunc(site.Circuits, func(c model.Circuit) bool { return c.ID == b.Circuit }):
		err = node.At("circuit").Errorf("battery %s is on the unknown circuit %s; %s", source.Quote(b.ID), source.Quote(b.Circuit), listCircuits(site.Circuits))
	}
	return b, err
}
