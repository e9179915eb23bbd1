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

// setting is one key of 1.6 or variable of 2.0.1, in a request or in a result.
type setting struct{ content value }

// settingsIn returns those of a request or result. A ChangeConfiguration is itself one.
func settingsIn(payload value) (list string, settings []setting) {
	for _, list = range []string{"setVariableData", "setVariableResult", "getVariableResult", "configurationKey"} {
		if items := payload.get(list); items != nil {
			for _, item := range items.items() {
				settings = append(settings, setting{item})
			}
			return list, settings
		}
	}
	return "", []setting{{payload}}
}

func (s setting) name() string {
	if key := s.content.get("key"); key != nil {
		return strings.ToLower(key.text())
	}
	return strings.ToLower(s.content.get("component", "name").text() + "." + s.content.get("variable", "name").text())
}

func (s setting) role() role {
	if attribute := s.content.get("attributeType"); attribute != nil && !attribute.is("Actual") {
		return unrelated
	}
	return roles[s.name()]
}

func (s setting) text() string { return s.content.get("value|attributeValue").text() }

func (s setting) withText(text string) value {
	if text == s.text() {
		return s.content
	}
	return s.content.with("value", encode(text)).with("attributeValue", encode(text))
}

func (s setting) isProtected() bool {
	if s.content.isAmbiguous() || s.content.get("component").isAmbiguous() || s.content.get("variable").isAmbiguous() {
		return true
	}
	if roles[s.name()] == mustStayOn {
		return !isOneOf(s.text(), "true")
	}
	return protectedName.MatchString(s.name()) || serverAddress.MatchString(s.text())
}

// editSettings returns the payload with each setting edited, or left out where edit returns nil.
func editSettings(payload value, edit func(setting) value) value {
	list, settings := settingsIn(payload)
	if list == "" {
		return edit(settings[0])
	}
	var items []value
	isChanged := false
	for _, s := range settings {
		edited := edit(s)
		if isChanged = isChanged || string(edited) != string(s.content); edited != nil {
			items = append(items, edited)
		}
	}
	switch {
	case !isChanged:
		return payload
	case len(items) == 0:
		return nil
	}
	return payload.with(list, encode(items))
}

// resultFor returns the status that a result gives to the change of a setting.
func resultFor(s setting, result value) value {
	list, results := settingsIn(result)
	if list == "" {
		return result.get("status")
	}
	if i := slices.IndexFunc(results, func(other setting) bool { return other.name() == s.name() }); i >= 0 {
		return results[i].content.get("attributeStatus")
	}
	return nil
}

func isTaken(s setting, result value) bool {
	return resultFor(s, result).is("Accepted", "RebootRequired")
}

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
