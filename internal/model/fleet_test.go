package model

import (
	"strings"
	"testing"
	"time"
)

func TestTimetableFindsTheNextDeparture(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	const weekdays, sunday = 0b0111110, 1
	timetable := Timetable{
		Trips: []Trip{
			{Days: weekdays, Minute: 14 * 60}, {Days: weekdays, Minute: 6*60 + 30}, {Days: sunday, Minute: 2*60 + 30},
			{Date: "2026-12-23", Minute: 9 * 60}, {Date: "2026-12-30", Minute: 10 * 60},
		},
		Except: []DateRange{{"2026-12-24", "2027-01-03"}},
	}
	for _, c := range []struct{ why, after, want string }{
		{"the same day", "2026-12-14T05:00:00+01:00", "2026-12-14T06:30:00+01:00"},
		{"a second shift", "2026-12-14T06:30:00+01:00", "2026-12-14T14:00:00+01:00"},
		{"over Saturday", "2026-12-18T15:00:00+01:00", "2026-12-20T02:30:00+01:00"},
		{"a date replaces the day's weekly trips", "2026-12-22T15:00:00+01:00", "2026-12-23T09:00:00+01:00"},
		{"a date holds within days off", "2026-12-23T09:00:00+01:00", "2026-12-30T10:00:00+01:00"},
		{"after the days off", "2026-12-30T11:00:00+01:00", "2027-01-04T06:30:00+01:00"},
		{"a skipped hour", "2026-03-28T12:00:00+01:00", "2026-03-29T01:30:00+01:00"},
		{"a repeated hour", "2026-10-24T12:00:00+02:00", "2026-10-25T02:30:00+02:00"},
		{"the day after a clock change", "2026-10-25T12:00:00+01:00", "2026-10-26T06:30:00+01:00"},
	} {
		after, _ := time.Parse(time.RFC3339, c.after)
		next, _ := timetable.Next(after.In(berlin))
		if got := next.At.Format(time.RFC3339); got != c.want {
			t.Errorf("%s: got %s, want %s", c.why, got, c.want)
		}
		if previous, _ := timetable.Previous(next.At.Add(time.Second)); !previous.At.Equal(next.At) {
			t.Errorf("%s: looking back finds %v", c.why, previous.At)
		}
	}
}

func TestFleetKnowsATagInEverySpelling(t *testing.T) {
	var fleet Fleet
	if err := fleet.Add(Vehicle{ID: "van", Tags: []string{"04a2b3c4", "VID:00A0C914C829", "A-1"}, Bay: Bay{Charger: "CP1"}}); err != nil {
		t.Fatal(err)
	}
	for tag, known := range map[string]bool{
		"04A2B3C4": true, "04:a2:b3:c4": true, "00a0c914c829": true, "vid:00:A0:C9:14:C8:29": true, "a-1": true,
		"A1": false, "04A2B3C5": false, "": false,
	} {
		if (fleet.ByTag(tag) != nil) != known {
			t.Errorf("%q: known is %t", tag, !known)
		}
	}
	if fleet.ByBay(Bay{"CP1", 2}) == nil || fleet.ByBay(Bay{"CP2", 1}) != nil {
		t.Error("a bay without a connector should cover its charger, and no other")
	}
	for want, clash := range map[string]Vehicle{
		"used twice":       {ID: "van"},
		`belongs to "van"`: {ID: "bus", Tags: []string{"00-A0-C9-14-C8-29"}},
		`that of "van"`:    {ID: "bus", Bay: Bay{Charger: "CP1"}},
		"battery_kwh":      {ID: "bus", Timetable: Timetable{Trips: []Trip{{SoCPercent: 80}}}},
	} {
		if err := fleet.Add(clash); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
