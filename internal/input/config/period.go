package config

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/calendar"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/yamldoc"
	"github.com/evenwatt/evenwatt/internal/model"
)

const minutesPerDay = 24 * 60

// periodKeys say when a rate, charge or limit holds.
type periodKeys struct {
	Months *yamldoc.Node `yaml:"months"`
	Days   *yamldoc.Node `yaml:"days"`
	From   *yamldoc.Node `yaml:"from"`
	To     *yamldoc.Node `yaml:"to"`
}

func (k *periodKeys) period() (model.Period, error) {
	months, monthsErr := parseSet(k.Months, calendar.Months, "jun-sep, or a list like [dec, jan, feb]")
	days, daysErr := parseSet(k.Days, calendar.Days, "mon-fri, or a list like [sat, sun]")
	from, fromErr := parseMinute(k.From)
	to, toErr := parseMinute(k.To)
	return model.Period{Months: months, Days: days, FromMinute: from, ToMinute: to}, cmp.Or(monthsErr, daysErr, fromErr, toErr)
}

// texts returns a list's items, or a single value as the only one.
func texts(node *yamldoc.Node) (items []string) {
	switch {
	case node == nil:
		return nil
	case !node.IsList():
		return []string{node.Text}
	}
	for _, item := range node.Items {
		items = append(items, item.Text)
	}
	return items
}

func joined(node *yamldoc.Node) string { return strings.Join(texts(node), ",") }

func parseSet[Set uint8 | uint16](node *yamldoc.Node, parse func(string) (Set, bool), example string) (Set, error) {
	set, ok := parse(joined(node))
	if !ok && node != nil {
		return 0, node.Errorf("%s is %s; write it like %s", node.Key, source.Quote(joined(node)), example)
	}
	return set, nil
}

func parseMinute(node *yamldoc.Node) (int, error) {
	if node == nil {
		return 0, nil
	}
	minute, ok := calendar.Minute(node.Text)
	if !ok {
		return 0, node.Errorf(`%s is %s; it must be a time of day from "00:00" to "24:00"`, node.Key, source.Quote(node.Text))
	}
	return minute, nil
}

// firstMatches calls visit for each stretch of a week in each month, with the first period that holds then, or -1.
func firstMatches(periods []model.Period, visit func(at time.Time, index int)) {
	edges := []int{0}
	for _, p := range periods {
		edges = append(edges, p.FromMinute%minutesPerDay, p.ToMinute%minutesPerDay)
	}
	slices.Sort(edges)
	edges = slices.Compact(edges)
	for month := time.January; month <= time.December; month++ {
		for day := 1; day <= 7; day++ {
			midnight := time.Date(2024, month, day, 0, 0, 0, 0, time.UTC)
			today := make([]int, 0, len(periods))
			for i, p := range periods {
				if (model.Period{Months: p.Months, Days: p.Days}).Contains(midnight) {
					today = append(today, i)
				}
			}
			for _, minute := range edges {
				at, index := midnight.Add(time.Duration(minute)*time.Minute), -1
				if i := slices.IndexFunc(today, func(i int) bool { return periods[i].Contains(at) }); i >= 0 {
					index = today[i]
				}
				visit(at, index)
			}
		}
	}
}
