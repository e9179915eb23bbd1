package model

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"
)

// JSONMeter says where a meter's values are in JSON: by the meter's model, or value by value.
type JSONMeter struct {
	// Model is a key of jsonModels, and takes the place of the other keys.
	Model string `yaml:"model"`
	// Power is the total in W, positive for import. Without it, LinePowers are added up.
	Power *JSONValue `yaml:"power"`
	// Currents are each line's in A, and LinePowers each line's in W.
	Currents   []JSONValue `yaml:"currents"`
	LinePowers []JSONValue `yaml:"line_powers"`
}

// JSONValue is one number in JSON.
type JSONValue struct {
	// Topic replaces the meter's own, for a meter on MQTT that publishes each value apart.
	Topic string `yaml:"topic"`
	// Path is the keys and list indexes that lead to the number, joined by dots. It is empty for a bare number.
	Path string `yaml:"path"`
	// Minus is the path of a number to subtract, for a meter that gives import and export apart.
	Minus string `yaml:"minus"`
	// Scale multiplies the number; nil means 1.
	Scale *float64 `yaml:"scale"`
}

// Values returns where the meter's values are, as its model has them if it names one.
func (m *JSONMeter) Values() *JSONMeter {
	if known, found := jsonModels[m.Model]; found {
		return &known.values
	}
	return m
}

// List returns every value, starting with the total if there is one.
func (m *JSONMeter) List() []JSONValue {
	values := m.Values()
	if values.Power == nil {
		return slices.Concat(values.LinePowers, values.Currents)
	}
	return slices.Concat([]JSONValue{*values.Power}, values.LinePowers, values.Currents)
}

func (m *JSONMeter) validate() error {
	switch {
	case m.Model != "" && (m.Power != nil || m.Currents != nil || m.LinePowers != nil):
		return errors.New("model takes the place of power, currents and line_powers; leave those out")
	case m.Model == "" && m.Power == nil && len(m.LinePowers) == 0:
		return errors.New("the meter needs model, or power: where the total in W is, like {path: total.watts}")
	}
	errs := []error{oneOf("model", m.Model, slices.Sorted(maps.Keys(jsonModels))...)}
	for _, value := range m.List() {
		errs = append(errs, checkScale(value.Scale))
	}
	return cmp.Or(errs...)
}

// HTTPMeter is a meter that answers a GET with JSON.
type HTTPMeter struct {
	HTTPDevice `yaml:",inline"`
	JSONMeter  `yaml:",inline"`
	// Interval is the time between reads; 0 stands for the default.
	Interval time.Duration `yaml:"interval"`
}

// Period is Interval with its default.
func (m *HTTPMeter) Period() time.Duration { return cmp.Or(m.Interval, time.Second) }

// HTTPRequest is how a model of device is to be asked.
type HTTPRequest struct {
	// Path serves for a URL that names only the host.
	Path   string
	Header map[string]string
}

// Request is that of the meter's model, or empty.
func (m *HTTPMeter) Request() HTTPRequest { return jsonModels[m.Model].request }

// Validate says which key is wrong, if one is.
func (m *HTTPMeter) Validate() error {
	if slices.ContainsFunc(m.List(), func(v JSONValue) bool { return v.Topic != "" }) {
		return errors.New("a value over http has no topic")
	}
	return cmp.Or(m.HTTPDevice.validate(), m.JSONMeter.validate(), checkInterval(m.Interval))
}

// MQTTMeter is a meter that publishes to the site's broker.
type MQTTMeter struct {
	Topic     string `yaml:"topic"`
	JSONMeter `yaml:",inline"`
}

// Validate says which key is wrong, if one is.
func (m *MQTTMeter) Validate() error {
	errs := []error{m.validate()}
	for _, value := range m.List() {
		errs = append(errs, CheckTopic(cmp.Or(value.Topic, m.Topic)))
	}
	return cmp.Or(errs...)
}

// HTTPDevice is how to reach a device's web interface. ${NAME} in its URL or credentials stands for an
// environment variable.
type HTTPDevice struct {
	URL string `yaml:"url"`
	// User and Password answer the device's challenge, Basic or Digest. The user defaults to admin.
	User     string `yaml:"user"`
	Password string `yaml:"password"`
	// Token is sent as a bearer token.
	Token       string      `yaml:"token"`
	Fingerprint Fingerprint `yaml:"fingerprint"`
}

func (d *HTTPDevice) validate() error {
	if err := checkURL(d.URL, "http", "https"); err != nil {
		return fmt.Errorf("%w, like http://192.168.1.50", err)
	}
	return d.Fingerprint.checkScheme(d.URL, "https")
}
