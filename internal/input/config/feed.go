package config

import (
	"cmp"
	"net/url"
	"strconv"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/column"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/model"
)

// The keys of a feed's fragment that stand for many.
const (
	columnsPrefix = "columns."
	wherePrefix   = "where."
)

// feedFragment keeps how a feed is to be read with its URL, in the part that is never sent.
func feedFragment(opts source.Options, zone string) string {
	priceColumn, _ := column.Given(opts.Columns, column.Price)
	unit, _ := column.Given(opts.Units, column.Price)
	opts.Usage.Mark("--column", "price="+priceColumn)
	opts.Usage.Mark("--unit", "price="+unit)
	opts.Usage.Mark("--price-area", opts.Area)
	opts.Usage.Mark("--sheet", opts.Sheet)
	values := url.Values{}
	for key, value := range map[string]string{
		"area": opts.Area, "column": priceColumn, "unit": unit, "timezone": zone, "date_order": opts.DateOrder, "sheet": opts.Sheet,
		"form": opts.Form, "time_marks": opts.TimeMarks, "decimal": opts.Decimal, "encoding": opts.Encoding,
	} {
		if value != "" {
			values.Set(key, value)
		}
	}
	if opts.HeaderRow != nil {
		values.Set("header_row", strconv.Itoa(*opts.HeaderRow))
	}
	if opts.DayRows != nil {
		values.Set("day_rows", strconv.FormatBool(*opts.DayRows))
	}
	for header, condition := range opts.Where {
		values.Set(wherePrefix+header, condition)
	}
	for _, role := range append([]column.Role{column.Area}, column.TimeRoles...) {
		if header, given := column.Given(opts.Columns, role); given {
			opts.Usage.Mark("--column", string(role)+"="+header)
			values.Set(columnsPrefix+string(role), header)
		}
	}
	if len(values) == 0 {
		return ""
	}
	return "#" + values.Encode()
}

// FeedOptions returns how to read what a tariff's URL serves.
func FeedOptions(tariff *model.Tariff) source.Options {
	_, fragment, _ := strings.Cut(tariff.PricesURL, "#")
	values, _ := url.ParseQuery(fragment)
	withPrefix := func(prefix string) map[string]string {
		settings := map[string]string{}
		for key := range values {
			if name, found := strings.CutPrefix(key, prefix); found {
				settings[name] = values.Get(key)
			}
		}
		return settings
	}
	zone, _ := source.LoadZone(values.Get("timezone"))
	opts := source.Options{
		Zone: cmp.Or(zone, tariff.Zone), Area: values.Get("area"), DateOrder: values.Get("date_order"),
		Decimal: values.Get("decimal"), Encoding: values.Get("encoding"),
		Columns: with(withPrefix(columnsPrefix), column.Price, values.Get("column")), Units: with(nil, column.Price, values.Get("unit")),
		Layout: source.Layout{Form: values.Get("form"), Sheet: values.Get("sheet"), TimeMarks: values.Get("time_marks"), Where: withPrefix(wherePrefix)},
	}
	if line, err := strconv.Atoi(values.Get("header_row")); err == nil {
		opts.HeaderRow = &line
	}
	if dayRows, err := strconv.ParseBool(values.Get("day_rows")); err == nil {
		opts.DayRows = &dayRows
	}
	return opts
}
