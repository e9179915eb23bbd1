package model

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// MQTT is the site's broker. ${NAME} in its URL, user or password stands for an environment variable.
type MQTT struct {
	// URL is mqtt://host:port or mqtts://host:port.
	URL         string      `yaml:"url"`
	User        string      `yaml:"user"`
	Password    string      `yaml:"password"`
	Fingerprint Fingerprint `yaml:"fingerprint"`
	// Topic is above all of the site's own topics; empty stands for the default.
	Topic string `yaml:"topic"`
	// ReadOnly refuses commands.
	ReadOnly bool `yaml:"read_only"`
	// HomeAssistant is nil for true: the site announces itself under DiscoveryPrefix.
	HomeAssistant   *bool  `yaml:"home_assistant"`
	DiscoveryPrefix string `yaml:"discovery_prefix"`
}

// Root is Topic with its default.
func (m *MQTT) Root() string { return cmp.Or(strings.TrimSuffix(m.Topic, "/"), "evenwatt") }

// Discovery is the topic under which Home Assistant looks for devices, or empty if it is not to be told.
func (m *MQTT) Discovery() string {
	if m.HomeAssistant != nil && !*m.HomeAssistant {
		return ""
	}
	return cmp.Or(strings.TrimSuffix(m.DiscoveryPrefix, "/"), "homeassistant")
}

// Validate says which key is wrong, if one is.
func (m *MQTT) Validate() error {
	if err := checkURL(m.URL, "mqtt", "mqtts"); err != nil {
		return fmt.Errorf("%w, like mqtt://192.168.1.10:1883", err)
	}
	return cmp.Or(m.Fingerprint.checkScheme(m.URL, "mqtts"), CheckTopic(m.Root()), CheckTopic(cmp.Or(m.Discovery(), m.Root())))
}

// CheckTopic refuses what cannot name one MQTT topic.
func CheckTopic(topic string) error {
	const maxBytes = 500
	if topic == "" {
		return errors.New("topic is missing")
	}
	if len(topic) > maxBytes || strings.ContainsAny(topic, "+#") || strings.ContainsFunc(topic, unicode.IsControl) {
		return fmt.Errorf("topic is %.60q; it must have at most %d bytes, and no + or #", topic, maxBytes)
	}
	return nil
}

// Fingerprint is the SHA-256 hash of a device's own certificate, in hexadecimal. It is trusted in place of an
// authority's signature.
type Fingerprint string

// Bytes returns the hash, which may be written with colons.
func (f Fingerprint) Bytes() []byte {
	hash, err := hex.DecodeString(strings.ReplaceAll(string(f), ":", ""))
	if err != nil {
		return nil
	}
	return hash
}

// Validate refuses what is no SHA-256 hash.
func (f Fingerprint) Validate() error {
	if len(f.Bytes()) != 32 {
		return errors.New("fingerprint must be the 64 hexadecimal digits of a certificate's SHA-256 hash")
	}
	return nil
}

// checkScheme refuses a fingerprint beside a URL without TLS, where it would only seem to protect the password.
func (f Fingerprint) checkScheme(address, secure string) error {
	if f != "" && !strings.HasPrefix(strings.ToLower(address), secure+"://") {
		return fmt.Errorf("url must begin with %s:// where fingerprint is given", secure)
	}
	return nil
}

var variableReference = regexp.MustCompile(`\$\{\w+\}`)

// checkURL never repeats the URL, which may hold a secret.
func checkURL(text string, schemes ...string) error {
	u, err := url.Parse(variableReference.ReplaceAllString(text, "1"))
	switch {
	case err != nil || !slices.Contains(schemes, u.Scheme) || u.Hostname() == "":
		return fmt.Errorf("url must begin with %s:// and a host", strings.Join(schemes, ":// or "))
	case u.User != nil:
		return errors.New("url must leave user and password to their own keys")
	}
	return nil
}
