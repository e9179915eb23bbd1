// Package grid is a site's electrical model: how a vehicle's power loads each circuit and line. It offers an
// exact account (Ledger) and a linear one that lies just inside it (Rows).
package grid

import (
	"fmt"
	"math/cmplx"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

const lineCount = 3

// Network is a site compiled for quick accounting. It is read-only, and safe for concurrent use.
type Network struct {
	site *model.Site
	// circuits[0] is the total of the site, above every circuit of the site file.
	circuits     []circuit
	circuitIndex map[string]int
	// meteredCircuit carries the building load and solar power.
	meteredCircuit int
	routes         []route
	chargers       map[string]charger
	batteries      []Outlet
	rows           []Row
	terms          [][]Term
}

type circuit struct {
	model.Circuit
	parent int
	// skewed is set where a load between two lines of a three-phase supply flows through the circuit.
	skewed bool
}

// route is one way of loading the network. Vehicles that share one are alike to every limit.
type route struct {
	// path lists the circuits from the charger's up to the total.
	path []int
	// ampsPerKW is each line's current as a phasor against that line's own voltage.
	ampsPerKW [lineCount]complex128
}

type charger struct {
	*model.Charger
	// routeByPhases is indexed by the number of phases in use, less one.
	routeByPhases [lineCount]int
}

// Conditions are what a stretch of time brings beside the vehicles being scheduled.
type Conditions struct {
	From, To time.Time
	// BaseKW is the building load less solar power.
	BaseKW float64
	// BaseAmps is the same per line where it is measured; nil spreads BaseKW evenly.
	BaseAmps *[lineCount]float64
	// Panels holds the same for circuits below the grid connection, by id. Each entry includes those below it, as
	// BaseKW includes them all.
	Panels map[string]PanelLoad
	// Limits may list future ones too. Those that overlap [From, To) apply; a zero To means for ever.
	Limits model.Limits
	// Reserved is load that cannot be changed, such as a silent charger's.
	Reserved []Draw
	// Support is what batteries stand ready to discharge. It raises the limits of the circuits above them.
	Support []Draw
}

// PanelLoad is what a sub-panel feeds beside chargers.
type PanelLoad struct {
	KW float64
	// Amps is nil where KW is spread evenly.
	Amps *[lineCount]float64
}

// Draw is power through an outlet.
type Draw struct {
	Outlet Outlet
	KW     float64
	// Until is when the draw is expected to end, or zero. Only plans read it.
	Until time.Time
}

// New compiles a site. limitKW bounds the total at the grid connection, building load included; it may be
// model.Unlimited. A nil site has no circuits and no chargers.
func New(site *model.Site, limitKW float64) (*Network, error) {
	if site == nil {
		site = &model.Site{}
	}
	if !(limitKW >= 0) {
		return nil, fmt.Errorf("the limit is %g kW; it must be 0 or more", limitKW)
	}
	n := &Network{site: site, chargers: make(map[string]charger, len(site.Chargers))}
	n.circuits = []circuit{{Circuit: model.Circuit{Rating: model.Rating{MaxAmps: model.Unlimited(), MaxKW: limitKW}}, parent: -1}}
	index, err := n.addCircuits()
	if err != nil {
		return nil, err
	}
	n.circuitIndex = index
	if err := n.addChargers(index); err != nil {
		return nil, err
	}
	n.addRows()
	return n, nil
}

// Site returns the site that the network was compiled from, never nil.
func (n *Network) Site() *model.Site { return n.site }

// Expected returns the conditions that the site's own series give for [from, to).
func (n *Network) Expected(from, to time.Time) Conditions {
	return Conditions{From: from, To: to, BaseKW: n.site.BaseKW(from, to)}
}

func (n *Network) addCircuits() (map[string]int, error) {
	index := map[string]int{"": 0}
	for _, c := range n.site.Circuits {
		if _, taken := index[c.ID]; taken {
			return nil, fmt.Errorf("circuit id %q is empty or used twice", c.ID)
		}
		index[c.ID] = len(n.circuits)
		if c.Parent == "" && n.meteredCircuit == 0 {
			n.meteredCircuit = len(n.circuits)
		}
		n.circuits = append(n.circuits, circuit{Circuit: c})
	}
	for i := 1; i < len(n.circuits); i++ {
		c := &n.circuits[i]
		parent, known := index[c.Parent]
		if !known {
			return nil, fmt.Errorf("circuit %q has the unknown parent %q", c.ID, c.Parent)
		}
		c.parent = parent
	}
	for i := range n.circuits {
		if len(n.pathFrom(i)) > len(n.circuits) {
			return nil, fmt.Errorf("circuit %q is fed by a cycle of circuits", n.circuits[i].ID)
		}
	}
	return index, nil
}

// pathFrom gives up one step after it has proved a cycle.
func (n *Network) pathFrom(start int) []int {
	var path []int
	for c := start; c >= 0 && len(path) <= len(n.circuits); c = n.circuits[c].parent {
		path = append(path, c)
	}
	return path
}

func (n *Network) addChargers(circuitIndex map[string]int) error {
	if len(n.site.Circuits)+len(n.site.Chargers) > 0 && !(n.site.LineVoltage > 0) {
		return fmt.Errorf("line voltage is %g V; it must be above 0", n.site.LineVoltage)
	}
	type routeKey struct {
		circuit   int
		ampsPerKW [lineCount]complex128
	}
	known := map[routeKey]int{}
	routeOf := func(circuit int, wiring model.Wiring, phases int) int {
		key := routeKey{circuit, n.lineAmpsPerKW(wiring, phases)}
		if _, seen := known[key]; !seen {
			known[key] = len(n.routes)
			n.routes = append(n.routes, route{n.pathFrom(circuit), key.ampsPerKW})
		}
		return known[key]
	}
	if len(n.site.Chargers) == 0 {
		routeOf(n.meteredCircuit, model.Wiring{Kind: model.DC}, lineCount)
	}
	for i := range n.site.Chargers {
		c := charger{Charger: &n.site.Chargers[i]}
		circuit, found := circuitIndex[c.Circuit]
		if !found {
			return fmt.Errorf("charger %q is on the unknown circuit %q", c.ID, c.Circuit)
		}
		if circuit == 0 {
			circuit = n.meteredCircuit
		}
		if _, taken := n.chargers[c.ID]; taken {
			return fmt.Errorf("charger id %q is used twice", c.ID)
		}
		if c.Wiring.Kind != model.DC && c.Wiring.Lines[0] == 0 {
			return fmt.Errorf("charger %q has no wiring", c.ID)
		}
		if err := n.site.Supply.CheckWiring(c.Wiring); err != nil {
			return fmt.Errorf("charger %q: %w", c.ID, err)
		}
		for used := range c.routeByPhases {
			c.routeByPhases[used] = routeOf(circuit, c.Wiring, min(used+1, c.Wiring.Phases()))
		}
		for _, above := range n.routes[c.routeByPhases[0]].path {
			n.circuits[above].skewed = n.circuits[above].skewed || c.Wiring.Kind == model.BetweenLines && n.site.Supply != model.SplitPhase
		}
		n.chargers[c.ID] = c
	}
	return n.addBatteries(func(circuit int) int { return routeOf(circuit, model.Wiring{Kind: model.DC}, lineCount) })
}

func (n *Network) lineAmpsPerKW(wiring model.Wiring, phases int) (amps [lineCount]complex128) {
	if n.site.LineVoltage == 0 {
		return amps
	}
	switch wiring.Kind {
	case model.DC:
		for line := range n.site.Supply.Lines() {
			amps[line] = complex(1/n.site.BalancedKWPerAmp(), 0)
		}
	case model.BetweenLines:
		if n.site.Supply == model.SplitPhase {
			// The legs are in opposite phase, so the current is in phase with the voltage of each.
			each := complex(1/n.site.KWPerAmp(wiring.Kind, 1), 0)
			return [lineCount]complex128{each, each}
		}
		// The voltage between two lines leads the first of them by 30° and lags the next by as much.
		first, next := wiring.Lines[0]-1, wiring.Lines[1]-1
		if (first+1)%lineCount != next {
			first, next = next, first
		}
		amps[first] = cmplx.Rect(1/n.site.KWPerAmp(wiring.Kind, 1), lineToLineAngle)
		amps[next] = cmplx.Conj(amps[first])
	case model.ToNeutral:
		for _, line := range wiring.Lines[:phases] {
			amps[line-1] = complex(1/n.site.KWPerAmp(wiring.Kind, phases), 0)
		}
	}
	return amps
}

// rating is what a circuit may carry under the conditions.
func (n *Network) rating(circuit int, c *Conditions) model.Rating {
	return n.inForce(circuit, n.ownRating(circuit, c), c)
}

// ownRating is the one that the site gives a circuit.
func (n *Network) ownRating(circuit int, c *Conditions) model.Rating {
	if len(n.circuits[circuit].Timed) > 0 {
		return n.circuits[circuit].LowestRating(n.site.Local(c.From), n.site.Local(c.To))
	}
	return n.circuits[circuit].Rating
}

// inForce applies the conditions' limits and support to a circuit's own rating.
func (n *Network) inForce(circuit int, rating model.Rating, c *Conditions) model.Rating {
	if len(c.Limits) > 0 {
		if limit, kw := n.tightest(circuit, c); limit != nil {
			rating.MaxKW = min(rating.MaxKW, kw)
		}
	}
	if len(c.Support) > 0 {
		return n.supported(circuit, rating, c)
	}
	return rating
}

// tightest returns the listed limit that leaves a circuit least, or nil, and its bound on the circuit's whole load.
func (n *Network) tightest(circuit int, c *Conditions) (limit *model.Limit, kw float64) {
	baseKW := n.otherLoad(circuit, c).KW
	if limit = c.Limits.Tightest(n.circuits[circuit].ID, c.From, c.To, baseKW); limit == nil {
		return nil, 0
	}
	return limit, limit.TotalKW(baseKW)
}

// ListedLimit returns the entry of c.Limits that sets the bound at a bottleneck, or nil where the site's own rating does.
func (n *Network) ListedLimit(at model.Bottleneck, c *Conditions) *model.Limit {
	circuit, known := n.circuitIndex[at.Circuit]
	if !known || at.Line != 0 {
		return nil
	}
	if limit, kw := n.tightest(circuit, c); limit != nil && kw <= n.ownRating(circuit, c).MaxKW {
		return limit
	}
	return nil
}

// base is the building's net load on a circuit. Surplus solar current earns no credit beside line-to-line
// loads: it lies 30° off theirs, so one vehicle stopping could raise the current that the others leave.
func (n *Network) base(circuit int, c *Conditions) (kw float64, amps [lineCount]float64) {
	kw, amps = n.signedBase(circuit, c)
	if n.circuits[circuit].skewed {
		for line := range amps {
			amps[line] = max(amps[line], 0)
		}
	}
	return kw, amps
}

func (n *Network) signedBase(circuit int, c *Conditions) (kw float64, amps [lineCount]float64) {
	load := n.otherLoad(circuit, c)
	if load == (PanelLoad{}) {
		return 0, amps
	}
	for line := range n.site.Supply.Lines() {
		if load.Amps != nil {
			amps[line] = load.Amps[line]
		} else if n.site.LineVoltage > 0 {
			amps[line] = load.KW / n.site.BalancedKWPerAmp()
		}
	}
	return load.KW, amps
}

func (n *Network) otherLoad(circuit int, c *Conditions) PanelLoad {
	if circuit == 0 || circuit == n.meteredCircuit {
		return PanelLoad{c.BaseKW, c.BaseAmps}
	}
	return c.Panels[n.circuits[circuit].ID]
}
