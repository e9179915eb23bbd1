package holiday

import (
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

func TestNamesAndRules(t *testing.T) {
	for _, c := range []struct{ text, is, isNot string }{
		{"DE", "2026-05-14", "2026-06-04"},
		{"NO", "2026-05-17", "2026-05-18"},
		{"US", "2026-07-03", "2026-07-06"},
		{"CA", "2026-04-03", "2026-04-06"},
		{"CA", "2026-09-30", "2026-08-03"},
		{"CH", "2026-08-01", "2026-03-19"},
		{"LU", "2025-05-09", "2018-05-09"},
		{"MX", "2026-02-02", "2026-02-05"},
		{"MX", "2026-03-16", "2027-12-24"},
		{"NZ", "2026-07-10", "2021-06-24"},
		{"NERC", "2027-07-05", "2026-07-03"},
		{"2026-12-24", "2026-12-24", "2027-12-24"},
		{"12-24", "2027-12-24", "2027-12-23"},
		{"Easter + 60", "2026-06-04", "2026-04-05"},
		{"easter", "2026-04-05", "2026-04-06"},
		{"3rd Monday of February", "2026-02-16", "2026-02-09"},
		{"last mon of may", "2027-05-31", "2027-05-24"},
	} {
		var days model.Holidays
		is, _ := time.Parse(time.DateOnly, c.is)
		isNot, _ := time.Parse(time.DateOnly, c.isNot)
		if err := Add(&days, c.text); err != nil || !days.Has(is) || days.Has(isNot) {
			t.Errorf("%+v: %v", c, err)
		}
	}
	for _, text := range []string{"", "XX", "13-01", "5th mon of may", "1st abc of may", "2026-02-30"} {
		if Add(&model.Holidays{}, text) == nil {
			t.Errorf("%q is accepted", text)
		}
	}
}

func TestEveryCalendarHasHolidays(t *testing.T) {
	for name := range calendars {
		var days model.Holidays
		if err := Add(&days, name); err != nil {
			t.Fatal(err)
		}
		count := 0
		for day := range 365 {
			if days.Has(time.Date(2026, 1, 1+day, 0, 0, 0, 0, time.UTC)) {
				count++
			}
		}
		if count < 4 || count > 30 {
			t.Errorf("%s has %d holidays in 2026", name, count)
		}
	}
}
