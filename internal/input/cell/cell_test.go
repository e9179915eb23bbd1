package cell

import (
	"math"
	"testing"
	"time"
)

func TestParseNumber(t *testing.T) {
	for text, want := range map[string]Number{
		"12": {Value: 12}, "12.5": {Value: 12.5, Mark: '.'}, "0,125": {Value: 0.125, Mark: ','}, ".5": {Value: 0.5, Mark: '.'},
		"1,234": {Value: 1.234, Mark: ',', Ambiguous: true}, "1234,567": {Value: 1234.567, Mark: ','},
		"1.234,5": {Value: 1234.5, Mark: ','}, "1,234,567": {Value: 1234567, Mark: '.'}, "1'234.5": {Value: 1234.5, Mark: '.'},
		"1\u202f234,5": {Value: 1234.5, Mark: ','}, "−3": {Value: -3}, "(3)": {Value: -3}, "3-": {Value: -3}, "+1,5E-3": {Value: 0.0015, Mark: ','},
		"１２．５": {Value: 12.5, Mark: '.'}, "7 kWh": {Value: 7, Unit: "kWh"}, "-€ 0.2": {Value: -0.2, Mark: '.', Unit: "€"}, "EUR 5": {Value: 5, Unit: "EUR"},
	} {
		if got, ok := ParseNumber(text); !ok || got != want {
			t.Errorf("%q gave %+v, %v; want %+v", text, got, ok, want)
		}
	}
	for _, text := range []string{"", "-", "NaN", "Inf", "1e999", "0x10", "1_000", "1.2.3", "1,23,4", "12 5", "1-2", "10:30", "about 5", "<5", "2024-01-01"} {
		if got, ok := ParseNumber(text); ok {
			t.Errorf("%q gave %+v", text, got)
		}
	}
}

func TestParseHours(t *testing.T) {
	for text, want := range map[string]float64{
		"1:30": 1.5, "114:30:36": 114.51, "1 day, 02:00:00": 26, "0 days 01:30:00": 1.5, "1.02:00:00": 26, "1:02:00:00": 26,
		"2h 30min": 2.5, "1h30": 1.5, "1,5 Std.": 1.5, "90 min": 1.5, "PT15M": 0.25, "P1DT2H": 26, "1小时30分钟": 1.5,
	} {
		if got, ok := ParseHours(text); !ok || math.Abs(got-want) > 1e-9 {
			t.Errorf("%q gave %g, %v; want %g", text, got, ok, want)
		}
	}
	for _, text := range []string{"", "5", "5 kg", "-1:30", "h", "P"} {
		if got, ok := ParseHours(text); ok {
			t.Errorf("%q gave %g", text, got)
		}
	}
}

func TestParseStamp(t *testing.T) {
	want := time.Date(2024, time.March, 5, 17, 30, 0, 0, time.UTC)
	for _, text := range []string{
		"2024-03-05T17:30:00Z", "2024-03-05 09:30:00.000-08:00", "2024-03-05T23:00+0530", "2024/03/05 17:30:00+00", "2024-03-05T18:30+01:00[Europe/Paris]",
		"Tue, 05 Mar 2024 17:30:00 GMT", "Tue Mar 05 2024 18:30:00 GMT+0100 (Mitteleuropäische Normalzeit)", "Tue Mar  5 09:30:00 PST 2024",
		"05/03/2024 18:30:00 (CET)", "5.3.24, 17:30 Uhr", "05.03.2024 - 17:30", "5-Mar-24 5:30 p.m.", "March 5th, 2024 at 5:30PM", "mar. 5 mars 2024 à 17h30", "17:30 05-03-2024",
		"2024年3月5日 下午5:30", "2024年03月05日17时30分00秒", "20240305T173000Z", "202403051730", "1709659800", "1709659800000", "45356,7291666667", "0024-03-05 17:30",
	} {
		stamp, ok := ParseStamp(text)
		wall, exists := stamp.Wall(DayFirst)
		if got := wall.Add(-time.Duration(stamp.Offset) * time.Second); !ok || !exists || !got.Equal(want) {
			t.Errorf("%q gave %v from %+v", text, got, stamp)
		}
	}
	for _, text := range []string{"", "10", "12.5", "Friday", "2024-03", "2024-03-05 25:00", "2024-03-05 17:61", "2024-03-05 17:30 IST", "2024-03-05 17:30+25", "1/2/3/4/5", "1.2.345"} {
		if got, ok := ParseStamp(text); ok {
			t.Errorf("%q gave %+v", text, got)
		}
	}
}

func FuzzCell(f *testing.F) {
	for _, seed := range []string{"1.234,5 kWh", "1 day 02:00:00", "Tue Mar 05 2024 18:30:00 GMT+0100 (CET)", "00:00-01:00", "2024年3月5日 下午5:30"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if n, ok := ParseNumber(text); ok && (math.IsNaN(n.Value) || math.IsInf(n.Value, 0)) {
			t.Errorf("number %+v", n)
		}
		if hours, ok := ParseHours(text); ok && !(hours >= 0) {
			t.Errorf("%g hours", hours)
		}
		from, _ := SplitSpan(text)
		if s, ok := ParseStamp(from); ok && (s.Clock < 0 || s.Clock > 24*time.Hour || (!s.HasDate && !s.HasClock)) {
			t.Errorf("stamp %+v", s)
		}
	})
}
