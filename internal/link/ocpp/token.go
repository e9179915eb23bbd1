package ocpp

import (
	"encoding/hex"
	"strings"
)

// idToken is 2.0.1's IdTokenType.
type idToken struct {
	IDToken, Type  text
	AdditionalInfo list[struct{ AdditionalIDToken, Type text }]
}

// vehicleID returns the vehicle's address where the token is one, or carries one beside a card or contract.
func (t *idToken) vehicleID() string {
	if t.Type.is("MacAddress") {
		return vehicleIDOfMAC(string(t.IDToken))
	}
	for _, info := range t.AdditionalInfo {
		if id := vehicleIDOfMAC(string(info.AdditionalIDToken)); id != "" && info.Type.is("MacAddress", "EVCCID") {
			return id
		}
	}
	return vehicleIDOfTag(t.IDToken)
}

// vehicleIDOfTag reads an Autocharge tag, which is "VID:" and the vehicle's MAC address.
func vehicleIDOfTag(tag text) string {
	if !strings.HasPrefix(strings.ToUpper(string(tag)), "VID:") {
		return ""
	}
	return vehicleIDOfMAC(string(tag))
}

var macPunctuation = strings.NewReplacer("VID:", "", ":", "", "-", "", ".", "", " ", "")

func vehicleIDOfMAC(address string) string {
	digits := macPunctuation.Replace(strings.ToUpper(address))
	if raw, err := hex.DecodeString(digits); err != nil || len(raw) < 6 {
		return ""
	}
	return "VID:" + digits
}
