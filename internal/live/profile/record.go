package profile

import (
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/safety"
)

// Record is what is stored about a charger. Every later release must read its JSON keys.
type Record struct {
	Seen     bool   `json:"seen"`
	Vendor   string `json:"vendor,omitempty"`
	Model    string `json:"model,omitempty"`
	Serial   string `json:"serial,omitempty"`
	Firmware string `json:"firmware,omitempty"`
	// KWPerAmp is the conversion that the limits below were sent with.
	KWPerAmp  float64 `json:"kw_per_amp"`
	WattsOnly bool    `json:"watts_only,omitempty"`
	// OnePeriod is set where a profile cannot change its limit over time.
	OnePeriod bool `json:"one_period,omitempty"`
	// PerConnector is set where the TxDefaultProfile has to be sent to each connector.
	PerConnector bool `json:"per_outlet,omitempty"`
	// Cleared is set once an earlier back end's profiles are gone, and Limited once a default of ours is confirmed.
	Cleared bool `json:"cleared"`
	Limited bool `json:"limited"`
	// Defaults holds each TxDefaultProfile that may be installed: the last confirmed, and any unanswered since.
	Defaults []defaultProfile `json:"fallbacks"`
}

// connectorRecord is what is stored about a connector.
type connectorRecord struct {
	// TxProfiles holds each that may be installed.
	TxProfiles []txProfile `json:"grants"`
	// ExcessKW is the draw measured above the connector's limit; it is 0 while the charger obeys.
	ExcessKW float64 `json:"ignored_kw,omitempty"`
}

// Document is a charger as it is stored.
type Document struct {
	Record
	Connectors []connectorRecord `json:"outlets"`
}

// defaultProfile is a TxDefaultProfile: HoldKW for each connector until From, and ShareKW ever after.
type defaultProfile struct {
	HoldKW  float64   `json:"hold_kw"`
	ShareKW float64   `json:"share_kw"`
	From    time.Time `json:"from"`
}

// txProfile is one limit for one transaction, which expires.
type txProfile struct {
	Transaction string    `json:"transaction"`
	KW          float64   `json:"kw"`
	Until       time.Time `json:"until"`
}

func (p *defaultProfile) highestKW(s safety.Span) float64 {
	switch {
	case !s.EndsAfter(p.From):
		return p.HoldKW
	case s.From.Before(p.From):
		return max(p.HoldKW, p.ShareKW)
	}
	return p.ShareKW
}

func (p *txProfile) highestKW(s safety.Span) float64 {
	if p.Until.After(s.From) {
		return p.KW
	}
	return 0
}

// withDefault adds a default that may be installed, unless another allows as much at all times.
func withDefault(known []defaultProfile, p defaultProfile) []defaultProfile {
	if slices.ContainsFunc(known, func(k defaultProfile) bool {
		return k.HoldKW >= p.HoldKW && k.ShareKW >= p.ShareKW && !k.From.After(p.From)
	}) {
		return known
	}
	return append(slices.Clip(known), p)
}

// withTxProfile adds one that may be installed, and drops those that have expired or that it covers.
func withTxProfile(known []txProfile, p txProfile, now time.Time) []txProfile {
	return append(slices.DeleteFunc(slices.Clone(known), func(k txProfile) bool {
		return !k.Until.After(now) || k.Transaction == p.Transaction && k.KW <= p.KW && !k.Until.After(p.Until)
	}), p)
}

// Document returns the charger as it is to be stored. The call in flight counts among what may be installed.
func (ch *Charger) Document() Document {
	document := Document{Record: ch.Record}
	call := ch.pending
	if call != nil && call.Kind == SetDefault {
		document.Defaults = withDefault(document.Defaults, call.defaultProfile)
	}
	for _, c := range ch.Connectors {
		record := c.connectorRecord
		if call != nil && call.connector == c {
			record.TxProfiles = withTxProfile(record.TxProfiles, call.txProfile, call.sentAt)
		}
		document.Connectors = append(document.Connectors, record)
	}
	return document
}

// Restore carries on from what was stored.
func (ch *Charger) Restore(document Document) {
	ch.Record = document.Record
	ch.grow(len(document.Connectors))
	for i, record := range document.Connectors {
		ch.Connectors[i].connectorRecord = record
	}
	ch.rewire()
}
