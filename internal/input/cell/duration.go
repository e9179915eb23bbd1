package cell

import (
	"regexp"
	"strconv"
	"strings"
)

var (
	clockDuration = regexp.MustCompile(`^(?:(\d+)(?: ?(?:days?|d|tage?|j)[, ]*|[.:]))??(\d+):(\d\d?)(?::(\d\d?(?:\.\d+)?))?(?: ?h)?$`)
	durationPart  = regexp.MustCompile(`^(\d+(?:[.,]\d+)?) ?(\pL*)\.?[, ]*`)
)

// hoursPerWord is keyed by the names of units of time.
var hoursPerWord = func() map[string]float64 {
	words := map[string]float64{}
	for hours, names := range map[float64]string{
		24:         "d day days tag tage j jour jours giorno giorni dag dagen 天",
		1:          "h hr hrs hour hours std stunde stunden heure heures ora ore u uur uren 小时 时",
		1.0 / 60:   "m mn min mins minute minutes minuten minuto minuti minuut 分 分钟",
		1.0 / 3600: "s sec secs second seconds sek sekunden seconde secondes secondi seconden 秒",
	} {
		for name := range strings.FieldsSeq(names) {
			words[name] = hours
		}
	}
	return words
}()

// ParseHours reads a duration that shows its own units: 1:28:23, 1 day 02:00:00, 2h 30min, 1h30, PT1H30M or
// 1小时30分. Two numbers around a colon are hours and minutes.
func ParseHours(text string) (float64, bool) {
	const maxLength = 64
	if text == "" || len(text) > maxLength {
		return 0, false
	}
	text = strings.ToLower(narrow(text))
	if parts := clockDuration.FindStringSubmatch(text); parts != nil {
		return decimal(parts[1])*24 + decimal(parts[2]) + decimal(parts[3])/60 + decimal(parts[4])/3600, true
	}
	if iso, ok := strings.CutPrefix(text, "p"); ok {
		text = strings.Replace(iso, "t", "", 1)
	}
	total, lastUnit := 0.0, 0.0
	for text != "" {
		part := durationPart.FindStringSubmatch(text)
		if part == nil {
			return 0, false
		}
		unit, known := hoursPerWord[part[2]]
		if part[2] == "" && lastUnit == 1 {
			unit, known = 1.0/60, true
		}
		if !known {
			return 0, false
		}
		total, lastUnit, text = total+decimal(part[1])*unit, unit, text[len(part[0]):]
	}
	return total, lastUnit > 0
}

// decimal reads digits that a pattern has matched; none are 0.
func decimal(digits string) float64 {
	value, _ := strconv.ParseFloat(strings.Replace(digits, ",", ".", 1), 64)
	return value
}
