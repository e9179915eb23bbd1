package model

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"
)

// Limits on a known vehicle, far above what a real one brings.
const (
	MaxVehicleTags = 50
	MaxMargin      = 12 * time.Hour
	maxNameBytes   = 200
	// maxTagBytes is OCPP 2.1's bound on a token.
	maxTagBytes = 255
)

// Vehicle is one that the site knows, and that comes back. Only ID is needed; a zero value is one that is not known.
// Its JSON is a stored form.
type Vehicle struct {
	ID   string `json:"id"`
	Name string `json:"name,omitempty"`
	// Tags are its cards and Autocharge ids. They are compared by TagKey.
	Tags []string `json:"tags,omitempty"`
	// Bay is its own outlet: a session there is this vehicle's, unless the tag is another's.
	Bay        Bay     `json:"bay,omitzero"`
	BatteryKWh float64 `json:"battery_kwh,omitempty"`
	MaxKW      float64 `json:"max_kw,omitempty"`
	Phases     int     `json:"phases,omitempty"`
	// Priority decides who goes short when power does; 0 means the usual, 1.
	Priority float64 `json:"priority,omitempty"`
	// Margin is how long before a departure it should be ready.
	Margin    time.Duration `json:"margin_ns,omitempty"`
	Timetable Timetable     `json:"timetable,omitzero"`
}

// Bay is a charger's outlet. Connector 0 stands for any of them.
type Bay struct {
	Charger   string `json:"charger"`
	Connector int    `json:"connector,omitempty"`
}

// Label is what people call the vehicle.
func (v *Vehicle) Label() string { return cmp.Or(v.Name, v.ID) }

// Validate says which key is wrong, if one is. The message begins with that key.
func (v *Vehicle) Validate() error {
	switch {
	case strings.TrimSpace(v.ID) == "":
		return errors.New("id is missing")
	case !isPlainText(v.ID, maxNameBytes) || v.ID == "." || v.ID == "..":
		return fmt.Errorf("id must be a name of at most %d bytes on one line", maxNameBytes)
	case !isPlainText(v.Name, maxNameBytes):
		return fmt.Errorf("name must be plain text of at most %d bytes", maxNameBytes)
	case len(v.Tags) > MaxVehicleTags:
		return fmt.Errorf("tags lists %d; the limit is %d", len(v.Tags), MaxVehicleTags)
	case slices.ContainsFunc(v.Tags, func(tag string) bool { return TagKey(tag) == "" || !isPlainText(tag, maxTagBytes) }):
		return fmt.Errorf("tags holds one that is empty, or not at most %d bytes on one line", maxTagBytes)
	case v.Bay.Connector < 0 || v.Bay.Connector > 0 && v.Bay.Charger == "":
		return errors.New("connector counts from 1, and needs a bay")
	case !within(v.BatteryKWh, 0, MaxSessionEnergyKWh):
		return fmt.Errorf("battery_kwh is %g; it must be above 0 and at most %g", v.BatteryKWh, float64(MaxSessionEnergyKWh))
	case !within(v.MaxKW, 0, MaxSessionKW):
		return fmt.Errorf("max_kw is %g; it must be above 0 and at most %g", v.MaxKW, float64(MaxSessionKW))
	case v.Phases < 0 || v.Phases > 3:
		return fmt.Errorf("phases is %d; it must be 1, 2 or 3", v.Phases)
	case !within(v.Priority, 0, MaxPriority):
		return fmt.Errorf("priority is %g; it must be above 0 and at most %d", v.Priority, MaxPriority)
	case v.Margin < 0 || v.Margin > MaxMargin:
		return fmt.Errorf("margin is %v; it must be from 0 to %.0fh", v.Margin, MaxMargin.Hours())
	case v.BatteryKWh == 0 && slices.ContainsFunc(v.Timetable.Trips, func(t Trip) bool { return t.SoCPercent > 0 }):
		return errors.New("battery_kwh is needed, to turn soc_percent into energy")
	}
	return v.Timetable.Validate()
}

func isPlainText(text string, maxBytes int) bool {
	return len(text) <= maxBytes && !strings.ContainsFunc(text, unicode.IsControl)
}

// The share of the metered energy that reaches the battery. An AC vehicle's own rectifier is behind the meter.
const (
	efficiencyDC = 0.95
	efficiencyAC = 0.90
)

// KWhPerPercent is the metered energy that raises the state of charge by one point; 0 for an unknown battery.
func (v *Vehicle) KWhPerPercent(kind WiringKind) float64 {
	if kind == DC {
		return v.BatteryKWh / 100 / efficiencyDC
	}
	return v.BatteryKWh / 100 / efficiencyAC
}

// TagKey is the form in which tags are compared. Chargers differ in case and separators, and send an Autocharge id
// (the vehicle's MAC address) with "VID:" before it in OCPP 1.6 and without in 2.0.1.
func TagKey(tag string) string {
	key := strings.TrimPrefix(strings.ToUpper(strings.TrimSpace(tag)), "VID:")
	compact := tagSeparators.Replace(key)
	if strings.Trim(compact, "0123456789ABCDEF") == "" && len(compact) >= 8 {
		return compact
	}
	return key
}

var tagSeparators = strings.NewReplacer(":", "", "-", "", " ", "")

// HasTag reports whether a card or Autocharge id is the vehicle's.
func (v *Vehicle) HasTag(tag string) bool {
	return slices.ContainsFunc(v.Tags, func(own string) bool { return TagKey(own) == TagKey(tag) })
}
