package config

import (
	"cmp"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/yamldoc"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	maxAmps, maxKW = 1e6, 1e7
	// maxCircuitDepth is several times that of any real installation.
	maxCircuitDepth = 32
	maxTimedLimits  = 200
	maxIDBytes      = 200
)

type ratingKeys struct {
	MaxAmps *float64 `yaml:"max_amps"`
	MaxKW   *float64 `yaml:"max_kw"`
}

// rating takes what the keys leave out from base.
func (k ratingKeys) rating(in *yamldoc.Node, base model.Rating) (model.Rating, error) {
	return model.Rating{MaxAmps: valueOr(k.MaxAmps, base.MaxAmps), MaxKW: valueOr(k.MaxKW, base.MaxKW)},
		cmp.Or(inRange(in, "max_amps", k.MaxAmps, 0, maxAmps), inRange(in, "max_kw", k.MaxKW, 0, maxKW), blankLimit(in))
}

// blankLimit refuses a limit whose value was forgotten, which would otherwise be no limit.
func blankLimit(in *yamldoc.Node) error {
	for _, key := range []string{"max_amps", "max_kw", "shared_amps", "shared_kw"} {
		if in.At(key) != in && in.Get(key) == nil {
			return in.At(key).Errorf("%s has no value; give one, or leave the key out for no limit", key)
		}
	}
	return nil
}

type circuitKeys struct {
	ID     string          `yaml:"id"`
	Parent string          `yaml:"parent"`
	Rating ratingKeys      `yaml:",inline"`
	Limits []*yamldoc.Node `yaml:"limits"`
}

type limitKeys struct {
	When   periodKeys `yaml:",inline"`
	Rating ratingKeys `yaml:",inline"`
}

var unlimited = model.Rating{MaxAmps: model.Unlimited(), MaxKW: model.Unlimited()}

// checkIDs refuses unknown keys, and then ids that are missing or used twice, before any other fault of a list.
func checkIDs(what string, nodes []*yamldoc.Node, keys any) error {
	lines := map[string]int{}
	for _, node := range nodes {
		if err := node.Decode(keys); err != nil {
			return err
		}
		id := node.Get("id")
		if id == nil || strings.TrimSpace(id.Text) == "" {
			return node.Errorf("this %s has no id", what)
		}
		if len(id.Text) > maxIDBytes || source.Printable(id.Text) != id.Text {
			return id.Errorf("an id may have %d bytes and no control characters", maxIDBytes)
		}
		if line, taken := lines[id.Text]; taken {
			return id.Errorf("duplicate %s id %s; it is already on line %d", what, source.Quote(id.Text), line)
		}
		lines[id.Text] = id.Line
	}
	return nil
}

func parseCircuits(nodes []*yamldoc.Node) ([]model.Circuit, error) {
	if err := checkIDs("circuit", nodes, &circuitKeys{}); err != nil {
		return nil, err
	}
	var circuits []model.Circuit
	for _, node := range nodes {
		circuit, err := parseCircuit(node)
		if err != nil {
			return nil, err
		}
		circuits = append(circuits, circuit)
	}
	return circuits, checkTree(circuits, nodes)
}

func parseCircuit(node *yamldoc.Node) (circuit model.Circuit, err error) {
	var keys circuitKeys
	if err := node.Decode(&keys); err != nil {
		return circuit, err
	}
	circuit.ID, circuit.Parent = keys.ID, keys.Parent
	if circuit.Rating, err = keys.Rating.rating(node, unlimited); err != nil {
		return circuit, err
	}
	if len(keys.Limits) > maxTimedLimits {
		return circuit, node.At("limits").Errorf("a circuit may have %d limits", maxTimedLimits)
	}
	for _, entry := range keys.Limits {
		var limit limitKeys
		if err := entry.Decode(&limit); err != nil {
			return circuit, err
		}
		if limit.Rating == (ratingKeys{}) {
			return circuit, entry.Errorf("this limit needs max_amps or max_kw")
		}
		when, whenErr := limit.When.period()
		rating, ratingErr := limit.Rating.rating(entry, circuit.Rating)
		if err := cmp.Or(whenErr, ratingErr); err != nil {
			return circuit, err
		}
		circuit.Timed = append(circuit.Timed, model.TimedRating{When: when, Rating: rating})
	}
	return circuit, nil
}

func listCircuits(circuits []model.Circuit) string {
	var names []string
	for _, circuit := range circuits {
		names = append(names, circuit.ID)
	}
	return "the circuits are " + cmp.Or(source.QuoteAll(names), "none")
}

func checkTree(circuits []model.Circuit, nodes []*yamldoc.Node) error {
	parents := make(map[string]string, len(circuits))
	for _, circuit := range circuits {
		parents[circuit.ID] = circuit.Parent
	}
	for i, circuit := range circuits {
		if _, known := parents[circuit.Parent]; !known && circuit.Parent != "" {
			return nodes[i].At("parent").Errorf("circuit %s has the unknown parent %s; %s", source.Quote(circuit.ID), source.Quote(circuit.Parent), listCircuits(circuits))
		}
	}
	var tooDeep error
	for i, circuit := range circuits {
		path := []string{circuit.ID}
		for above := circuit.Parent; above != "" && len(path) <= maxCircuitDepth; above = parents[above] {
			if path = append(path, above); above == circuit.ID {
				return nodes[i].At("parent").Errorf("the circuits form a cycle: %s", strings.Join(path, " → "))
			}
		}
		// A circuit below a cycle also looks endless, and the cycle is the better message.
		if len(path) > maxCircuitDepth && tooDeep == nil {
			tooDeep = nodes[i].At("parent").Errorf("circuit %s is more than %d levels below the grid connection, or on a cycle", source.Quote(circuit.ID), maxCircuitDepth)
		}
	}
	return tooDeep
}
