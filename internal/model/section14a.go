package model

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"time"
)

// Section14a is how a German site follows its grid operator's signal under §14a EnWG, which dims the chargers.
type Section14a struct {
	// Devices counts the controllable devices; 0 stands for the outlets above 4.2 kW.
	Devices int `yaml:"devices"`
	// MaxKW, if set, takes the place of the formula.
	MaxKW   *float64 `yaml:"max_kw"`
	Contact *Contact `yaml:"contact"`
}

// Validate says which key is wrong, if one is.
func (s *Section14a) Validate() error {
	switch {
	case s.Devices < 0:
		return fmt.Errorf("devices is %d; it must be 1 or more", s.Devices)
	case s.MaxKW != nil && !within(*s.MaxKW, 0, math.MaxFloat64):
		return fmt.Errorf("max_kw is %g; it must be 0 or more", *s.MaxKW)
	case s.MaxKW != nil && s.Devices != 0:
		return errors.New("devices has no use beside max_kw")
	}
	return nil
}

// dimmedDeviceKW is what one controllable device keeps, and the rating above which a device is one.
const dimmedDeviceKW = 4.2

// DimmedKW is what the chargers may draw from the grid during a §14a signal. Behind an energy manager, n devices
// keep 4.2 kW + (n − 1) × GZF × 4.2 kW, where the simultaneity factor GZF is 0.8 for two, and 0.05 less for each
// further one down to 0.45 (BK6-22-300, annex 1).
func (s *Site) DimmedKW() float64 {
	config := cmp.Or(s.Live.Section14a, &Section14a{})
	if config.MaxKW != nil {
		return *config.MaxKW
	}
	n := float64(max(cmp.Or(config.Devices, s.controllableOutlets()), 1))
	simultaneity := max(0.8-0.05*(n-2), 0.45)
	return math.Round(dimmedDeviceKW*(1+(n-1)*simultaneity)*1000) / 1000
}

func (s *Site) controllableOutlets() (count int) {
	for i := range s.Chargers {
		c := &s.Chargers[i]
		kw := c.MaxKW
		if c.Wiring.Kind != DC {
			kw = min(kw, c.MaxAmps*s.KWPerAmp(c.Wiring.Kind, c.Wiring.Phases()))
		}
		if kw > dimmedDeviceKW {
			count += max(c.Connectors, 1)
		}
	}
	return count
}

// Contact is a relay's contact, read in one of four ways. It is closed while the chargers are to be dimmed.
type Contact struct {
	Modbus *ModbusContact `yaml:"modbus"`
	HTTP   *HTTPContact   `yaml:"http"`
	MQTT   *MQTTContact   `yaml:"mqtt"`
	// File holds 0 or 1, as that of a GPIO pin does.
	File string `yaml:"file"`
	// Invert is for a contact that opens to dim.
	Invert bool `yaml:"invert"`
	// WhenSilent is "dim" (the default) or "keep": what to do once the contact has not been read for ContactPatience.
	WhenSilent string `yaml:"when_silent"`
}

// ContactPatience is as long as EEBUS waits for a heartbeat before it applies its failsafe limit.
const ContactPatience = 2 * time.Minute

// Validate says which key is wrong, if one is.
func (c *Contact) Validate() error {
	if countTrue(c.Modbus != nil, c.HTTP != nil, c.MQTT != nil, c.File != "") != 1 {
		return errors.New("contact needs one of modbus, http, mqtt and file")
	}
	if c.File != "" && !filepath.IsAbs(c.File) {
		return fmt.Errorf("file is %q; it must be a full path, like /sys/class/gpio/gpio17/value", c.File)
	}
	return oneOf("when_silent", c.WhenSilent, "dim", "keep")
}

// ModbusContact is an input of a Modbus TCP module.
type ModbusContact struct {
	Address string `yaml:"address"`
	UnitID  *uint8 `yaml:"unit_id"`
	// Table is "discrete" (the default), "coil", "input" or "holding". Any value but 0 is closed.
	Table    string `yaml:"table"`
	Register uint16 `yaml:"register"`
}

// Validate says which key is wrong, if one is.
func (c *ModbusContact) Validate() error {
	return cmp.Or(checkModbusAddress(c.Address), oneOf("table", c.Table, "discrete", "coil", "input", "holding"))
}

// HTTPContact is a value in a device's answer. Path is as in JSONValue.
type HTTPContact struct {
	HTTPDevice `yaml:",inline"`
	Path       string `yaml:"path"`
}

// Validate says which key is wrong, if one is.
func (c *HTTPContact) Validate() error { return c.validate() }

// MQTTContact is a value on a topic. Path is as in JSONValue.
type MQTTContact struct {
	Topic string `yaml:"topic"`
	Path  string `yaml:"path"`
}

// Validate says which key is wrong, if one is.
func (c *MQTTContact) Validate() error { return CheckTopic(c.Topic) }

// Contact returns the site's §14a contact, or nil.
func (l *LiveSite) Contact() *Contact {
	if l.Section14a == nil {
		return nil
	}
	return l.Section14a.Contact
}
