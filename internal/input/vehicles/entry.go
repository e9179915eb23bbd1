// Package vehicles reads and writes known vehicles: as entries, which the site file and the API share, and as a table.
package vehicles

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/calendar"
	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/model"
)

const minutesPerDay = 24 * 60

// Entry is a vehicle as users write it. Its keys are a promise to them.
type Entry struct {
	ID         string   `yaml:"id" json:"id,omitempty"`
	Name       string   `yaml:"name" json:"name,omitempty"`
	Tags       []string `yaml:"tags" json:"tags,omitempty" doc:"Cards and Autocharge ids."`
	Bay        string   `yaml:"bay" json:"bay,omitempty" doc:"The charger that only this vehicle uses."`
	Connector  int      `yaml:"connector" json:"connector,omitempty" doc:"Of the bay; any, if left out."`
	BatteryKWh float64  `yaml:"battery_kwh" json:"battery_kwh,omitempty"`
	MaxKW      float64  `yaml:"max_kw" json:"max_kw,omitempty"`
	Phases     int      `yaml:"phases" json:"phases,omitempty"`
	Priority   float64  `yaml:"priority" json:"priority,omitempty" doc:"Higher comes first when power is short; 1 if left out."`
	Margin     string   `yaml:"margin" json:"margin,omitempty" doc:"How long before a departure it should be ready, such as 30m."`
	Departs    []Trip   `yaml:"-" json:"departs,omitempty"`
	Except     []string `yaml:"except" json:"except,omitempty" doc:"Days without the weekly departures: 2026-12-24, or 2026-12-24..2027-01-02."`
}

// Trip is a line of an entry's timetable.
type Trip struct {
	Days       string  `yaml:"-" json:"days,omitempty" doc:"Such as mon-fri or sat,sun; every day if left out."`
	Date       string  `yaml:"date" json:"date,omitempty" doc:"For a single departure, which replaces that day's weekly ones."`
	At         string  `yaml:"at" json:"at" doc:"On the site's clock, such as 06:30."`
	Returns    string  `yaml:"returns" json:"returns,omitempty" doc:"When the vehicle is back, that day or the next."`
	EnergyKWh  float64 `yaml:"energy_kwh" json:"energy_kwh,omitempty" doc:"To charge before this departure."`
	SoCPercent float64 `yaml:"soc_percent" json:"soc_percent,omitempty" doc:"The state of charge to leave with."`
}

// Vehicle reads the entry. An error begins with the key at fault.
func (e *Entry) Vehicle() (model.Vehicle, error) {
	v := model.Vehicle{
		ID: strings.TrimSpace(e.ID), Name: strings.Join(strings.Fields(e.Name), " "), Bay: model.Bay{Charger: e.Bay, Connector: e.Connector},
		BatteryKWh: e.BatteryKWh, MaxKW: e.MaxKW, Phases: e.Phases, Priority: e.Priority,
	}
	for _, tag := range e.Tags {
		v.Tags = append(v.Tags, strings.TrimSpace(tag))
	}
	var err error
	if v.Margin, err = parseMargin(e.Margin); err != nil {
		return v, err
	}
	for i := range e.Departs {
		trip, err := e.Departs[i].Read()
		if err != nil {
			return v, err
		}
		v.Timetable.Trips = append(v.Timetable.Trips, trip)
	}
	for _, text := range e.Except {
		first, last, isRange := strings.Cut(text, "..")
		if !isRange {
			last = first
		}
		off := model.DateRange{From: strings.TrimSpace(first), To: strings.TrimSpace(last)}
		if !isDate(off.From) || !isDate(off.To) || off.To < off.From {
			return v, fmt.Errorf("except holds %s; write it like 2026-12-24, or 2026-12-24..2027-01-02", source.Quote(text))
		}
		v.Timetable.Except = append(v.Timetable.Except, off)
	}
	return v, v.Validate()
}

// Read checks the trip. An error begins with the key at fault.
func (t *Trip) Read() (model.Trip, error) {
	trip := model.Trip{Date: t.Date, EnergyKWh: t.EnergyKWh, SoCPercent: t.SoCPercent}
	var ok bool
	if trip.Days, ok = calendar.Days(t.Days); !ok && t.Days != "" {
		return trip, fmt.Errorf("days is %s; write it like mon-fri, or sat,sun", source.Quote(t.Days))
	}
	if t.Date != "" && !isDate(t.Date) {
		return trip, fmt.Errorf("date is %s; write it like 2026-12-24", source.Quote(t.Date))
	}
	if t.At == "" {
		return trip, errors.New("a departure needs its time, at")
	}
	if trip.Minute, ok = calendar.Minute(t.At); !ok || trip.Minute >= minutesPerDay {
		return trip, fmt.Errorf(`at is %s; it must be a time of day from "00:00" to "23:59"`, source.Quote(t.At))
	}
	if t.Returns != "" {
		back, ok := calendar.Minute(t.Returns)
		if !ok {
			return trip, fmt.Errorf(`returns is %s; it must be a time of day from "00:00" to "24:00"`, source.Quote(t.Returns))
		}
		trip.AwayMinutes = cmp.Or((back-trip.Minute+minutesPerDay)%minutesPerDay, minutesPerDay)
	}
	return trip, trip.Validate()
}

func isDate(text string) bool {
	_, err := time.Parse(time.DateOnly, text)
	return err == nil
}

func parseMargin(text string) (time.Duration, error) {
	margin, err := time.ParseDuration(cmp.Or(text, "0"))
	if err == nil {
		return margin, nil
	}
	const mostHours = 1e6
	if hours, ok := cell.ParseHours(text); ok && hours < mostHours {
		return time.Duration(hours * float64(time.Hour)).Round(time.Second), nil
	}
	return 0, fmt.Errorf("margin is %s; it must be a duration with its unit, such as 30m or 1h30m", source.Quote(text))
}

// NewEntry writes a vehicle so that it reads back the same.
func NewEntry(v *model.Vehicle) Entry {
	e := Entry{
		ID: v.ID, Name: v.Name, Tags: v.Tags, Bay: v.Bay.Charger, Connector: v.Bay.Connector,
		BatteryKWh: v.BatteryKWh, MaxKW: v.MaxKW, Phases: v.Phases, Priority: v.Priority,
	}
	if v.Margin > 0 {
		e.Margin = fmt.Sprintf("%gm", v.Margin.Minutes())
	}
	for _, t := range v.Timetable.Trips {
		trip := Trip{Days: calendar.FormatDays(t.Days), Date: t.Date, At: calendar.FormatMinute(t.Minute), EnergyKWh: t.EnergyKWh, SoCPercent: t.SoCPercent}
		if t.AwayMinutes > 0 {
			trip.Returns = calendar.FormatMinute((t.Minute + t.AwayMinutes) % minutesPerDay)
		}
		e.Departs = append(e.Departs, trip)
	}
	for _, off := range v.Timetable.Except {
		if off.From == off.To {
			e.Except = append(e.Except, off.From)
		} else {
			e.Except = append(e.Except, off.From+".."+off.To)
		}
	}
	return e
}
