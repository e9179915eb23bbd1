package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/study/paper"
)

const (
	slot        = 15 * time.Minute
	largeWear   = 0.08
	smallWear   = 0.001
	lineVoltage = 400
)

// supply is a site's limit per vehicle. The paper's fleet needs about 0.45 kW each to be filled.
type supply struct {
	name   string
	kwEach float64
}

var loose, tight, overloaded = supply{"loose", 1}, supply{"tight", 0.5}, supply{"overloaded", 0.3}

// benchCase is one row of the table.
type benchCase struct {
	vehicles int
	supply   supply
	wear     float64
	// panels is 0 for a single limit on the total.
	panels int
	// file names sessions to read instead of drawing them.
	file string
}

func cases(sharedFolder string) []benchCase {
	var list []benchCase
	for _, size := range []struct{ vehicles, panels int }{{50, 0}, {700, 0}, {700, 28}, {10_000, 0}, {10_000, 400}} {
		if size.vehicles == 10_000 && size.panels == 0 {
			list = append(list, benchCase{size.vehicles, tight, largeWear, 0, sharedFolder + "/bench/fleet-10000.csv"})
		}
		for _, supply := range []supply{loose, tight, overloaded} {
			for _, wear := range []float64{largeWear, smallWear} {
				list = append(list, benchCase{size.vehicles, supply, wear, size.panels, ""})
			}
		}
	}
	for _, vehicles := range []int{100_000, 1_000_000} {
		list = append(list, benchCase{vehicles, tight, largeWear, 0, ""}, benchCase{vehicles, overloaded, smallWear, 0, ""})
	}
	return list
}

func (c *benchCase) String() string {
	fleet, limits := fmt.Sprint(c.vehicles), "one limit"
	if c.file != "" {
		fleet = "fleet-10000.csv"
	}
	if c.panels > 0 {
		limits = fmt.Sprint(c.panels, " panels")
	}
	return fmt.Sprintf("%s, %s, %s, σ %g", fleet, limits, c.supply.name, c.wear)
}

func (c *benchCase) build() ([]model.Session, *grid.Network, error) {
	sessions := paper.Fleet(c.vehicles, paper.Stay, 1)
	if c.file != "" {
		var err error
		if sessions, err = readSessions(c.file); err != nil {
			return nil, nil, err
		}
	}
	limitKW := c.supply.kwEach * float64(c.vehicles)
	if c.panels == 0 {
		network, err := grid.New(nil, limitKW)
		return sessions, network, err
	}
	network, err := grid.New(panelSite(sessions, c.panels, limitKW), model.Unlimited())
	return sessions, network, err
}

// panelSite gives each session a one-phase charger on a random line. The main circuit and each panel limit every
// line, and the panels could together draw half as much again as the main circuit allows.
func panelSite(sessions []model.Session, panels int, limitKW float64) *model.Site {
	amps := limitKW * 1000 / lineVoltage / math.Sqrt(3)
	site := &model.Site{LineVoltage: lineVoltage}
	addCircuit := func(id, parent string, amps float64) {
		site.Circuits = append(site.Circuits, model.Circuit{ID: id, Parent: parent, Rating: model.Rating{MaxAmps: amps, MaxKW: model.Unlimited()}})
	}
	addCircuit("main", "", amps)
	for panel := range panels {
		addCircuit(fmt.Sprint("panel-", panel), "main", 1.5*amps/float64(panels))
	}
	random := rand.New(rand.NewPCG(1, 1))
	for i := range sessions {
		sessions[i].Charger = fmt.Sprint("charger-", i)
		site.Chargers = append(site.Chargers, model.Charger{
			ID: sessions[i].Charger, Circuit: fmt.Sprint("panel-", i%panels), MaxAmps: 63, MaxKW: model.Unlimited(),
			Wiring: model.Wiring{Lines: [3]uint8{uint8(1 + random.IntN(3))}},
		})
	}
	return site
}

// threeLevelTariff has a cheap night and two dear stretches, on the clock of the paper's fleet.
func threeLevelTariff() *model.Tariff {
	rate := func(fromHour, toHour int, price float64) model.Rate {
		return model.Rate{When: model.Period{FromMinute: 60 * fromHour, ToMinute: 60 * toHour}, PricePerKWh: price}
	}
	return &model.Tariff{
		Zone:  time.FixedZone("CST", 8*60*60),
		Rates: []model.Rate{rate(22, 6, 0.3), rate(8, 11, 1.1), rate(18, 21, 1.1), rate(0, 0, 0.7)},
	}
}
