// Package holiday turns the names and rules that users write into calendar days.
package holiday

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rickar/cal/v2"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/model"
)

var (
	nthWeekday = regexp.MustCompile(`^(1st|2nd|3rd|4th|last) ([a-z]{3})[a-z]* of ([a-z]{3})[a-z]*$`)
	fromEaster = regexp.MustCompile(`^easter ?(?:([+-]) ?(\d{1,2}))?$`)
)

// Add adds the days that a text names: a calendar, a date, or a rule for every year.
func Add(days *model.Holidays, text string) error {
	name := strings.ToLower(strings.Join(strings.Fields(text), " "))
	if date, err := time.Parse(time.DateOnly, name); err == nil {
		days.Add(date)
		return nil
	}
	rules, found := calendars[name]
	if !found {
		rule := parseRule(name)
		if rule == nil {
			return fmt.Errorf("%s is not a holiday like 2026-12-24, 12-24, easter+60 or 3rd mon of feb, nor one of the calendars %s",
				source.Quote(text), strings.ToUpper(strings.Join(slices.Sorted(maps.Keys(calendars)), " ")))
		}
		rules = []*cal.Holiday{rule}
	}
	for _, rule := range rules {
		for year := cell.FirstYear; year <= cell.LastYear; year++ {
			if actual, observed := rule.Calc(year); !actual.IsZero() {
				days.Add(actual)
				days.Add(observed)
			}
		}
	}
	return nil
}

func parseRule(text string) *cal.Holiday {
	if date, err := time.Parse("01-02", text); err == nil && text != "02-29" {
		return &cal.Holiday{Month: date.Month(), Day: date.Day(), Func: cal.CalcDayOfMonth}
	}
	if parts := fromEaster.FindStringSubmatch(text); parts != nil {
		offset, _ := strconv.Atoi(parts[1] + parts[2]) // Easter itself has none
		return &cal.Holiday{Offset: offset, Func: cal.CalcEasterOffset}
	}
	parts := nthWeekday.FindStringSubmatch(text)
	if parts == nil {
		return nil
	}
	weekday := slices.Index([]string{"sun", "mon", "tue", "wed", "thu", "fri", "sat"}, parts[2])
	month, err := time.Parse("Jan", parts[3])
	if weekday < 0 || err != nil {
		return nil
	}
	nth := map[string]int{"1st": 1, "2nd": 2, "3rd": 3, "4th": 4, "last": -1}[parts[1]]
	return &cal.Holiday{Month: month.Month(), Weekday: time.Weekday(weekday), Offset: nth, Func: cal.CalcWeekdayOffset}
}
