package config

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/column"
	"github.com/evenwatt/evenwatt/internal/input/series"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/yamldoc"
	"github.com/evenwatt/evenwatt/internal/model"
)

type pricesKeys struct {
	Reference reference `yaml:",inline"`
	URL       string    `yaml:"url"`
	Area      string    `yaml:"area"`
}

func (r *Reader) addPrices(tariff *model.Tariff, file *source.File, opts source.Options) error {
	prices, err := series.ReadPrices(file, opts)
	if err != nil {
		return err
	}
	if err := CheckCurrency(tariff, prices); err != nil {
		return err
	}
	r.Notes = append(r.Notes, prices.Messages()...)
	tariff.Prices, tariff.Currency, tariff.PricesZone = prices.Values, cmp.Or(tariff.Currency, prices.Currency), prices.Zone
	return nil
}

var currencyCode = regexp.MustCompile(`^[A-Za-z]{3}$`)

// CheckCurrency refuses prices in another currency than the tariff's surcharges and demand charges.
func CheckCurrency(tariff *model.Tariff, prices *series.Series) error {
	if currencyCode.MatchString(tariff.Currency) && prices.Currency != "" && !strings.EqualFold(tariff.Currency, prices.Currency) {
		return source.Errorf(prices.File, 0, "the prices are in %s, but the tariff's currency is %s", prices.Currency, tariff.Currency)
	}
	return nil
}

func (r *Reader) followPrices(tariff *model.Tariff, from string, node *yamldoc.Node) error {
	var keys pricesKeys
	switch {
	case node.IsScalar() && strings.Contains(node.Text, "://"):
		keys.URL = node.Text
	case node.IsScalar():
		keys.Reference.File = node.Text
	default:
		if err := node.Decode(&keys); err != nil {
			return err
		}
	}
	opts, err := keys.Reference.options(node, column.Price, r.Options, tariff.Zone)
	if err != nil {
		return err
	}
	if opts.Counter != nil {
		return node.At("counter").Errorf("counter is for a meter's values, not for prices")
	}
	opts.Area = cmp.Or(keys.Area, opts.Area)
	if keys.URL == "" && keys.Reference.File == "" {
		return node.Errorf("prices needs a file or a url")
	}
	if keys.URL != "" {
		address, _, _ := strings.Cut(keys.URL, "#")
		// Placeholders may stand anywhere after the scheme, so only that is checked here.
		if !strings.HasPrefix(address, "http://") && !strings.HasPrefix(address, "https://") {
			return node.At("url").Errorf("the url must begin with https:// or http://")
		}
		tariff.PricesURL = address + feedFragment(opts, keys.Reference.Timezone)
	}
	if keys.Reference.File == "" {
		return nil
	}
	file, err := r.follow(from, node, keys.Reference.File, opts)
	if err != nil {
		return err
	}
	return r.addPrices(tariff, file, opts)
}
