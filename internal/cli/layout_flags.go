package cli

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/evenwatt/evenwatt/internal/input"
)

// forPrices begins the value of a flag that describes the prices of a run, not its sessions.
const forPrices = "prices:"

var timeMarks = []string{"start", "end", "within"}

// layoutFlags say how a table is laid out.
type layoutFlags struct {
	forms, sheets, headerRows, conditions []string
	timeMarks                             string
	dayRows, counter                      bool
}

func (f *layoutFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringArrayVar(&f.sheets, "sheet", nil, "the `NAME` of the workbook's sheet to read, or * for all with one header; prices:NAME for the prices")
	flags.StringArrayVar(&f.headerRows, "header-row", nil, "the header is in line `N`, or 0 for none; prices:N for the prices")
	flags.StringArrayVar(&f.conditions, "where", nil, "keep the rows with `HEADER=VALUE`, or HEADER!=VALUE; prices:HEADER=VALUE for the prices")
	flags.StringArrayVar(&f.forms, "form", nil, "insist on a publisher's `FORM`, or on none; prices:FORM for the prices")
	flags.StringVar(&f.timeMarks, "time-marks", "", "the `POINT` of its interval that a series' time marks: start, end or within")
	flags.BoolVar(&f.dayRows, "day-rows", false, "a series has a day to a row, with a column for each interval")
	suggest(cmd, "time-marks", timeMarks)
	suggest(cmd, "form", append(input.FormIDs(), "none"))
}

// registerLoad adds the flag of a command that is given a file of load itself.
func (f *layoutFlags) registerLoad(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.counter, "counter", false, "a load's values are a meter's running total")
}

func (f *layoutFlags) apply(cmd *cobra.Command, opts *input.Options) error {
	target := func(value string) (*input.Layout, string) {
		if rest, found := strings.CutPrefix(value, forPrices); found {
			return &opts.PriceLayout, rest
		}
		return &opts.Layout, value
	}
	for _, value := range f.forms {
		layout, id := target(value)
		layout.Form = id
	}
	for _, value := range f.sheets {
		layout, name := target(value)
		layout.Sheet = name
	}
	for _, value := range f.headerRows {
		layout, text := target(value)
		line, err := strconv.Atoi(text)
		if layout.HeaderRow = &line; err != nil || line < 0 {
			return fmt.Errorf("--header-row is %q; it must be a line of the file, or 0 for no header", value)
		}
	}
	for _, value := range f.conditions {
		if err := addCondition(target(value)); err != nil {
			return err
		}
	}
	if opts.TimeMarks = f.timeMarks; f.timeMarks != "" && !slices.Contains(timeMarks, f.timeMarks) {
		return fmt.Errorf("--time-marks is %q; it must be start, end or within", f.timeMarks)
	}
	if cmd.Flags().Changed("day-rows") {
		opts.DayRows = &f.dayRows
	}
	if cmd.Flags().Changed("counter") {
		opts.Counter = &f.counter
	}
	return nil
}

func addCondition(layout *input.Layout, text string) error {
	header, value, found := strings.Cut(text, "=")
	header, negated := strings.CutSuffix(header, "!")
	if header, value = strings.TrimSpace(header), strings.TrimSpace(value); negated {
		value = "!" + value
	}
	if !found || header == "" {
		return fmt.Errorf("--where %q must name a column before an equals sign, as in Register=Import", text)
	}
	if _, repeated := layout.Where[header]; repeated {
		return fmt.Errorf("--where names %q twice; write several values as A|B", header)
	}
	if layout.Where == nil {
		layout.Where = map[string]string{}
	}
	layout.Where[header] = value
	return nil
}
