package config

import (
	"encoding/json"
	"regexp"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/yamldoc"
)

// siteOnlyKeys are those that neither a tariff nor an export has at its top.
const siteOnlyKeys = `circuits|chargers|charger_defaults|line_voltage|building_load|batteries|mqtt|section_14a|vehicle_defaults|when_short`

// These find a file's kind from its first part, since a broken file must get the message of its own kind.
var (
	yamlKey       = regexp.MustCompile(`\A(?:[ \t]*(?:#.*|---.*|%.*)?\n)*[ \t]*["']?\w+["']? *:(?:[\s\x{a0}]|\z)`)
	flowYAML      = regexp.MustCompile(`\A\s*\{\s*\w+ *:`)
	tariffKey     = regexp.MustCompile(`(?m)^[ \t]*["']?(?:rates|prices|urdb|demand_charges?|surcharge|export_price)["']? *:`)
	jsonTariffKey = regexp.MustCompile(`"rates"\s*:\s*\[\s*\{\s*"(?:price|months|days|from|to|name)"|"prices"\s*:\s*(?:"|\{\s*"(?:file|url|area)")|"demand_charges?"\s*:`)
	timestampKey  = regexp.MustCompile(`"\d{4}-\d\d-\d\d`)
	siteKey       = regexp.MustCompile(`(?m)(?:^[ \t]*|[{,]\s*)["']?(?:` + siteOnlyKeys + `|kwp|worst_case_kw)["']?\s*:`)
	topSiteKey    = regexp.MustCompile(`^(?:` + siteOnlyKeys + `)$`)
	// yamlSiteKey has the keys that an export may have too, in JSON or in a table's title.
	yamlSiteKey = regexp.MustCompile(`(?m)^(?:supply|solar|vehicles|notify|meters?) *:`)
)

func head(file *source.File) string { return file.Text[:min(len(file.Text), 1<<16)] }

// IsSite reports whether a file has the keys of a site file.
func IsSite(file *source.File) bool {
	text := head(file)
	if file.IsJSON() {
		return siteKey.MatchString(text) && mayBeSiteJSON(file)
	}
	return (yamlKey.MatchString(text) || flowYAML.MatchString(text)) && siteKey.MatchString(text) || hasYAMLName(file) && yamlSiteKey.MatchString(text)
}

func hasYAMLName(file *source.File) bool {
	name := strings.ToLower(file.Name)
	return strings.HasSuffix(name, ".yaml") || strings.HasSuffix(name, ".yml")
}

// mayBeSiteJSON is false of an export that has a key like "batteries" only within its records.
func mayBeSiteJSON(file *source.File) bool {
	if len(file.Text) > yamldoc.MaxBytes || strings.HasPrefix(file.Start(), "[") {
		return false
	}
	var top map[string]json.RawMessage
	if json.Unmarshal([]byte(file.JSON()), &top) != nil {
		return true
	}
	for key, value := range top {
		if topSiteKey.MatchString(key) || (key == "solar" || key == "meter") && siteKey.Match(value) {
			return true
		}
	}
	return false
}

// IsTariff tells a tariff from a series of prices.
func IsTariff(file *source.File) bool {
	text := head(file)
	if file.IsJSON() {
		return isURDB(file) || (jsonTariffKey.MatchString(text) && !timestampKey.MatchString(text))
	}
	return hasYAMLName(file) || flowYAML.MatchString(text) || (yamlKey.MatchString(text) && tariffKey.MatchString(text))
}
