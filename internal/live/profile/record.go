package profile

import (
	"slices"
	"time"
)

// Record is what is stored about a charger as a whole. Every later release must read its JSON keys.
type Record struct {
	Seen     bool   `json:"seen"`
	Vendor   string `json:"vendor,omitempty"`
	Model    string `json:"model,omitempty"`
	Serial   string `json:"serial,omitempty"`
	Firmware string `json:"firmware,omitempty"`
	// KWPerAmp is the conversion that its limits were sent with.
	KWPerAmp  float64 `json:"kw_per_amp"`
	WattsOnly bool    `json:"watts_only,omitempty"`
	// OnePeriod is set where a profile cannot change its limit over time.
	OnePeriod bool `json:"one_period,omitempty"`
	// IsStationWide is set where one default is sent to connector 0, rather than one to each connector.
	IsStationWide bool `json:"station_wide,omitempty"`
	// TookConnectorDefault is set once a default for one connector has been confirmed, under any strategy.
	TookConnectorDefault bool `json:"took_connector_default,omitempty"`
	// FirstDefaultID is the profile id of connector 1's default, less 1.
	FirstDefaultID int `json:"first_default_id,omitempty"`
	// Cleared is set once an earlier back end's profiles are known to be gone.
	Cleared bool `json:"cleared"`
	// Forgets is set once it has drawn more than its limits while offline, and Disobeys once it has done so online
	// under every strategy. Either has it counted at full power.
	Forgets  bool   `json:"forgets,omitempty"`
	Disobeys bool   `json:"disobeys,omitempty"`
	Choice   Choice `json:"choice,omitzero"`
	// ClockOffset is Clock.Offset.
	ClockOffset time.Duration `json:"clock_offset_ns,omitempty"`
	// QuietSince is when it was last heard, while its link is open but may be dead. Otherwise it is zero.
	QuietSince time.Time `json:"quiet_since,omitzero"`
}

var farFuture = time.Date(9999, time.January, 1, 0, 0, 0, 0, time.UTC)

// connectorState is the part of a connector's record that is no list.
type connectorState struct {
	// DisobedientKW is the draw measured above the connector's limit; it is 0 while the charger obeys.
	DisobedientKW float64 `json:"ignored_kw,omitempty"`
	// HasSureTxProfile is set while a TxProfile is sure to be installed for the running transaction.
	HasSureTxProfile bool `json:"overridden,omitempty"`
	// UnheardSince is since when a transaction may have begun without our knowing, or zero.
	UnheardSince time.Time `json:"unheard_since,omitzero"`
	// LoweredAt is when its limit last fell.
	LoweredAt time.Time `json:"lowered_at,omitzero"`
	// ListedSince is when a profile last left the lists. They tell nothing of the limit before that.
	ListedSince time.Time `json:"listed_since,omitzero"`
	// DefaultBackAt is when a default was confirmed in place of one that a refusal may have removed. It is
	// farFuture until then.
	DefaultBackAt time.Time `json:"default_back_at,omitzero"`
	// ReadyStamp is TxLimit.readyStamp. It is stored only while the TxProfiles are Relative, to spare the disk.
	ReadyStamp time.Time `json:"ready_stamp,omitzero"`
	// HasLeftover is set where an earlier strategy's TxDefaultProfile or ChargePointMaxProfile may still be installed.
	HasLeftover bool `json:"leftover,omitempty"`
}

// connectorRecord is what is stored about a connector.
type connectorRecord struct {
	connectorState
	// Defaults and TxProfiles hold each profile that may be installed: the last confirmed, and any unanswered
	// since. Without any default, nothing is known to limit the connector.
	Defaults   []defaultProfile `json:"defaults,omitempty"`
	TxProfiles []txProfile      `json:"grants"`
}

// Document is a charger as it is stored.
type Document struct {
	Record
	Connectors []connectorRecord `json:"outlets"`
	// Writes holds the Unix times of the last day's profiles, for a charger with a cap on them.
	Writes []int64 `json:"writes,omitempty"`

	// Format 1 had one list of defaults for all connectors, which counted only once one had been confirmed.
	Format1Defaults     []defaultProfile `json:"fallbacks,omitempty"`
	Format1Limited      bool             `json:"limited,omitempty"`
	Format1PerConnector bool             `json:"per_outlet,omitempty"`
}

// record is the connector's, with the call in flight among what may be installed.
func (c *Connector) record() connectorRecord {
	r, call := c.connectorRecord, c.charger.pending
	if r.ReadyStamp = (time.Time{}); c.hasRelativeTxProfiles() {
		r.ReadyStamp = c.Transaction.readyStamp
	}
	switch {
	case !call.concerns(c):
	case call.Kind == SetTxProfile:
		r.TxProfiles = withTxProfile(r.TxProfiles, call.txProfile, call.sentAt)
	case call.Kind == SetDefault && len(r.Defaults) > 0:
		r.Defaults = withDefault(r.Defaults, call.defaultProfile, call.sentAt)
	}
	return r
}

// TakeChange returns the charger as it is to be stored, if that differs from what was last taken or restored.
func (ch *Charger) TakeChange() (_ *Document, isChanged bool) {
	stored := &ch.stored
	isChanged = stored.Record != ch.Record || len(stored.Connectors) != len(ch.Connectors) || !slices.Equal(stored.Writes, ch.writes)
	for i := 0; !isChanged && i < len(ch.Connectors); i++ {
		now, before := ch.Connectors[i].record(), &stored.Connectors[i]
		isChanged = now.connectorState != before.connectorState || !slices.Equal(now.Defaults, before.Defaults) || !slices.Equal(now.TxProfiles, before.TxProfiles)
	}
	if !isChanged || !ch.Seen {
		return nil, false
	}
	*stored = Document{Record: ch.Record, Writes: slices.Clone(ch.writes)}
	for _, c := range ch.Connectors {
		r := c.record()
		r.Defaults, r.TxProfiles = slices.Clone(r.Defaults), slices.Clone(r.TxProfiles)
		stored.Connectors = append(stored.Connectors, r)
	}
	return stored, true
}

// Restore carries on from what was stored. aliveAt is the last time that the controller is known to have run.
func (ch *Charger) Restore(document *Document, aliveAt time.Time) {
	ch.Record, ch.writes, ch.Clock.Offset = document.Record, document.Writes, document.ClockOffset
	ch.Grow(len(document.Connectors))
	for i, record := range document.Connectors {
		ch.Connectors[i].connectorRecord = record
	}
	if document.Format1Limited {
		ch.restoreFormat1(document)
	}
	for _, c := range ch.Connectors {
		// What the last cut was from is not stored.
		if c.cuts = []cut{{c.LoweredAt, ch.FullKW}}; len(c.Defaults) == 1 {
			c.installed = new(c.Defaults[0])
		}
	}
	ch.Unheard(aliveAt.Add(-ch.site.Silence()))
	ch.Disconnected(aliveAt)
	ch.rewire()
	ch.chooseStrategy()
}

// restoreFormat1 keeps the old defaults' profile ids, so that each is replaced in one step and never missing.
func (ch *Charger) restoreFormat1(document *Document) {
	if document.Format1PerConnector {
		ch.FirstDefaultID = 1
	}
	// With one connector, its own default can take over the id of the station's.
	ch.IsStationWide = !document.Format1PerConnector && len(ch.Connectors) > 1
	for _, c := range ch.Connectors {
		c.Defaults, c.LoweredAt = slices.Clone(document.Format1Defaults), ch.site.Now
	}
}
