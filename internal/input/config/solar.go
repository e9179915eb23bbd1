package config

import (
	"cmp"

	"github.com/evenwatt/evenwatt/internal/input/series"
	"github.com/evenwatt/evenwatt/internal/input/yamldoc"
	"github.com/evenwatt/evenwatt/internal/model"
)

type arrayKeys struct {
	KWp       float64  `yaml:"kwp"`
	Latitude  *float64 `yaml:"latitude"`
	Longitude *float64 `yaml:"longitude"`
	Tilt      *float64 `yaml:"tilt"`
	Azimuth   *float64 `yaml:"azimuth"`
	Yield     *float64 `yaml:"yearly_kwh_per_kwp"`
}

func describesArray(solar *yamldoc.Node) bool {
	return solar != nil && (solar.Get("kwp") != nil || solar.Get("latitude") != nil)
}

func parseArray(node *yamldoc.Node) (*model.SolarArray, error) {
	var keys arrayKeys
	if err := node.Decode(&keys); err != nil {
		return nil, err
	}
	if keys.Latitude == nil || node.Get("kwp") == nil {
		return nil, node.Errorf("solar needs both kwp and latitude, like {kwp: 50, latitude: 48}")
	}
	array := &model.SolarArray{
		KWp: keys.KWp, Latitude: *keys.Latitude, Longitude: keys.Longitude, Tilt: keys.Tilt, Azimuth: keys.Azimuth, YearlyKWhPerKWp: valueOr(keys.Yield, 0),
	}
	return array, cmp.Or(inRange(node, "kwp", &keys.KWp, 0, series.MaxLoadKW), inRange(node, "latitude", keys.Latitude, -90, 90),
		inRange(node, "longitude", keys.Longitude, -180, 180), inRange(node, "tilt", keys.Tilt, 0, 90),
		inRange(node, "azimuth", keys.Azimuth, 0, 360), inRange(node, "yearly_kwh_per_kwp", keys.Yield, 100, 3000))
}
