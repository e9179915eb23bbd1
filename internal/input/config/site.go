package config

import (
	"cmp"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/series"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/yamldoc"
	"github.com/evenwatt/evenwatt/internal/model"
)

type siteKeys struct {
	Name             string          `yaml:"name"`
	Timezone         string          `yaml:"timezone"`
	Supply           model.Supply    `yaml:"supply"`
	LineVoltage      *float64        `yaml:"line_voltage"`
	Circuits         []*yamldoc.Node `yaml:"circuits"`
	ChargerDefaults  *yamldoc.Node   `yaml:"charger_defaults"`
	Chargers         []*yamldoc.Node `yaml:"chargers"`
	Batteries        []*yamldoc.Node `yaml:"batteries"`
	VehicleDischarge *yamldoc.Node   `yaml:"vehicle_discharge"`
	BuildingLoad     *yamldoc.Node   `yaml:"building_load"`
	Solar            *yamldoc.Node   `yaml:"solar"`
	FirstKWh         float64         `yaml:"first_kwh"`
	DepartureMargin  time.Duration   `yaml:"departure_margin"`
	ServicePercent   *float64        `yaml:"service_percent"`
	KeepHabitsDays   *int            `yaml:"keep_habits_days"`
	Fleet            fleetKeys       `yaml:",inline"`
	Notify           []*yamldoc.Node `yaml:"notify"`
	Live             model.LiveSite  `yaml:",inline"`
}

const maxHabitDays = 730

// Site is a site whose series are still to be read, since their zone may come from the tariff.
type Site struct {
	*model.Site
	file                string
	buildingLoad, solar *yamldoc.Node
	// typical points to the series that LayTypicalYears has yet to repeat.
	typical []*model.Series
}

// Site reads a site file. Its Zone is nil where the file names none.
func (r *Reader) Site(file *source.File) (*Site, error) {
	root, err := yamldoc.Parse(file)
	if err != nil {
		return nil, err
	}
	if root.Get("rates") != nil {
		return nil, root.At("rates").Errorf("unknown key \"rates\"; they belong in a tariff file")
	}
	var keys siteKeys
	if err := root.Decode(&keys); err != nil {
		return nil, err
	}
	r.Notes = append(r.Notes, (&source.Reading{File: file.Name, Notes: file.Notes}).Messages()...)
	site := &model.Site{
		Name: source.Printable(keys.Name), Supply: keys.Supply, LineVoltage: valueOr(keys.LineVoltage, keys.Supply.UsualVoltage()),
		Care: model.Care{FirstKWh: keys.FirstKWh, DepartureMargin: keys.DepartureMargin, ServicePercent: valueOr(keys.ServicePercent, 0)}, Live: keys.Live,
	}
	site.Zone, err = parseZone(root, keys.Timezone)
	err = cmp.Or(err, root.Blame(keys.Live.Validate()),
		inRange(root, "line_voltage", keys.LineVoltage, 100, 50_000), checkVoltage(root, site),
		inRange(root, "service_percent", keys.ServicePercent, model.MinServicePercent, 100),
		inRange(root, "first_kwh", &keys.FirstKWh, 0, model.MaxSessionEnergyKWh))
	if err != nil {
		return nil, err
	}
	if margin := keys.DepartureMargin; margin < 0 || margin > 24*time.Hour {
		return nil, root.At("departure_margin").Errorf("departure_margin is %v; it must be from 0 to 24h", margin)
	}
	if days := keys.KeepHabitsDays; days != nil {
		if *days < 1 || *days > maxHabitDays {
			return nil, root.At("keep_habits_days").Errorf("keep_habits_days is %d; it must be from 1 to %d", *days, maxHabitDays)
		}
		site.Care.HabitRetention = time.Duration(*days) * 24 * time.Hour
	}
	if site.Circuits, err = parseCircuits(keys.Circuits); err != nil {
		return nil, err
	}
	if err := r.addChargers(site, file.Name, &keys); err != nil {
		return nil, err
	}
	if err := r.addFleet(site, file.Name, &keys.Fleet); err != nil {
		return nil, err
	}
	if site.Notify, err = parseReceivers(keys.Notify); err != nil {
		return nil, err
	}
	if err := r.addStorage(site, file.Name, &keys); err != nil {
		return nil, err
	}
	if err := checkLinks(root, site); err != nil {
		return nil, err
	}
	if keys.LineVoltage == nil && usesAmps(site) {
		r.notef(file.Name, "line_voltage is left out, so %g V %s was assumed", site.LineVoltage, defaultsOf(site.Supply).measured)
	} else if site.LineVoltage == 230 && site.Supply.Lines() == 3 && usesNeutral(site) {
		r.notef(file.Name, "line %d: line_voltage is between lines; where a socket has 230 V it is usually 400", root.At("line_voltage").Line)
	}
	return &Site{Site: site, file: file.Name, buildingLoad: keys.BuildingLoad, solar: keys.Solar}, nil
}

func usesAmps(site *model.Site) bool {
	for _, circuit := range site.Circuits {
		if circuit.MaxAmps != model.Unlimited() {
			return true
		}
	}
	return len(site.Chargers) > 0
}

func usesNeutral(site *model.Site) bool {
	for _, charger := range site.Chargers {
		if charger.Wiring.Kind == model.ToNeutral {
			return true
		}
	}
	return false
}

// AddSeries reads the site's building load and solar power, which complete it.
func (r *Reader) AddSeries(site *Site) (err error) {
	if err = r.addPower(site, &site.BuildingKW, site.buildingLoad, series.Load); err != nil {
		return err
	}
	if describesArray(site.solar) {
		site.SolarArray, err = parseArray(site.solar)
	} else {
		err = r.addPower(site, &site.SolarKW, site.solar, series.Solar)
	}
	if doubt := site.SupplyDoubt(); doubt != "" {
		r.notef(site.file, "%s", doubt)
	}
	return err
}
