package column

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/form"
	"github.com/evenwatt/evenwatt/internal/input/source"
)

// Role is what a column is used for. Its text is the name by which users map it.
type Role string

// The roles in a table of sessions.
const (
	ID              Role = "id"
	Charger         Role = "charger"
	Driver          Role = "driver"
	Arrival         Role = "arrival"
	ArrivalTime     Role = "arrival_time"
	Departure       Role = "departure"
	DepartureTime   Role = "departure_time"
	StatedDeparture Role = "stated_departure"
	Duration        Role = "duration"
	ChargingTime    Role = "charging_time"
	Energy          Role = "energy"
	StatedEnergy    Role = "stated_energy"
	MeterStart      Role = "meter_start"
	MeterStop       Role = "meter_stop"
	Capacity        Role = "capacity"
	SoC             Role = "soc"
	TargetSoC       Role = "target_soc"
	MaxPower        Role = "max_power"
	Phases          Role = "phases"
	Priority        Role = "priority"
	DischargePower  Role = "discharge_kw"
	SpareEnergy     Role = "spare_kwh"
	TimeZone        Role = "timezone"
)

// The roles in a series of prices or load.
const (
	Start     Role = "start"
	StartTime Role = "start_time"
	End       Role = "end"
	Year      Role = "year"
	Month     Role = "month"
	Day       Role = "day"
	Minute    Role = "minute"
	Quarter   Role = "quarter"
	Price     Role = "price"
	Area      Role = "area"
	Load      Role = "load"
)

var roles = []Role{ID, Charger, Driver, Arrival, ArrivalTime, Departure, DepartureTime, StatedDeparture, Duration, ChargingTime, Energy,
	StatedEnergy, MeterStart, MeterStop, Capacity, SoC, TargetSoC, MaxPower, Phases, Priority, DischargePower, SpareEnergy,
	TimeZone, Start, StartTime, End, Year, Month, Day, Minute, Quarter, Price, Area, Load}

// roleOfHeader lets users name a role by its header in the plain sessions file.
var roleOfHeader = map[string]Role{"energy_kwh": Energy, "stated_energy_kwh": StatedEnergy, "max_kw": MaxPower, "capacity_kwh": Capacity}

// ParseRole checks the name of a role.
func ParseRole(name string) (Role, error) {
	name = strings.ToLower(strings.TrimSpace(name))
	if role, ok := roleOfHeader[name]; ok {
		return role, nil
	}
	if !slices.Contains(roles, Role(name)) {
		return "", fmt.Errorf("there is no role %s; the roles are %s", source.Quote(name), strings.Trim(fmt.Sprint(roles), "[]"))
	}
	return Role(name), nil
}

// CheckOptions refuses roles, units and forms that do not exist.
func CheckOptions(opts source.Options) error {
	for _, name := range slices.Sorted(maps.Keys(opts.Columns)) {
		if _, err := ParseRole(name); err != nil {
			return err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(opts.Units)) {
		role, err := ParseRole(name)
		if err != nil {
			return err
		}
		if err := CheckUnit(role, opts.Units[name]); err != nil {
			return err
		}
	}
	_, err := form.Candidates(opts.Form)
	_, pricesErr := form.Candidates(opts.PriceLayout.Form)
	return cmp.Or(err, pricesErr)
}

// TimeRoles are those that place the rows of a series.
var TimeRoles = []Role{Start, StartTime, End, TimeZone, Year, Month, Day, Minute, Quarter}

// CheckSeriesRoles refuses roles that a series of prices or of load does not have.
func CheckSeriesRoles(columns map[string]string, value Role) error {
	allowed := append(slices.Clone(TimeRoles), value)
	if value == Price {
		allowed = append(allowed, Area)
	}
	for _, name := range slices.Sorted(maps.Keys(columns)) {
		if !slices.Contains(allowed, Role(name)) {
			return fmt.Errorf("there is no role %s here; the roles are %s", source.Quote(name), strings.Trim(fmt.Sprint(allowed), "[]"))
		}
	}
	return nil
}

// Given looks a role up in Options.Columns or Options.Units.
func Given(settings map[string]string, role Role) (string, bool) {
	for name, value := range settings {
		if parsed, _ := ParseRole(name); parsed == role {
			return value, true
		}
	}
	return "", false
}
