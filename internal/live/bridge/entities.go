package bridge

import "github.com/evenwatt/evenwatt/internal/model"

// entity is one of a device's components in Home Assistant, with the keys of its MQTT integration.
type entity struct {
	Platform string `json:"platform"`
	UniqueID string `json:"unique_id,omitempty"`
	Name     string `json:"name,omitempty"`
	// Template defaults to the payload's value of the entity's own key.
	Template    string `json:"value_template,omitempty"`
	DeviceClass string `json:"device_class,omitempty"`
	StateClass  string `json:"state_class,omitempty"`
	Unit        string `json:"unit_of_measurement,omitempty"`
	// Command is the topic's last level; placed makes it the whole topic.
	Command      string       `json:"command_topic,omitempty"`
	PayloadPress string       `json:"payload_press,omitempty"`
	Options      []model.Mode `json:"options,omitempty"`
	Min          *float64     `json:"min,omitempty"`
	Max          float64      `json:"max,omitempty"`
	Step         float64      `json:"step,omitempty"`
	Mode         string       `json:"mode,omitempty"`
}

// placed completes an entity for one device. On a read-only site a control keeps only its platform, which tells
// Home Assistant to remove it.
func (e entity) placed(deviceID, key, commandTopic string, isReadOnly bool) entity {
	if e.Command != "" && isReadOnly {
		return entity{Platform: e.Platform}
	}
	if e.UniqueID = deviceID + "__" + key; e.Command != "" {
		e.Command = commandTopic + e.Command
	}
	if e.Template == "" && e.Platform != "button" {
		e.Template = "{{ value_json." + key + " }}"
	}
	return e
}

func power(name string) entity {
	return entity{Platform: "sensor", Name: name, DeviceClass: "power", StateClass: "measurement", Unit: "kW"}
}

// counter may fall to 0, which Home Assistant takes as a new cycle.
func counter(name string) entity {
	return entity{Platform: "sensor", Name: name, DeviceClass: "energy", StateClass: "total_increasing", Unit: "kWh"}
}

func number(name, unit, command string, most float64) entity {
	return entity{Platform: "number", Name: name, Unit: unit, Command: command, Min: new(0.0), Max: most, Step: 0.1, Mode: "box"}
}

func siteEntities(currency string) map[string]entity {
	return map[string]entity{
		"charging_kw":   power("Charging power"),
		"base_kw":       power("Building load"),
		"limit_kw":      power("Import limit"),
		"month_peak_kw": power("Peak this month"),
		"delivered_kwh": counter("Energy delivered"),
		"price_per_kwh": {Platform: "sensor", Name: "Price", StateClass: "measurement", Unit: currency + "/kWh"},
		"sessions":      {Platform: "sensor", Name: "Vehicles", StateClass: "measurement"},
		"warnings":      {Platform: "binary_sensor", Name: "Warnings", DeviceClass: "problem", Template: "{{ 'ON' if value_json.warnings else 'OFF' }}"},
		"section_14a":   {Platform: "binary_sensor", Name: "§14a signal", Template: "{{ 'ON' if value_json.section_14a else 'OFF' }}"},
		"own_limit_kw":  number("Limit", "kW", "limit", maxLimitKW),
		"lift_limit":    {Platform: "button", Name: "Lift the limit", Command: "limit", PayloadPress: "off"},
	}
}

var outletEntities = map[string]entity{
	"status":        {Platform: "sensor", Name: "Status"},
	"reason":        {Platform: "sensor", Name: "Reason"},
	"kw":            power("Power"),
	"delivered_kwh": counter("Session energy"),
	"short_kwh":     {Platform: "sensor", Name: "Shortfall", DeviceClass: "energy", Unit: "kWh"},
	"finish":        {Platform: "sensor", Name: "Expected finish", DeviceClass: "timestamp"},
	"soc_percent":   {Platform: "sensor", Name: "State of charge", DeviceClass: "battery", Unit: "%"},
	"energy_kwh":    number("Energy wanted", "kWh", "energy_kwh", model.MaxSessionEnergyKWh),
	"departure": {
		Platform: "text", Name: "Departure (HH:MM)", Command: "departure",
		Template: "{{ value_json.departure[11:16] if value_json.departure else '' }}",
	},
	"mode": {
		Platform: "select", Name: "Mode", Command: "mode", Options: []model.Mode{model.ModeSmart, model.ModeBoost, model.ModePaused},
		Template: "{{ value_json.mode if value_json.mode != 'denied' else None }}",
	},
}
