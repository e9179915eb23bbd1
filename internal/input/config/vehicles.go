package config

import (
	"cmp"
	"slices"

	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/vehicles"
	"github.com/evenwatt/evenwatt/internal/input/yamldoc"
	"github.com/evenwatt/evenwatt/internal/model"
)

// fleetKeys are the site's keys for the vehicles that it knows.
type fleetKeys struct {
	// Vehicles is a list, or names a table.
	Vehicles  *yamldoc.Node  `yaml:"vehicles"`
	Defaults  *yamldoc.Node  `yaml:"vehicle_defaults"`
	WhenShort model.Shortage `yaml:"when_short"`
}

type vehicleKeys struct {
	Entry   vehicles.Entry  `yaml:",inline"`
	Departs []*yamldoc.Node `yaml:"departs"`
}

type tripKeys struct {
	Trip vehicles.Trip `yaml:",inline"`
	Days *yamldoc.Node `yaml:"days"`
}

func (r *Reader) addFleet(site *model.Site, file string, keys *fleetKeys) error {
	site.WhenShort = keys.WhenShort
	switch {
	case keys.Vehicles == nil:
		return nil
	case !keys.Vehicles.IsList() && keys.Defaults != nil:
		return keys.Defaults.Errorf("vehicle_defaults fills in a list of vehicles, not a table; give the table those columns")
	case !keys.Vehicles.IsList():
		return r.readFleet(site, file, keys.Vehicles)
	case keys.Defaults != nil:
		if err := keys.Defaults.Decode(&vehicleKeys{}); err != nil {
			return err
		}
	}
	for _, own := range keys.Vehicles.Items {
		if err := own.Decode(&vehicleKeys{}); err != nil {
			return err
		}
		node := own.Over(keys.Defaults)
		vehicle, err := parseVehicle(node)
		if err != nil {
			return err
		}
		if err := cmp.Or(site.CheckBay(vehicle.Bay), site.Fleet.Add(vehicle)); err != nil {
			return node.Blame(err)
		}
	}
	if slices.ContainsFunc(site.Fleet.Vehicles, func(v model.Vehicle) bool { return len(v.Tags) == 0 && v.Bay.Charger == "" }) {
		r.notef(file, "some vehicles have neither tags nor a bay, so live control cannot tell when they are plugged in")
	}
	return nil
}

func parseVehicle(node *yamldoc.Node) (model.Vehicle, error) {
	var keys vehicleKeys
	if err := node.Decode(&keys); err != nil {
		return model.Vehicle{}, err
	}
	for _, line := range keys.Departs {
		var trip tripKeys
		if err := line.Decode(&trip); err != nil {
			return model.Vehicle{}, err
		}
		trip.Trip.Days = joined(trip.Days)
		if _, err := trip.Trip.Read(); err != nil {
			return model.Vehicle{}, line.Blame(err)
		}
		keys.Entry.Departs = append(keys.Entry.Departs, trip.Trip)
	}
	vehicle, err := keys.Entry.Vehicle()
	return vehicle, node.Blame(err)
}

func (r *Reader) readFleet(site *model.Site, from string, node *yamldoc.Node) error {
	var ref struct {
		File      string `yaml:"file"`
		Sheet     string `yaml:"sheet"`
		DateOrder string `yaml:"date_order"`
		Encoding  string `yaml:"encoding"`
	}
	if node.IsScalar() {
		ref.File = node.Text
	} else if err := node.Decode(&ref); err != nil || ref.File == "" {
		return node.Errorf("vehicles must be a list, with a dash before each, or a table like {file: fleet.xlsx, sheet: Buses}")
	}
	opts := source.Options{Encoding: cmp.Or(ref.Encoding, r.Options.Encoding), Layout: source.Layout{Sheet: ref.Sheet}, DateOrder: ref.DateOrder}
	if ref.DateOrder == "ydm" {
		return node.At("date_order").Errorf("date_order must be dmy, mdy or ymd for a table of vehicles")
	}
	if err := opts.Validate(); err != nil {
		return node.Wrap(err)
	}
	file, err := r.follow(from, node, ref.File, opts)
	if err != nil {
		return err
	}
	table, err := vehicles.Read(file, site, opts)
	if err == nil {
		site.Fleet, r.Notes = table.Fleet, append(r.Notes, table.Messages()...)
		site.Fleet.File = file.Name
	}
	return err
}
