package input_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/input/inputtest"
	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

func TestWrongLinksAreRefusedByLine(t *testing.T) {
	const site, meter = "circuits: [{id: main}, {id: shed, parent: main}]\n", "meter: {worst_case_kw: 1, "
	hash := strings.Repeat("ab", 32)
	for text, want := range map[string]string{
		meter + "modbus: {address: 'm:502', model: sdm360}}":                             "one of abb-ab, em330",
		meter + "modbus: {address: 'm:502', model: sdm630, table: input}}":               "model takes the place",
		meter + "http: {url: 192.0.2.1, model: homewizard}}":                             "must begin with http://",
		meter + "http: {url: 'http://me:hunter2@m', model: homewizard}}":                 "their own keys",
		meter + "http: {url: 'http://m'}}":                                               "needs model, or power",
		meter + "http: {url: 'http://m', model: homewizard, fingerprint: 12}}":           "64 hexadecimal",
		meter + "http: {url: 'http://m', power: {path: p}, currents: [{}, {}]}}":         "each of the 3 lines",
		meter + "mqtt: {topic: t, power: {}}}":                                           "needs a broker",
		meter + "mqtt: {topic: t/#, power: {}}}":                                         "no + or #",
		meter + "lines: [L1, L1, L2]}":                                                   "each of L1, L2, L3 once",
		meter + "scale: -1}":                                                             "invert",
		meter + "circuit: shed}":                                                         "under meters",
		"meters: [{worst_case_kw: 1}]":                                                   "needs circuit, or solar",
		"meters: [{circuit: shed}]":                                                      "worst_case_kw",
		"meters: [{circuit: attic, worst_case_kw: 1}]":                                   "not in the site",
		"meters: [{circuit: main, worst_case_kw: 1}]":                                    "is the grid connection",
		"meters: [{solar: true}, {solar: true}]":                                         "same place",
		"mqtt: {url: 'tcp://broker'}":                                                    "mqtt:// or mqtts://",
		"mqtt: {url: 'mqtt://b', fingerprint: " + hash + "}":                             "must begin with mqtts://",
		meter + "http: {url: 'http://m', model: homewizard, fingerprint: " + hash + "}}": "must begin with https://",
		"section_14a: {contact: {file: pin}}":                                            "full path",
		"notify: [{url: '${HOOK'}]":                                                      "url must be like",
		"notify: [{url: 'ntfy://ntfy.sh'}]":                                              "ntfy topic",
		"notify: [{url: 'ntfy://ntfy.sh/night shift'}]":                                  "ntfy topic",
		"section_14a: {contact: {invert: true}}":                                         "needs one of",
		"section_14a: {contact: {mqtt: {topic: t}}}":                                     "needs a broker",
	} {
		_, _, err := inputtest.ParseSite("site.yaml", []byte(site+text), input.Options{})
		if wantError(t, err, "line 2", want); strings.Contains(err.Error(), "hunter2") {
			t.Errorf("a password is in %q", err)
		}
	}
}

func TestTheLinksInTheDocsAreValid(t *testing.T) {
	for _, page := range []string{"meters.md", "limits.md", "mqtt.md"} {
		text, err := os.ReadFile(filepath.Join(sharedtest.Root(t), "docs", page))
		examples := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(string(text), -1)
		if len(examples) == 0 {
			t.Fatalf("%s has no example: %v", page, err)
		}
		for _, example := range examples {
			site := example[1]
			if strings.Contains(site, "power:") { // It is part of a meter.
				site = "mqtt: {url: 'mqtt://b'}\nmeter:\n  worst_case_kw: 1\n  " + strings.ReplaceAll(site, "\n", "\n  ")
			}
			if _, _, err := inputtest.ParseSite(page, []byte("circuits: [{id: main}, {id: workshop, parent: main}]\n"+site), input.Options{}); err != nil {
				t.Error(err)
			}
		}
	}
}

func TestSection14aFormula(t *testing.T) {
	for outlets, wantKW := range map[int]float64{1: 4.2, 2: 7.56, 3: 10.5, 4: 13.02, 8: 18.9, 9: 19.32, 20: 40.11} {
		text := fmt.Sprintf("chargers: [{id: a, max_amps: 16, connectors: %d}, {id: small, wiring: L1, max_amps: 16}]", outlets)
		site, _, err := inputtest.ParseSite("site.yaml", []byte(text), input.Options{})
		if err != nil || site.DimmedKW() != wantKW {
			t.Errorf("%d outlets: got %v, %v; want %g kW", outlets, site.DimmedKW(), err, wantKW)
		}
	}
}
