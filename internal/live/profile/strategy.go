package profile

import (
	"slices"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/model"
)

// strategy is a way to limit a charger: which profile stays on it for good, and which carries the changing limit.
type strategy struct {
	name model.Strategy
	// defaultPurpose is that of the profile that stays (the default), or 0 if none is sent.
	defaultPurpose ocpp.Purpose
	defaultKind    ocpp.Kind
	// holds is set where the default keeps a new transaction waiting before it gives the safe share.
	holds   bool
	carrier carrier
	txKind  ocpp.Kind
	// expires is set where a TxProfile has one period, and leaves the safe share to the default.
	expires bool
}

// carrier is the profile that the changing limit is written to.
type carrier int

const (
	inTxProfile carrier = iota
	inDefault
	nowhere
)

// strategies are in the order in which they are tried.
var strategies = []strategy{
	{name: model.TxProfile, defaultPurpose: ocpp.TxDefault, defaultKind: ocpp.Relative, holds: true},
	{name: model.RelativeTxProfile, defaultPurpose: ocpp.TxDefault, defaultKind: ocpp.Relative, holds: true, txKind: ocpp.Relative},
	{name: model.OnePeriod, defaultPurpose: ocpp.TxDefault, expires: true},
	{name: model.DefaultOnly, defaultPurpose: ocpp.TxDefault, carrier: inDefault},
	{name: model.RelativeDefaultOnly, defaultPurpose: ocpp.TxDefault, defaultKind: ocpp.Relative, carrier: inDefault},
	{name: model.StationMax, defaultPurpose: ocpp.StationMax, carrier: inDefault},
	{name: model.FixedShare, defaultPurpose: ocpp.TxDefault, carrier: nowhere},
	{name: model.Unmanaged, carrier: nowhere},
}

// knownMake is what public reports say of a make. vendor is a part of its chargePointVendor, in lower case.
type knownMake struct {
	vendor       string
	strategy     model.Strategy
	writesPerDay int
}

var knownMakes = []knownMake{
	// developer.easee.com/docs/ocpp-smart-charging
	{vendor: "easee", strategy: model.DefaultOnly, writesPerDay: 25},
	// github.com/evcc-io/evcc/pull/25042
	{vendor: "wall box", strategy: model.RelativeTxProfile},
	// github.com/lbbrhzn/ocpp/issues/2158
	{vendor: "timxon", strategy: model.RelativeDefaultOnly},
}

func makeOf(vendor string) knownMake {
	vendor = strings.ToLower(vendor)
	if i := slices.IndexFunc(knownMakes, func(m knownMake) bool { return strings.Contains(vendor, m.vendor) }); i >= 0 {
		return knownMakes[i]
	}
	return knownMake{}
}

// Fault is evidence that a strategy does not work.
type Fault string

// The faults, in words that follow a charger's name.
const (
	RefusesDefault   Fault = "did not take its default profile"
	RefusesTxProfile Fault = "did not take a TxProfile"
	WithholdsCurrent Fault = "gave no current under a limit that it had accepted"
	ExceedsLimit     Fault = "drew more than a limit that it had accepted"
	// IgnoresTransactions is for a charger that delivers with no transaction, so that only a station's cap holds.
	IgnoresTransactions Fault = "delivered without a transaction"
)

// avoids reports whether a strategy does without what the fault has shown to be wrong with another.
func (s *strategy) avoids(fault Fault, failed *strategy) bool {
	switch fault {
	case RefusesDefault:
		return s.defaultPurpose != failed.defaultPurpose || s.defaultKind != failed.defaultKind || s.holds != failed.holds || s.carrier != failed.carrier
	case IgnoresTransactions:
		return s.defaultPurpose == ocpp.StationMax
	}
	return !s.expires || fault == RefusesTxProfile && failed.txKind == ocpp.Relative
}

// Choice is what has been learnt of the strategy that suits a charger.
type Choice struct {
	// Strategy is empty until evidence has moved the charger from the one that it began with.
	Strategy model.Strategy `json:"strategy,omitempty"`
	// Fault is why it last moved, at MovedAt.
	Fault   Fault     `json:"fault,omitempty"`
	MovedAt time.Time `json:"moved_at,omitzero"`
	// Failed has a bit for each strategy that has been left, by its place in the list.
	Failed uint16 `json:"failed,omitempty"`
	// IsExhausted is set once every strategy has failed. The charger is then back at its first.
	IsExhausted bool `json:"exhausted,omitempty"`
	// Rounds counts how often they have all been tried again since.
	Rounds int `json:"rounds,omitempty"`
	// These say what the present strategy has been seen to do. A passing fault does not outweigh them.
	TookDefault   bool `json:"took_default,omitempty"`
	TookTxProfile bool `json:"took_tx_profile,omitempty"`
	GaveCurrent   bool `json:"gave_current,omitempty"`
}

// Strategy names the one in use.
func (ch *Charger) Strategy() model.Strategy { return ch.strategy.name }

// chooseStrategy takes the site file's, or else the one learnt, or else the make's, or else the first that can work.
func (ch *Charger) chooseStrategy() {
	ch.known = makeOf(ch.Vendor)
	i := slices.IndexFunc(strategies, func(s strategy) bool { return s.name == ch.spec.Live.Profiles })
	for _, name := range [...]model.Strategy{ch.Choice.Strategy, ch.known.strategy} {
		if i < 0 {
			i = slices.IndexFunc(strategies, func(s strategy) bool { return s.name == name && ch.canUse(&s) })
		}
	}
	if i < 0 {
		i = slices.IndexFunc(strategies, func(s strategy) bool { return ch.canUse(&s) })
	}
	ch.strategy = strategies[i]
	if ch.spec.Live.RelativeProfiles && ch.strategy.defaultPurpose == ocpp.TxDefault {
		ch.strategy.defaultKind, ch.strategy.txKind = ocpp.Relative, ocpp.Relative
	}
}

// canUse reports whether a strategy may be chosen without the operator's word.
func (ch *Charger) canUse(s *strategy) bool {
	isRelativeOnly := ch.spec.Live.RelativeProfiles
	switch s.name {
	case model.TxProfile, model.DefaultOnly:
		return !isRelativeOnly && (!s.holds || !ch.OnePeriod)
	case model.RelativeTxProfile:
		return !ch.OnePeriod
	case model.OnePeriod:
		return !isRelativeOnly || ch.OnePeriod
	case model.StationMax:
		// It bounds the sum of the connectors, which says little of each.
		return !isRelativeOnly && len(ch.Connectors) == 1
	}
	return s.carrier != nowhere
}

// roundPauses are the waits before all strategies are tried again. They grow, since each round wears the flash.
var roundPauses = [...]time.Duration{2 * time.Minute, time.Hour, 24 * time.Hour}

// TryAnother moves to the next strategy that avoids the fault, and reports whether there was one. After the last
// it returns to the first for a while. A strategy that the site file names is never left.
func (ch *Charger) TryAnother(fault Fault) bool {
	// The right one may have failed for a cause that has passed, such as a bad link.
	if choice := &ch.Choice; choice.IsExhausted && !ch.Disobeys && ch.site.Now.Sub(choice.MovedAt) > roundPauses[min(choice.Rounds, len(roundPauses)-1)] {
		choice.IsExhausted, choice.Failed, choice.Rounds = false, 0, choice.Rounds+1
	}
	if ch.spec.Live.Profiles != "" || ch.probe.connector != nil || ch.Choice.IsExhausted || fault == WithholdsCurrent && ch.Choice.GaveCurrent {
		return false
	}
	failed := ch.strategy
	next := Choice{Fault: fault, MovedAt: ch.site.Now, Failed: ch.Choice.Failed, Rounds: ch.Choice.Rounds, IsExhausted: true}
	for i := range strategies {
		switch s := &strategies[i]; {
		case s.name == failed.name:
			next.Failed |= 1 << i
		case next.IsExhausted && next.Failed&(1<<i) == 0 && ch.canUse(s) && s.avoids(fault, &failed):
			next.Strategy, next.IsExhausted = s.name, false
			next.TookDefault = ch.Choice.TookDefault && !s.avoids(RefusesDefault, &failed)
		case next.IsExhausted:
			next.Failed |= 1 << i
		}
	}
	ch.Choose(next)
	return !next.IsExhausted
}

// Choose puts a choice in force, in place of all that was learnt.
func (ch *Charger) Choose(choice Choice) {
	ch.Choice, ch.retry.refusals, ch.retry.blamed, ch.retry.at = choice, 0, 0, time.Time{}
	ch.chooseStrategy()
	for _, c := range ch.Connectors {
		if c.Transaction != nil {
			c.Transaction.retry, c.Transaction.raises, c.Transaction.refusedKW = retry{}, retry{}, 0
		}
		c.Resend()
	}
}
