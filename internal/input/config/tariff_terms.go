package config

import (
	"cmp"
	"slices"

	"github.com/evenwatt/evenwatt/internal/input/holiday"
	"github.com/evenwatt/evenwatt/internal/input/yamldoc"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	maxTiers         = 50
	maxHolidays      = 1000
	maxThreshold     = 1e12
	maxLookBack      = 60
	usualLookBack    = 11
	kwhThresholdKeys = "above_kwh, above_kwh_per_day or above_kwh_per_kw"
)

type energyTierKeys struct {
	AboveKWh       *float64 `yaml:"above_kwh"`
	AboveKWhPerDay *float64 `yaml:"above_kwh_per_day"`
	AboveKWhPerKW  *float64 `yaml:"above_kwh_per_kw"`
	Price          *float64 `yaml:"price"`
}

type demandTierKeys struct {
	AboveKW *float64 `yaml:"above_kw"`
	Price   *float64 `yaml:"price"`
}

type ratchetKeys struct {
	Percent        *float64      `yaml:"percent"`
	LookBackMonths *int          `yaml:"look_back_months"`
	Months         *yamldoc.Node `yaml:"months"`
}

func energyTier(node *yamldoc.Node) (model.Tier, error) {
	var keys energyTierKeys
	if err := node.Decode(&keys); err != nil {
		return model.Tier{}, err
	}
	above := cmp.Or(keys.AboveKWh, keys.AboveKWhPerDay, keys.AboveKWhPerKW)
	if above == nil || keys.Price == nil || above != cmp.Or(keys.AboveKWhPerKW, keys.AboveKWhPerDay, keys.AboveKWh) {
		return model.Tier{}, node.Errorf("a tier needs a price, and one of %s", kwhThresholdKeys)
	}
	tier := model.Tier{Above: *above, PerDay: keys.AboveKWhPerDay != nil, PerKW: keys.AboveKWhPerKW != nil, Price: *keys.Price}
	return tier, inRange(node, "price", keys.Price, -maxMoney, maxMoney)
}

func demandTier(node *yamldoc.Node) (model.Tier, error) {
	var keys demandTierKeys
	if err := node.Decode(&keys); err != nil {
		return model.Tier{}, err
	}
	if keys.AboveKW == nil || keys.Price == nil {
		return model.Tier{}, node.Errorf("a tier needs above_kw and a price")
	}
	return model.Tier{Above: *keys.AboveKW, Price: *keys.Price}, inRange(node, "price", keys.Price, 0, maxMoney)
}

func parseTiers(nodes []*yamldoc.Node, parse func(*yamldoc.Node) (model.Tier, error)) ([]model.Tier, error) {
	var tiers []model.Tier
	var last model.Tier
	for i, node := range nodes {
		tier, err := parse(node)
		switch {
		case err != nil:
			return nil, err
		case i == maxTiers:
			return nil, node.Errorf("there are more than the limit of %d tiers", maxTiers)
		case !(tier.Above > 0 && tier.Above <= maxThreshold):
			return nil, node.Errorf("this tier begins above %g; that must be above 0 and at most %g", tier.Above, maxThreshold)
		case tier.PerDay == last.PerDay && tier.PerKW == last.PerKW && tier.Above <= last.Above:
			return nil, node.Errorf("this tier begins above %g, and the one before above %g; list them from the lowest up", tier.Above, last.Above)
		}
		tiers, last = append(tiers, tier), tier
	}
	return tiers, nil
}

// tieredCharge takes tiers that cost nothing as an allowance, so that plans see the first price that is paid.
func tieredCharge(name string, pricePerKW float64, tiers []model.Tier) model.DemandCharge {
	charge := model.DemandCharge{Name: name, PricePerKW: pricePerKW, Tiers: tiers}
	for charge.PricePerKW == 0 && len(charge.Tiers) > 0 {
		charge.FreeKW, charge.PricePerKW, charge.Tiers = charge.Tiers[0].Above, charge.Tiers[0].Price, charge.Tiers[1:]
	}
	return charge
}

func parseRatchet(node *yamldoc.Node) (*model.Ratchet, error) {
	var keys ratchetKeys
	if err := node.Decode(&keys); err != nil {
		return nil, err
	}
	ratchet := &model.Ratchet{LookBackMonths: *cmp.Or(keys.LookBackMonths, new(usualLookBack))}
	if keys.Percent == nil {
		return nil, node.Errorf("a ratchet needs a percent, like {percent: 80, look_back_months: 11}")
	}
	for month := range ratchet.Shares {
		ratchet.Shares[month] = *keys.Percent / 100
	}
	months, err := (&periodKeys{Months: keys.Months}).period()
	ratchet.Months = months.Months
	return ratchet, cmp.Or(err, inRange(node, "percent", keys.Percent, 1, 100),
		inRange(node, "look_back_months", new(float64(ratchet.LookBackMonths)), 1, maxLookBack))
}

func addRatchet(tariff *model.Tariff, node *yamldoc.Node) error {
	if node == nil {
		return nil
	}
	if len(tariff.DemandCharges) == 0 {
		return node.Errorf("a ratchet needs a demand charge")
	}
	ratchet, err := parseRatchet(node)
	setRatchet(tariff, ratchet)
	return err
}

// setRatchet puts a ratchet on the charges that count all hours, or on all charges where there are none such.
func setRatchet(tariff *model.Tariff, ratchet *model.Ratchet) {
	hasFlat := slices.ContainsFunc(tariff.DemandCharges, func(d model.DemandCharge) bool { return d.AllHours() })
	for i := range tariff.DemandCharges {
		if charge := &tariff.DemandCharges[i]; charge.AllHours() || !hasFlat {
			charge.Ratchet = ratchet
		}
	}
}

// addHolidays makes the listed days count as Sundays in all of a tariff's periods.
func addHolidays(tariff *model.Tariff, list *yamldoc.Node) error {
	if list == nil {
		return nil
	}
	entries := []*yamldoc.Node{list}
	if list.IsList() {
		entries = list.Items
	}
	if len(entries) > maxHolidays {
		return list.Errorf("there are more than the limit of %d holidays", maxHolidays)
	}
	days := &model.Holidays{}
	for _, entry := range entries {
		if err := holiday.Add(days, entry.Text); err != nil {
			return entry.Wrap(err)
		}
	}
	tariff.SetHolidays(days)
	return nil
}
