package config

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/series"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/yamldoc"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// maxRates allows a price for each hour of weekdays and weekends in every month.
	maxRates         = 600
	maxDemandCharges = 100
	maxMoney         = series.MaxPricePerKWh
)

type tariffKeys struct {
	// Name is for people.
	Name          string          `yaml:"name"`
	Currency      string          `yaml:"currency"`
	Timezone      string          `yaml:"timezone"`
	Rates         []*yamldoc.Node `yaml:"rates"`
	Prices        *yamldoc.Node   `yaml:"prices"`
	Surcharge     float64         `yaml:"surcharge"`
	TaxPercent    float64         `yaml:"tax_percent"`
	ExportPrice   float64         `yaml:"export_price"`
	DemandCharge  float64         `yaml:"demand_charge"`
	DemandCharges []*yamldoc.Node `yaml:"demand_charges"`
	Ratchet       *yamldoc.Node   `yaml:"ratchet"`
	Holidays      *yamldoc.Node   `yaml:"holidays"`
	URDB          string          `yaml:"urdb"`
}

type rateKeys struct {
	When  periodKeys      `yaml:",inline"`
	Name  string          `yaml:"name"`
	Price *float64        `yaml:"price"`
	Tiers []*yamldoc.Node `yaml:"tiers"`
}

// Tariff reads a tariff file, a URDB tariff or a series of prices. Its Zone is nil where the file names none.
func (r *Reader) Tariff(file *source.File) (*model.Tariff, error) {
	switch {
	case IsSite(file):
		return nil, source.Errorf(file.Name, 0, "this is a site file, not a tariff")
	case isURDB(file):
		return r.urdbTariff(file)
	case IsTariff(file):
		return r.yamlTariff(file)
	}
	tariff := &model.Tariff{}
	return tariff, r.addPrices(tariff, file, r.Options)
}

func (r *Reader) yamlTariff(file *source.File) (*model.Tariff, error) {
	root, err := yamldoc.Parse(file)
	if err != nil {
		return nil, err
	}
	var keys tariffKeys
	if err := root.Decode(&keys); err != nil {
		return nil, err
	}
	r.Notes = append(r.Notes, (&source.Reading{File: file.Name, Notes: file.Notes}).Messages()...)
	tariff := &model.Tariff{
		Currency: source.Printable(keys.Currency), SurchargePerKWh: keys.Surcharge, TaxShare: keys.TaxPercent / 100, ExportPerKWh: keys.ExportPrice,
	}
	tariff.Zone, err = parseZone(root, keys.Timezone)
	err = cmp.Or(err,
		inRange(root, "surcharge", &keys.Surcharge, -maxMoney, maxMoney),
		inRange(root, "tax_percent", &keys.TaxPercent, 0, 100),
		inRange(root, "export_price", &keys.ExportPrice, -maxMoney, maxMoney),
		inRange(root, "demand_charge", &keys.DemandCharge, 0, maxMoney))
	if err != nil {
		return nil, err
	}
	if keys.TaxPercent > 0 && keys.TaxPercent < 1 {
		r.notef(file.Name, "line %d: tax_percent is under 1%%; for %.4g%% write %[2].4g", root.At("tax_percent").Line, 100*keys.TaxPercent)
	}
	if tariff.DemandCharges, err = demandCharges(&keys); err != nil {
		return nil, err
	}
	if err := r.addEnergyPrices(tariff, file.Name, root, &keys); err != nil {
		return nil, err
	}
	return tariff, cmp.Or(addRatchet(tariff, keys.Ratchet), addHolidays(tariff, keys.Holidays))
}

func (r *Reader) addEnergyPrices(tariff *model.Tariff, file string, root *yamldoc.Node, keys *tariffKeys) (err error) {
	switch {
	case keys.URDB != "" && (keys.Prices != nil || len(keys.Rates)+len(tariff.DemandCharges) > 0):
		return root.At("urdb").Errorf("urdb brings its own rates and demand charges; leave the others out")
	case keys.URDB != "":
		return r.followURDB(tariff, file, root.At("urdb"))
	case keys.Prices != nil && len(keys.Rates) > 0:
		return keys.Prices.Errorf("a tariff has either rates or prices, not both")
	case keys.Prices != nil:
		return r.followPrices(tariff, file, keys.Prices)
	case len(keys.Rates) == 0:
		return root.At("rates").Errorf("a tariff needs rates, or prices from a file or URL")
	}
	tariff.Rates, err = r.rates(file, root.At("rates"))
	return err
}

func (r *Reader) followURDB(tariff *model.Tariff, from string, node *yamldoc.Node) error {
	file, err := r.follow(from, node, node.Text, r.Options)
	if err != nil {
		return err
	}
	if !isURDB(file) {
		return node.Errorf("%s is not a URDB tariff in JSON", source.Quote(node.Text))
	}
	read, err := r.urdbTariff(file)
	if err == nil {
		tariff.Rates, tariff.DemandCharges, tariff.Currency = read.Rates, read.DemandCharges, cmp.Or(tariff.Currency, read.Currency)
	}
	return err
}

func parseRate(node *yamldoc.Node, least float64) (rateKeys, model.Period, error) {
	var keys rateKeys
	if err := node.Decode(&keys); err != nil {
		return keys, model.Period{}, err
	}
	if keys.Price == nil {
		return keys, model.Period{}, node.Errorf("this entry of %s has no price", node.Key)
	}
	period, err := keys.When.period()
	return keys, period, cmp.Or(err, inRange(node, "price", keys.Price, least, maxMoney))
}

func (r *Reader) rates(file string, list *yamldoc.Node) ([]model.Rate, error) {
	if len(list.Items) > maxRates {
		return nil, list.Errorf("there are more than the limit of %d rates; give a series as prices instead", maxRates)
	}
	rates, periods := make([]model.Rate, len(list.Items)), make([]model.Period, len(list.Items))
	for i, node := range list.Items {
		keys, period, err := parseRate(node, -maxMoney)
		if err != nil {
			return nil, err
		}
		tiers, err := parseTiers(keys.Tiers, energyTier)
		if err != nil {
			return nil, err
		}
		rates[i], periods[i] = model.Rate{When: period, PricePerKWh: *keys.Price, Tiers: tiers}, period
	}
	var err error
	used := make([]bool, len(rates))
	firstMatches(periods, func(at time.Time, index int) {
		if index >= 0 {
			used[index] = true
		} else if err == nil {
			err = list.Errorf("no rate covers %s; end the list with a rate that has only a price", at.Format("15:04 on a Monday in January"))
		}
	})
	for i, node := range list.Items {
		if !used[i] && periods[i] != (model.Period{}) {
			r.notef(file, "line %d: this rate never applies, because the first matching rate wins", node.Line)
		}
	}
	return rates, err
}

// demandCharges joins entries of one name into one charge on the highest peak in any of their periods.
func demandCharges(keys *tariffKeys) ([]model.DemandCharge, error) {
	const flatName = "demand"
	var charges []model.DemandCharge
	if keys.DemandCharge > 0 {
		charges = append(charges, model.DemandCharge{Name: flatName, PricePerKW: keys.DemandCharge})
	}
	byName := map[string]int{}
	for i, node := range keys.DemandCharges {
		entry, period, err := parseRate(node, 0)
		tiers, tiersErr := parseTiers(entry.Tiers, demandTier)
		if err := cmp.Or(err, tiersErr); err != nil {
			return nil, err
		}
		charge := tieredCharge(cmp.Or(source.Printable(entry.Name), fmt.Sprintf("%s %d", flatName, i+1)), *entry.Price, tiers)
		at, known := byName[charge.Name]
		switch {
		case i == maxDemandCharges:
			return nil, node.Errorf("there are more than the limit of %d demand charges", maxDemandCharges)
		case charge.Name == flatName && keys.DemandCharge > 0:
			return nil, node.Errorf("the name %s belongs to demand_charge; choose another", flatName)
		case !known:
			at, byName[charge.Name], charges = len(charges), len(charges), append(charges, charge)
		case charges[at].PricePerKW != charge.PricePerKW || charges[at].FreeKW != charge.FreeKW || !slices.Equal(charges[at].Tiers, charge.Tiers):
			return nil, node.Errorf("entries named %s make up one charge, so they need one price and the same tiers", source.Quote(charge.Name))
		}
		charges[at].When = append(charges[at].When, period)
	}
	return charges, nil
}
