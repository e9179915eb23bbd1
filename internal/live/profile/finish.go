package profile

import (
	"errors"
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/safety"
)

// Answer is the outcome of a call.
type Answer struct {
	Err error
	// Capabilities answers AskCapabilities.
	Capabilities ocpp.Capabilities
}

// Finish takes in the answer to the call in flight. Only a confirmation frees anything; a call with no answer
// counts as both obeyed and lost. It returns the transaction whose TxProfile was confirmed, if one was.
func (ch *Charger) Finish(answer Answer, now time.Time) *Transaction {
	const lately = 150 * time.Second
	call, err, span := ch.pending, answer.Err, safety.Span{From: now.Add(-lately), To: now}
	permittedKW := make([]float64, len(ch.Connectors))
	for i, c := range ch.Connectors {
		permittedKW[i] = c.PermittedKW(span)
	}
	ch.pending = nil
	isRefused := errors.Is(err, ocpp.ErrRejected)
	mayHaveObeyed := !isRefused && !errors.Is(err, ocpp.ErrNotSent)
	switch call.Kind {
	case AskCapabilities:
		ch.askedAt, ch.ignoredQuestion = now, call.IsHurried && err != nil && !isRefused
		if err == nil {
			ch.WattsOnly, ch.OnePeriod = !answer.Capabilities.Amps, answer.Capabilities.MaxPeriods == 1
		}
	case ClearProfiles:
		// A charger that cannot clear its profiles still needs ours.
		if ch.Cleared = err == nil || isRefused || ch.retry.failures > 0; !ch.Cleared {
			ch.retry.fail(now, false)
		}
	case AskStatus:
		ch.statusAskedIn = call.generation
	case SetUpMeter:
		ch.meterSetAt = now
	case SetDefault:
		ch.finishDefault(call, err, mayHaveObeyed, now)
	case SetTxProfile:
		call.finishTxProfile(err, mayHaveObeyed, now)
	}
	for i, c := range ch.Connectors {
		if c.PermittedKW(span) < permittedKW[i]-toleranceKW {
			c.LoweredAt = now
		}
	}
	if err != nil {
		return nil
	}
	return call.transaction
}

func (ch *Charger) finishDefault(call *Call, err error, mayHaveObeyed bool, now time.Time) {
	if err == nil {
		// An answer from before the charger was replaced or rewired proves nothing about it now.
		ch.Limited = ch.Limited || call.generation == ch.generation
		ch.Defaults, ch.retry = []defaultProfile{call.defaultProfile}, retry{}
		ch.installed, ch.installedIn = call.defaultProfile, call.generation
		return
	}
	// Of several profiles, the first may have been taken though the last was refused.
	if mayHaveObeyed || len(call.Profiles) > 1 {
		ch.Defaults = withDefault(ch.Defaults, call.defaultProfile)
	}
	isRefused := errors.Is(err, ocpp.ErrRejected)
	ch.retry.fail(now, isRefused)
	if isRefused && !ch.Limited && len(ch.Defaults) == 0 {
		ch.PerConnector = true
	}
}

func (call *Call) finishTxProfile(err error, mayHaveObeyed bool, now time.Time) {
	c, tx, sent := call.connector, call.transaction, call.txProfile
	if err != nil {
		if mayHaveObeyed {
			c.TxProfiles = withTxProfile(c.TxProfiles, sent, now)
		}
		tx.retry.fail(now, errors.Is(err, ocpp.ErrRejected))
		return
	}
	if beforeKW := tx.SettingKW(now); tx.SetAt.IsZero() || math.Abs(sent.KW-beforeKW) > toleranceKW {
		tx.SetAt, tx.PreviousKW, tx.HighestKW = now, beforeKW, max(tx.HighestKW, sent.KW)
		if beforeKW == 0 && sent.KW > 0 {
			tx.Starts++
		}
	}
	c.TxProfiles, tx.retry = []txProfile{sent}, retry{}
	tx.confirmed, tx.confirmedIn = sent, call.generation
}
