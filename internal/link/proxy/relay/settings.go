package relay

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// longestSampleSeconds is the longest time between readings that load management can do with.
const longestSampleSeconds = 30

const energy = "Energy.Active.Import.Register"

// neededMeasurands are kept in the readings wherever the charger has them.
var neededMeasurands = []string{energy, "Power.Active.Import", "Current.Import", "SoC"}

// role is what a setting means to load management.
type role uint8

const (
	unrelated role = iota
	sampleInterval
	sampledMeasurands
	// registerMeasurands are those of a 2.0.1 transaction's first or last event.
	registerMeasurands
	// mustStayOn may be set to true only.
	mustStayOn
)

// roles has 1.6's keys, and 2.0.1's as component.variable, in lower case.
var roles = map[string]role{
	"metervaluesampleinterval": sampleInterval, "sampleddatactrlr.txupdatedinterval": sampleInterval,
	"metervaluessampleddata": sampledMeasurands, "sampleddatactrlr.txupdatedmeasurands": sampledMeasurands,
	"sampleddatactrlr.txstartedmeasurands": registerMeasurands, "sampleddatactrlr.txendedmeasurands": registerMeasurands,
	"sampleddatactrlr.enabled": mustStayOn, "smartchargingctrlr.enabled": mustStayOn,
}

var (
	// protectedName matches the settings, vendors' too, that would cut the charger off from us or void our profiles.
	protectedName = regexp.MustCompile(`authorizationkey|basicauthpassword|securityprofile|networkconfiguration|` +
		`securityctrlr\.identity|charge(box|point)_?id|smartcharging|chargingprofile|profilepurposes|clockctrlr\.(datetime|timesource)|` +
		`(ocpp|server|backend|backoffice|csms|central_?system)[-_.]?(url|uri|endpoint|address|host|path|port$)`)
	serverAddress = regexp.MustCompile(`(?i)wss?://`)
)

func measurandsIn(list string) []string {
	return strings.FieldsFunc(list, func(r rune) bool { return r == ',' || r == ' ' })
}

// union returns a list of measurands with those added that it lacks.
func union(list string, more ...string) string {
	for _, measurand := range more {
		if present := measurandsIn(list); !isOneOf(measurand, present...) {
			list = strings.Join(append(present, measurand), ",")
		}
	}
	return list
}

// shorter returns the wish if it is a shorter interval than the bound. An interval of 0 means no readings.
func shorter(wish, bound string) string {
	if wished := encode(wish).int(); wished > 0 && wished <= encode(bound).int() {
		return wish
	}
	return bound
}

// widened returns a value of the back end's with what load management needs. Where it is not known what the charger
// can measure, mayGuess asks for all that AC chargers commonly can.
func (r *Relay) widened(s setting, mayGuess bool) string {
	switch s.role() {
	case sampleInterval:
		return shorter(s.text(), strconv.Itoa(longestSampleSeconds))
	case registerMeasurands:
		return union(s.text(), energy)
	case sampledMeasurands:
		available := measurandsIn(r.Measurands)
		if len(available) == 0 && mayGuess {
			available = neededMeasurands[:3]
		}
		needed := slices.DeleteFunc(slices.Clone(neededMeasurands), func(m string) bool { return m != energy && !isOneOf(m, available...) })
		return union(s.text(), needed...)
	}
	return s.text()
}

// changeSettings passes on a ChangeConfiguration or SetVariables, less what is protected and widened to our needs.
func (r *Relay) changeSettings(req *request, mayGuess bool) {
	var refused []value
	hasGuessed := false
	payload := editSettings(req.payload, func(s setting) value {
		if s.isProtected() || req.payload.isAmbiguous() {
			r.refuseSetting(s.name())
			refused = append(refused, encode(object{
				"attributeStatus": "Rejected", "component": s.content.get("component"), "variable": s.content.get("variable"),
			}))
			return nil
		}
		hasGuessed = hasGuessed || r.widened(s, mayGuess) != r.widened(s, false)
		return s.withText(r.widened(s, mayGuess))
	})
	list, wishes := settingsIn(req.payload)
	switch {
	case payload == nil && list == "":
		r.reply(req, status("Rejected"))
	case payload == nil:
		r.reply(req, encode(object{"setVariableResult": refused}))
	default:
		r.forward(req, payload, func(result value) value {
			if hasGuessed && slices.ContainsFunc(wishes, func(s setting) bool { return s.role() == sampledMeasurands && !isTaken(s, result) }) {
				r.changeSettings(req, false)
				return nil
			}
			for _, s := range wishes {
				if s.role() != unrelated && isTaken(s, result) {
					r.Wishes[s.name()], r.isRecordChanged = s.text(), true
				}
			}
			if r.learnWritten(payload, result); len(refused) > 0 {
				return result.with("setVariableResult", encode(append(result.get("setVariableResult").items(), refused...)))
			}
			return result
		})
	}
}

func (r *Relay) refuseSetting(name string) {
	r.refusedSetting = name[:min(len(name), 100)]
	r.note("the back end may not change %q, on which load management depends", r.refusedSetting)
}

// withWishes shows the back end its own meter settings. If it saw ours, it might write its own again without end.
func (r *Relay) withWishes(result value) value {
	return editSettings(result, func(s setting) value {
		if wish, ok := r.Wishes[s.name()]; ok && s.role() != unrelated {
			return s.withText(wish)
		}
		return s.content
	})
}

// keepWishes returns a command of ours changed so that it takes no readings away from the back end.
func (r *Relay) keepWishes(action string, payload value) value {
	if action != "ChangeConfiguration" && action != "SetVariables" {
		return payload
	}
	return editSettings(payload, func(s setting) value {
		switch wish := r.Wishes[s.name()]; s.role() {
		case sampleInterval:
			return s.withText(shorter(wish, s.text()))
		case sampledMeasurands, registerMeasurands:
			return s.withText(union(wish, measurandsIn(s.text())...))
		}
		return s.content
	})
}

// learnSettings reads the result of a command of ours. What a charger has when it is first asked is the back end's.
func (r *Relay) learnSettings(action string, request, result value) {
	switch action {
	case "ChangeConfiguration", "SetVariables":
		r.learnWritten(request, result)
	case "GetConfiguration", "GetVariables":
		_, settings := settingsIn(result)
		for _, s := range settings {
			if s.role() == unrelated || s.content.get("value|attributeValue") == nil {
				continue
			}
			if _, isKnown := r.Wishes[s.name()]; !isKnown {
				r.Wishes[s.name()] = s.text()
			}
			r.isRecordChanged = true
			if s.role() == sampledMeasurands {
				r.Measurands = s.text()
			}
		}
	}
}

func (r *Relay) learnWritten(request, result value) {
	_, settings := settingsIn(request)
	for _, s := range settings {
		if s.role() == sampledMeasurands && isTaken(s, result) {
			r.Measurands, r.isRecordChanged = s.text(), true
		}
	}
}
