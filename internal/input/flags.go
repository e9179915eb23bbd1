package input

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/evenwatt/evenwatt/internal/input/column"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Layout says how one table is laid out.
type Layout = source.Layout

// splitLayouts gives the prices what cannot describe sessions, or everything where a run has no sessions.
func splitLayouts(opts Options, hasSessions bool) (forSessions, forSeries Options) {
	forSessions, forSeries = opts, opts
	if hasSessions {
		forSeries.Layout = Layout{TimeMarks: opts.TimeMarks, DayRows: opts.DayRows, Counter: opts.Counter}
		forSessions.TimeMarks, forSessions.DayRows, forSessions.Counter = "", nil, nil
		// Every ISO date fits this order, so a series could not show that it was not meant.
		if opts.DateOrder == "ydm" {
			forSeries.DateOrder = ""
		}
	}
	forSeries.Layout = opts.PriceLayout.Over(forSeries.Layout)
	return forSessions, forSeries
}

// checkPriceLayout refuses flags that describe a table of prices where there is none.
func checkPriceLayout(layout Layout, tariff *model.Tariff) error {
	if layout.IsZero() || tariff != nil && (len(tariff.Prices) > 0 || tariff.PricesURL != "") {
		return nil
	}
	return errors.New("a flag describes a table of prices, but there is none; a building's load and solar power " +
		"take the same as keys in the site file, like time_marks and header_row")
}

// checkUsage refuses a flag that had no effect on any file, since the user takes it to have had one.
func checkUsage(opts Options) error {
	for flag, settings := range []map[string]string{opts.Columns, opts.Units} {
		name := []string{"--column", "--unit"}[flag]
		for _, key := range slices.Sorted(maps.Keys(settings)) {
			role, _ := column.ParseRole(key)
			if setting := string(role) + "=" + settings[key]; !opts.Usage.Has(name, setting) && settings[key] != source.NoColumn {
				return fmt.Errorf("%s %s matches nothing: no file here has a column read as %s, or a site or tariff file overrules it", name, source.Quote(setting), role)
			}
		}
	}
	if opts.Area != "" && !opts.Usage.Has("--price-area", opts.Area) {
		return fmt.Errorf("--price-area %s matches nothing: no file of prices here names its area, or the tariff file names another; "+
			"--column area=HEADER names the column of areas", source.Quote(opts.Area))
	}
	for _, sheet := range []string{opts.Sheet, opts.PriceLayout.Sheet} {
		if sheet != "" && !opts.Usage.Has("--sheet", sheet) {
			return fmt.Errorf("--sheet %s matches nothing: the file is not a workbook; %s is for that of the prices",
				source.Quote(sheet), source.Quote("prices:"+cmp.Or(opts.Sheet, "NAME")))
		}
	}
	return nil
}
