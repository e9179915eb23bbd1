package config

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/cell"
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
	months, monthsErr := parseSet(k.Months, 12, monthIndex, "jun-sep, or a list like [dec, jan, feb]")
	days, daysErr := parseSet(k.Days, 7, dayIndex, "mon-fri, or a list like [sat, sun]")
	from, fromErr := parseMinute(k.From)
	to, toErr := parseMinute(k.To)
	return model.Period{Months: months << 1, Days: uint8(days), FromMinute: from, ToMinute: to}, cmp.Or(monthsErr, daysErr, fromErr, toErr)
}

func monthIndex(name string) int {
	if number, err := strconv.Atoi(name); err == nil && number <= 12 {
		return number - 1
	}
	return indexByName(name, 12, func(i int) fmt.Stringer { return time.Month(i + 1) })
}

func dayIndex(name string) int {
	return indexByName(name, 7, func(i int) fmt.Stringer { return time.Weekday(i) })
}

func indexByName(name string, count int, nameOf func(int) fmt.Stringer) int {
	for i := range count {
		if len(name) >= 3 && strings.HasPrefix(strings.ToLower(nameOf(i).String()), name) {
			return i
		}
	}
	return -1
}

var setSpellings = strings.NewReplacer("–", "-", " ", "", "weekdays", "mon-fri", "weekday", "mon-fri", "weekends", "sat-sun", "weekend", "sat-sun")

// parseSet reads names and ranges of them, which may wrap round, into bits.
func parseSet(node *yamldoc.Node, count int, index func(string) int, example string) (set uint16, err error) {
	if node == nil {
		return 0, nil
	}
	parts := []string{node.Text}
	if node.IsList() && len(node.Items) > 0 {
		parts = nil
		for _, item := range node.Items {
			parts = append(parts, item.Text)
		}
	}
	text := strings.Join(parts, ",")
	for part := range strings.SplitSeq(setSpellings.Replace(strings.ToLower(text)), ",") {
		firstName, lastName, isRange := strings.Cut(part, "-")
		if !isRange {
			lastName = firstName
		}
		first, last := index(firstName), index(lastName)
		if first < 0 || last < 0 {
			return 0, node.Errorf("%s is %s; write it like %s", node.Key, source.Quote(text), example)
		}
		for ; first != last; first = (first + 1) % count {
			set |= 1 << first
		}
		set |= 1 << last
	}
	return set, nil
}

func parseMinute(node *yamldoc.Node) (int, error) {
	if node == nil {
		return 0, nil
	}
	stamp, ok := cell.ParseStamp("2000-01-01 " + node.Text)
	if !ok || !stamp.HasClock || stamp.HasOffset || stamp.Clock%time.Minute != 0 || (len(node.Text) == 4 && !strings.ContainsAny(node.Text, ":apAP")) {
		return 0, node.Errorf(`%s is %s; it must be a time of day from "00:00" to "24:00"`, node.Key, source.Quote(node.Text))
	}
	return int(stamp.Clock / time.Minute), nil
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
