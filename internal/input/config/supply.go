package config

import (
	"cmp"
	"slices"

	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/yamldoc"
	"github.com/evenwatt/evenwatt/internal/model"
)

// supplyDefaults is what a site file may leave out.
type supplyDefaults struct {
	// measured says between what the voltage lies.
	measured string
	wiring   model.Wiring
}

func defaultsOf(supply model.Supply) supplyDefaults {
	switch supply {
	case model.SplitPhase:
		return supplyDefaults{"between lines", model.Wiring{Kind: model.BetweenLines, Lines: [3]uint8{1, 2}}}
	case model.SinglePhase:
		return supplyDefaults{"from line to neutral", model.Wiring{Lines: [3]uint8{1}}}
	}
	return supplyDefaults{"between lines", model.Wiring{Lines: [3]uint8{1, 2, 3}}}
}

func checkVoltage(root *yamldoc.Node, site *model.Site) error {
	if err := site.Supply.CheckVoltage(site.LineVoltage); err != nil {
		return root.At("line_voltage").Errorf("line_voltage %v", err)
	}
	return nil
}

// sharedKeys limit all of a charger's outlets together, as a DC cabinet or a twin wall box on one cable does.
type sharedKeys struct {
	KW   *float64 `yaml:"shared_kw"`
	Amps *float64 `yaml:"shared_amps"`
}

// addSharedLimit gives a charger with such a limit a circuit of its own, so that planning, the safety rule and the
// pages treat it like any other limit.
func addSharedLimit(site *model.Site, charger *model.Charger, node *yamldoc.Node) error {
	var all chargerKeys
	if err := node.Decode(&all); err != nil || all.Shared == (sharedKeys{}) {
		return err
	}
	keys := all.Shared
	if err := cmp.Or(inRange(node, "shared_kw", keys.KW, 0, maxKW), inRange(node, "shared_amps", keys.Amps, 0, maxAmps)); err != nil {
		return err
	}
	if len(site.Circuits) == 0 {
		// The first circuit carries the building's load, which a charger's own must not.
		site.Circuits = []model.Circuit{{ID: "grid", Rating: unlimited}}
	}
	root := slices.IndexFunc(site.Circuits, func(c model.Circuit) bool { return c.Parent == "" })
	own := model.Circuit{
		ID: charger.ID + " (shared)", Parent: cmp.Or(charger.Circuit, site.Circuits[root].ID),
		Rating: model.Rating{MaxAmps: valueOr(keys.Amps, model.Unlimited()), MaxKW: valueOr(keys.KW, model.Unlimited())},
	}
	if slices.ContainsFunc(site.Circuits, func(c model.Circuit) bool { return c.ID == own.ID }) {
		return node.Errorf("the circuit id %s is needed for this charger's shared limit; rename that circuit", source.Quote(own.ID))
	}
	site.Circuits, charger.Circuit = append(site.Circuits, own), own.ID
	return nil
}
