package config

import (
	"cmp"
	"strconv"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/column"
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
	Live             model.LiveSite  `yaml:",inline"`
}

type powerKeys struct {
	Reference reference `yaml:",inline"`
	KW        *float64  `yaml:"kw"`
	Scale     *float64  `yaml:"scale"`
}

// Site is a site whose series are still to be read, since their zone may come from the tariff.
type Site struct {
	*model.Site
	file                string
	buildingLoad, solar *yamldoc.Node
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
	usual := defaultsOf(keys.Supply)
	site := &model.Site{
		Name: source.Printable(keys.Name), Supply: keys.Supply, LineVoltage: valueOr(keys.LineVoltage, usual.lineVoltage),
		Care: model.Care{FirstKWh: keys.FirstKWh, DepartureMargin: keys.DepartureMargin}, Live: keys.Live,
	}
	site.Zone, err = parseZone(root, keys.Timezone)
	err = cmp.Or(err, root.Blame(keys.Live.Validate()),
		inRange(root, "line_voltage", keys.LineVoltage, 100, 50_000), checkVoltage(root, site),
		inRange(root, "first_kwh", &keys.FirstKWh, 0, model.MaxSessionEnergyKWh))
	if err != nil {
		return nil, err
	}
	if margin := keys.DepartureMargin; margin < 0 || margin > 24*time.Hour {
		return nil, root.At("departure_margin").Errorf("departure_margin is %v; it must be from 0 to 24h", margin)
	}
	if site.Circuits, err = parseCircuits(keys.Circuits); err != nil {
		return nil, err
	}
	if err := r.addChargers(site, file.Name, &keys); err != nil {
		return nil, err
	}
	if err := r.addStorage(site, file.Name, &keys); err != nil {
		return nil, err
	}
	if err := checkLinks(root, site); err != nil {
		return nil, err
	}
	if keys.LineVoltage == nil && usesAmps(site) {
		r.notef(file.Name, "line_voltage is left out, so %g V %s was assumed", usual.lineVoltage, usual.measured)
	} else if site.LineVoltage == 230 && site.Supply.Lines() == 3 && usesNeutral(site) {
		r.notef(file.Name, "line %d: line_voltage is between lines; where a socket has 230 V it is usually 400", root.At("line_voltage").Line)
	}
	return &Site{site, file.Name, keys.BuildingLoad, keys.Solar}, nil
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
	if site.BuildingKW, err = r.power(site, site.buildingLoad, series.Load); err != nil {
		return err
	}
	if describesArray(site.solar) {
		site.SolarArray, err = parseArray(site.solar)
	} else {
		site.SolarKW, err = r.power(site, site.solar, series.Solar)
	}
	if doubt := site.SupplyDoubt(); doubt != "" {
		r.notef(site.file, "%s", doubt)
	}
	return err
}

func (r *Reader) power(site *Site, node *yamldoc.Node, read func(*column.Frame) (*series.Series, error)) (model.Series, error) {
	if node == nil {
		return nil, nil
	}
	var keys powerKeys
	if node.IsScalar() {
		keys.Reference.File = node.Text
	} else if err := node.Decode(&keys); err != nil {
		return nil, err
	}
	if err := cmp.Or(inRange(node, "kw", keys.KW, 0, series.MaxLoadKW), inRange(node, "scale", keys.Scale, 0, 1e6)); err != nil {
		return nil, err
	}
	if _, err := strconv.ParseFloat(node.Text, 64); err == nil || (keys.KW == nil) == (keys.Reference.File == "") {
		return nil, node.Errorf("%s needs either a file or a constant power, like {kw: 12}", node.Key)
	}
	values := model.Series{{Start: time.Date(cell.FirstYear-1, 1, 1, 0, 0, 0, 0, time.UTC), End: time.Date(cell.LastYear+2, 1, 1, 0, 0, 0, 0, time.UTC)}}
	if keys.KW != nil {
		values[0].Value = *keys.KW
	} else {
		opts, err := keys.Reference.options(node, column.Load, r.Options, site.Zone)
		if err != nil {
			return nil, err
		}
		file, err := r.follow(site.file, node, keys.Reference.File, opts)
		if err != nil {
			return nil, err
		}
		frame, err := column.Open(file, opts)
		if err != nil {
			return nil, err
		}
		s, err := read(frame)
		if err != nil {
			return nil, err
		}
		values, r.Notes = s.Values, append(r.Notes, s.Messages()...)
	}
	for i := range values {
		values[i].Value *= valueOr(keys.Scale, 1)
	}
	return values, nil
}
