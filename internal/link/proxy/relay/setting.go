package relay

import (
	"slices"
	"strings"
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
