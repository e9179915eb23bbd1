package series

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/column"
)

// dateParts are the columns of a time that is spread over several. Any may be nil.
type dateParts struct {
	year, month, day, minute, quarter *column.Column
	// nominalYear stands in where there is no year.
	nominalYear string
}

var partHeaders = map[column.Role]string{
	column.Year:   "year|yyyy|yr|jahr|ann?e|a?o|anno|jaar",
	column.Month:  "month|mm|mo|monat|mois|mes|mese|maand",
	column.Day:    "day|dd|dy|tag|jour|d?a|giorno|dag",
	column.Minute: "minute|min|minuto|minuut",
}

func findDateParts(f *column.Frame, a *column.Assignment) dateParts {
	guess := func(role column.Role) *column.Column {
		if columns := f.Matching(partHeaders[role]); len(columns) > 0 && columns[0].HasNumbers() && !a.IsSettled(role) {
			return columns[0]
		}
		return nil
	}
	hasDate := a.IsSettled(column.Start) || len(f.Best(rule{Never: notATime, Fits: hasDates})) > 0
	if !hasDate && guess(column.Month) != nil && guess(column.Day) != nil {
		for _, role := range []column.Role{column.Year, column.Month, column.Day, column.Minute} {
			if c := guess(role); c != nil {
				a.Set(role, c)
			}
		}
	}
	p := dateParts{year: a.Find(column.Year), month: a.Find(column.Month), day: a.Find(column.Day), minute: a.Find(column.Minute), quarter: a.Find(column.Quarter)}
	if p.month == nil {
		p.day = nil
	}
	if p.isUndated() {
		p.nominalYear = strconv.Itoa(nominalYear)
		for row := range f.All {
			if strings.TrimLeft(p.month.Text(row), "0") == "2" && p.day.Text(row) == "29" {
				p.nominalYear = strconv.Itoa(nominalLeapYear)
			}
		}
	}
	return p
}

func (p *dateParts) isUndated() bool { return p.day != nil && p.year == nil }

func (p *dateParts) date(row int) string {
	if p.day.Text(row) == "" {
		return ""
	}
	return cmp.Or(p.year.Text(row), p.nominalYear) + "-" + p.month.Text(row) + "-" + p.day.Text(row)
}

// clock adds a row's minute to its hour.
func (p *dateParts) clock(row int, hour string) string {
	if p.minute == nil || hour == "" {
		return hour
	}
	return hour + ":" + p.minute.Text(row)
}
