package config

import (
	"cmp"
	"math"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/yamldoc"
	"github.com/evenwatt/evenwatt/internal/model"
)

// IEC 61851 and SAE J1772 cannot signal less than 6 A.
const (
	defaultMinAmps  = 6
	defaultStepAmps = 1
	maxConnectors   = 100
)

type chargerKeys struct {
	ID         string            `yaml:"id"`
	Circuit    string            `yaml:"circuit"`
	Wiring     *yamldoc.Node     `yaml:"wiring"`
	Rating     ratingKeys        `yaml:",inline"`
	Shared     sharedKeys        `yaml:",inline"`
	MinAmps    *float64          `yaml:"min_amps"`
	StepAmps   *float64          `yaml:"step_amps"`
	Connectors *int              `yaml:"connectors"`
	Backend    *yamldoc.Node     `yaml:"backend"`
	NeverPause bool              `yaml:"never_pause"`
	Live       model.LiveCharger `yaml:",inline"`
}

func (r *Reader) addChargers(site *model.Site, file string, keys *siteKeys) error {
	if defaults := keys.ChargerDefaults; defaults != nil {
		if err := defaults.Decode(&chargerKeys{}); err != nil {
			return err
		}
		if id := defaults.Get("id"); id != nil {
			return id.Errorf("charger_defaults cannot have an id")
		}
	}
	circuits, roots := map[string]bool{"": true}, 0
	for _, circuit := range site.Circuits {
		if circuits[circuit.ID] = true; circuit.Parent == "" {
			roots++
		}
	}
	if err := checkIDs("charger", keys.Chargers, &chargerKeys{}); err != nil {
		return err
	}
	var unwired source.Skip
	for _, own := range keys.Chargers {
		node := own.Over(keys.ChargerDefaults)
		charger, err := parseCharger(site, own, node)
		if err == nil {
			charger.Live.Backend, err = parseBackend(file, own, keys.ChargerDefaults)
		}
		switch {
		case err != nil:
			return err
		case !circuits[charger.Circuit]:
			return node.At("circuit").Errorf("charger %s is on the unknown circuit %s; %s", source.Quote(charger.ID), source.Quote(charger.Circuit), listCircuits(site.Circuits))
		case charger.Circuit == "" && roots > 1:
			return node.Errorf("charger %s needs a circuit, since %d circuits have no parent", source.Quote(charger.ID), roots)
		case node.Get("wiring") == nil:
			unwired.Add(own.Line)
		}
		if err := addSharedLimit(site, &charger, node); err != nil {
			return err
		}
		site.Chargers = append(site.Chargers, charger)
	}
	if unwired.Count > 0 && site.Supply != model.SinglePhase {
		r.notef(file, "%s: wiring is left out, so %s was assumed", unwired.Where(), defaultsOf(site.Supply).wiring)
	}
	return nil
}

// parseCharger reads a charger's own keys with the defaults filled in.
func parseCharger(site *model.Site, own, node *yamldoc.Node) (model.Charger, error) {
	var keys chargerKeys
	if err := node.Decode(&keys); err != nil {
		return model.Charger{}, err
	}
	wiring, wiringErr := parseWiring(keys.Wiring, site.Supply)
	rating, ratingErr := keys.Rating.rating(node, unlimited)
	c := model.Charger{
		ID: keys.ID, Circuit: keys.Circuit, Wiring: wiring, MaxKW: rating.MaxKW, Connectors: 1, NeverPause: keys.NeverPause, Live: keys.Live,
	}
	err := cmp.Or(wiringErr, ratingErr, node.Blame(keys.Live.Validate()),
		inRange(node, "min_amps", keys.MinAmps, 0, maxAmps), inRange(node, "step_amps", keys.StepAmps, 0, maxAmps))
	if err != nil {
		return c, err
	}
	if keys.Connectors != nil {
		if c.Connectors = *keys.Connectors; c.Connectors < 1 || c.Connectors > maxConnectors {
			return c, node.At("connectors").Errorf("connectors is %d; it must be from 1 to %d", c.Connectors, maxConnectors)
		}
	}
	if wiring.Kind == model.DC {
		if keys.Rating.MaxKW == nil && keys.Shared.KW == nil {
			return c, own.Errorf("the dc charger %s needs max_kw", source.Quote(c.ID))
		}
		c.MaxKW = min(c.MaxKW, valueOr(keys.Shared.KW, c.MaxKW))
		return c, nil
	}
	c.MinAmps, c.MaxAmps, c.StepAmps = valueOr(keys.MinAmps, defaultMinAmps), rating.MaxAmps, valueOr(keys.StepAmps, defaultStepAmps)
	kWPerAmp := site.KWPerAmp(wiring.Kind, wiring.Phases())
	if keys.Rating.MaxAmps == nil {
		// Ratings in kW are rounded: an 11 kW charger gives a one-phase vehicle 16 A.
		c.MaxAmps = math.Round(c.MaxKW / kWPerAmp)
	}
	// Of two keys that clash, the charger's own is the likelier fault.
	at := cmp.Or(own.Get("min_amps"), own.Get("max_amps"), own.Get("max_kw"), node.Get("min_amps"), node.At("max_amps"))
	switch {
	case keys.Rating == (ratingKeys{}):
		return c, own.Errorf("charger %s needs max_amps", source.Quote(c.ID))
	case c.MinAmps > c.MaxAmps && (c.MaxAmps > 0 || keys.MinAmps != nil):
		return c, at.Errorf("charger %s has min_amps %g above its max_amps %g", source.Quote(c.ID), c.MinAmps, c.MaxAmps)
	case c.MaxKW > 0 && c.MinAmps*kWPerAmp > c.MaxKW:
		return c, at.Errorf("charger %s has min_amps %g, which is %.3g kW and above its max_kw %g", source.Quote(c.ID), c.MinAmps, c.MinAmps*kWPerAmp, c.MaxKW)
	}
	c.MinAmps = min(c.MinAmps, c.MaxAmps)
	return c, nil
}

func parseWiring(node *yamldoc.Node, supply model.Supply) (model.Wiring, error) {
	if node == nil {
		return defaultsOf(supply).wiring, nil
	}
	lines := []string{node.Text}
	if node.IsList() {
		lines = nil
		for _, item := range node.Items {
			lines = append(lines, item.Text)
		}
	}
	text := strings.Join(lines, ",")
	wiring, err := model.ParseWiring(text[:min(len(text), 60)])
	return wiring, node.Wrap(cmp.Or(err, supply.CheckWiring(wiring)))
}
