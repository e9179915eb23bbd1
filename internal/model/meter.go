package model

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// Meter is a meter at the grid connection, on a sub-panel or on the solar inverter. One that names no way to read
// it has its readings pushed through the API.
type Meter struct {
	// Circuit is set for a meter on a sub-panel, and Solar for one on the inverter.
	Circuit string `yaml:"circuit"`
	Solar   bool   `yaml:"solar"`
	// WorstCaseKW is the load beside the chargers' that is assumed while the meter is silent.
	WorstCaseKW *float64 `yaml:"worst_case_kw"`
	// StaleAfter is how long a reading is believed; 0 stands for the default.
	StaleAfter time.Duration `yaml:"stale_after"`

	Modbus *Modbus    `yaml:"modbus"`
	HTTP   *HTTPMeter `yaml:"http"`
	MQTT   *MQTTMeter `yaml:"mqtt"`

	// Invert is for a meter that counts the other way round.
	Invert bool `yaml:"invert"`
	// Scale multiplies currents and powers, as a current transformer's ratio does; nil means 1.
	Scale *float64 `yaml:"scale"`
	// Lines names the site's line at each of the meter's inputs; nil means L1, L2, L3.
	Lines []string `yaml:"lines"`
}

// The ids of the meters that are not on a sub-panel.
const (
	GridMeter  = "grid"
	SolarMeter = "solar"
)

// ID tells a site's meters apart: GridMeter, SolarMeter, or "circuit:" and the sub-panel's id.
func (m *Meter) ID() string {
	switch {
	case m.Solar:
		return SolarMeter
	case m.Circuit != "":
		return "circuit:" + m.Circuit
	}
	return GridMeter
}

// Lifetime is StaleAfter with its default.
func (m *Meter) Lifetime() time.Duration { return cmp.Or(m.StaleAfter, 30*time.Second) }

// Model is the meter's model, or empty.
func (m *Meter) Model() string {
	switch {
	case m.Modbus != nil:
		return m.Modbus.Model
	case m.HTTP != nil:
		return m.HTTP.Model
	case m.MQTT != nil:
		return m.MQTT.Model
	}
	return ""
}

// Validate says which key is wrong, if one is.
func (m *Meter) Validate() error {
	var period time.Duration
	if m.Modbus != nil {
		period = m.Modbus.Period()
	} else if m.HTTP != nil {
		period = m.HTTP.Period()
	}
	switch {
	case m.Solar && m.Circuit != "":
		return errors.New("circuit does not go with solar: solar power counts at the grid connection")
	case m.Solar && m.WorstCaseKW != nil:
		return errors.New("worst_case_kw does not go with solar: while its meter is silent, solar power counts as 0")
	case !m.Solar && (m.WorstCaseKW == nil || !within(*m.WorstCaseKW, 0, math.MaxFloat64)):
		return errors.New("meter needs worst_case_kw, 0 or more: the building load to assume while the meter is silent")
	case m.Lifetime() < time.Second || m.Lifetime() > time.Hour:
		return fmt.Errorf("stale_after is %v; it must be from 1s to 1h", m.StaleAfter)
	case countTrue(m.Modbus != nil, m.HTTP != nil, m.MQTT != nil) > 1:
		return errors.New("a meter takes only one of modbus, http and mqtt")
	case period >= m.Lifetime():
		return fmt.Errorf("the meter is read every %v, but a reading is stale after %v", period, m.Lifetime())
	case m.Scale != nil && !within(*m.Scale, 1e-6, 1e6):
		return fmt.Errorf("scale is %g; it must be from 0.000001 to 1000000, and invert changes the sign", *m.Scale)
	case m.Modbus != nil:
		return m.Modbus.Validate()
	}
	return nil
}

// checkLines refuses a meter that leaves a line of the supply unmeasured, which would count as unloaded.
func (m *Meter) checkLines(supply Supply) error {
	lines := []string{"L1", "L2", "L3"}[:supply.Lines()]
	if m.Lines != nil && !slices.Equal(slices.Sorted(slices.Values(m.Lines)), lines) {
		return fmt.Errorf("lines must list each of %s once", strings.Join(lines, ", "))
	}
	var currents, powers int
	switch {
	case m.Modbus != nil:
		currents, powers = len(m.Modbus.Currents), len(m.Modbus.LinePowers)
	case m.HTTP != nil:
		currents, powers = len(m.HTTP.Currents), len(m.HTTP.LinePowers)
	case m.MQTT != nil:
		currents, powers = len(m.MQTT.Currents), len(m.MQTT.LinePowers)
	}
	for i, count := range []int{currents, powers} {
		if count != 0 && count != len(lines) && count != 3 {
			return fmt.Errorf("%s lists %d values; it needs one for each of the %d lines", []string{"currents", "line_powers"}[i], count, len(lines))
		}
	}
	return nil
}

// AllMeters lists the grid meter, if there is one, and then the others.
func (l *LiveSite) AllMeters() []*Meter {
	var all []*Meter
	if l.Meter != nil {
		all = append(all, l.Meter)
	}
	for i := range l.Meters {
		all = append(all, &l.Meters[i])
	}
	return all
}

// MetersSolar reports whether a meter is on the solar inverter.
func (l *LiveSite) MetersSolar() bool {
	return slices.ContainsFunc(l.Meters, func(m Meter) bool { return m.Solar })
}

// CheckMeter refuses one of the site's meters that does not fit the rest of it.
func (s *Site) CheckMeter(m *Meter) error {
	circuit := slices.IndexFunc(s.Circuits, func(c Circuit) bool { return c.ID == m.Circuit })
	connection := slices.IndexFunc(s.Circuits, func(c Circuit) bool { return c.Parent == "" })
	all := s.Live.AllMeters()
	switch {
	case m == s.Live.Meter && m.ID() != GridMeter:
		return errors.New("meter is the one at the grid connection; list one on a sub-panel or the inverter under meters")
	case m != s.Live.Meter && m.ID() == GridMeter:
		return errors.New("an entry of meters needs circuit, or solar: true; the one at the grid connection goes under meter")
	case m.Circuit != "" && circuit < 0:
		return fmt.Errorf("circuit %q is not in the site", m.Circuit)
	case m.Circuit != "" && circuit == connection:
		return fmt.Errorf("circuit %q is the grid connection, whose meter goes under meter", m.Circuit)
	case all[slices.IndexFunc(all, func(other *Meter) bool { return other.ID() == m.ID() })] != m:
		return errors.New("another meter is in the same place")
	case m.MQTT != nil && s.Live.MQTT == nil:
		return errors.New("mqtt needs a broker: add mqtt with its url at the top of the site file")
	}
	return cmp.Or(m.Validate(), m.checkLines(s.Supply))
}

func countTrue(conditions ...bool) (count int) {
	for _, holds := range conditions {
		if holds {
			count++
		}
	}
	return count
}

// DeviceSecrets returns the texts of the broker, the meters and the contact that may name environment variables.
func (l *LiveSite) DeviceSecrets() map[string]*string {
	secrets := map[string]*string{}
	add := func(name string, d *HTTPDevice) {
		secrets["the url of "+name], secrets["the token of "+name] = &d.URL, &d.Token
		secrets["the user of "+name], secrets["the password of "+name] = &d.User, &d.Password
	}
	if l.MQTT != nil {
		secrets["the url of mqtt"], secrets["the user of mqtt"], secrets["the password of mqtt"] = &l.MQTT.URL, &l.MQTT.User, &l.MQTT.Password
	}
	for _, m := range l.AllMeters() {
		if m.HTTP != nil {
			add(fmt.Sprintf("the meter %q", m.ID()), &m.HTTP.HTTPDevice)
		}
	}
	if contact := l.Contact(); contact != nil && contact.HTTP != nil {
		add("the contact", &contact.HTTP.HTTPDevice)
	}
	return secrets
}
