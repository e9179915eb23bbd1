package profile

import (
	"cmp"
	"errors"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
)

// attemptsOfOneForm is how often in a row a profile must fail before its form is blamed.
const attemptsOfOneForm = 2

// raisePause stretches the pauses between refused raises: 0, 1, 3, 7... minutes.
const raisePause = 60

// Answer is the outcome of a call, with the result of a question.
type Answer struct {
	Err          error
	Capabilities ocpp.Capabilities
	Composite    ocpp.Profile
}

// Finish takes in the answer to the call in flight. Only a confirmation frees anything. A profile that got no
// answer counts as both obeyed and lost, and one that was refused may have removed the one before it.
//
// It returns the transaction whose TxProfile was confirmed, if one was.
func (ch *Charger) Finish(answer *Answer) *TxLimit {
	call, err := ch.pending, answer.Err
	ch.pending = nil
	for _, c := range ch.Connectors {
		if call.concerns(c) && call.IsCut && err != nil && !errors.Is(err, ocpp.ErrRejected) && !errors.Is(err, ocpp.ErrNotSent) {
			c.cutLostAt = ch.site.Now
		}
	}
	switch {
	case call.Kind == AskCompositeSchedule && call.connector != nil:
		ch.finishProbeQuestion(answer)
	case call.Kind == RemoveProfiles:
		ch.finishRemoval(call, err)
	case !call.IsWrite():
		ch.finishSetUp(call, answer)
	case call.isVoid:
	case call.Kind == SetDefault:
		ch.finishDefault(call, err)
	default:
		ch.finishTxProfile(call, err)
		if err == nil {
			return call.transaction
		}
	}
	return nil
}

// noteFailure spaces out the next attempt, and counts the failure against the profile's form unless the link is to blame.
func (ch *Charger) noteFailure(r *retry, call *Call, err error) {
	r.fail(ch.site.Now)
	if errors.Is(err, ocpp.ErrRejected) {
		r.refusals++
	}
	if !errors.Is(err, ocpp.ErrNotSent) && ch.IsOnline && call.generation == ch.generation {
		r.blamed++
	}
}

func (ch *Charger) finishDefault(call *Call, err error) {
	sent, now := call.defaultProfile, ch.site.Now
	for _, c := range ch.Connectors {
		switch {
		case !call.concerns(c), errors.Is(err, ocpp.ErrNotSent):
		case err == nil:
			c.confirmDefault(call)
		case errors.Is(err, ocpp.ErrRejected):
			if len(c.Defaults) > 0 {
				c.DefaultBackAt = farFuture
			}
			c.Defaults, c.installed = nil, nil
		case len(c.Defaults) > 0:
			c.Defaults = withDefault(c.Defaults, sent, now)
		}
		if call.concerns(c) && sent.IsStationMax && !errors.Is(err, ocpp.ErrNotSent) && err != nil {
			c.HasLeftover = true
		}
	}
	if err == nil {
		ch.retry, ch.Choice.TookDefault = retry{}, ch.Choice.TookDefault || sent.form == call.connector.defaultOf(schedule{}).form
		ch.TookConnectorDefault = ch.TookConnectorDefault || !sent.IsStationWide
		return
	}
	if ch.noteFailure(&ch.retry, call, err); ch.Choice.TookDefault || ch.retry.blamed < attemptsOfOneForm {
		return
	}
	// Each strategy's default is tried for each connector first, and then for the station. Some chargers accept that
	// and ignore it, so it is not tried on one that is known to take the other kind.
	if ch.IsStationWide = !sent.IsStationWide && !ch.TookConnectorDefault; ch.IsStationWide {
		ch.retry.blamed, ch.retry.at = 0, time.Time{}
	} else if !ch.TryAnother(RefusesDefault) {
		ch.retry.blamed = 0
	}
}

func (c *Connector) confirmDefault(call *Call) {
	sent, now := call.defaultProfile, c.charger.site.Now
	if sent.IsStationMax != (c.installed != nil && c.installed.IsStationMax) {
		c.HasLeftover = true
	}
	if len(c.Defaults) != 1 || c.Defaults[0] != sent {
		c.ListedSince = now
	}
	if c.DefaultBackAt.After(now) {
		c.DefaultBackAt = now
	}
	c.Defaults, c.installed, c.installedIn = []defaultProfile{sent}, &sent, call.generation
	if call.isResend && c.Transaction == nil {
		c.resentAt = [...]time.Time{c.resentAt[1], now}
	}
	if tx := call.transaction; tx != nil {
		tx.written(now, call.generation)
	}
}

func (ch *Charger) finishTxProfile(call *Call, err error) {
	c, tx, sent, now := call.connector, call.transaction, call.txProfile, ch.site.Now
	isRunning := c.Transaction == tx
	switch {
	case err == nil:
		c.TxProfiles, c.HasSureTxProfile, c.ListedSince = []txProfile{sent}, isRunning && sent.Lasts, now
		tx.confirmed, tx.retry = &sent, retry{}
		tx.written(now, call.generation)
		ch.Choice.TookTxProfile = true
		if tx.acceptedKW = max(tx.acceptedKW, sent.KW); tx.acceptedKW >= tx.refusedKW {
			tx.raises, tx.refusedKW = retry{}, 0
		}
		if isRunning && call.generation == ch.generation {
			// No other transaction can have begun on the connector.
			c.Heard(now.Add(ch.Clock.Offset))
		}
		return
	case errors.Is(err, ocpp.ErrRejected):
		c.HasSureTxProfile = false
		if sent.KW > max(tx.acceptedKW, ch.LowestKW())+toleranceKW {
			tx.refusedKW = min(sent.KW, cmp.Or(tx.refusedKW, sent.KW))
			tx.raises.fail(now)
			tx.raises.at = now.Add(raisePause * (tx.raises.at.Sub(now) - time.Second))
		}
		if sent.IsOnePhase && isRunning {
			c.ReleasePhases()
		}
	case !errors.Is(err, ocpp.ErrNotSent):
		c.TxProfiles = withTxProfile(c.TxProfiles, sent, now)
		c.HasSureTxProfile = c.HasSureTxProfile && sent.Lasts
	}
	if ch.noteFailure(&tx.retry, call, err); isRunning && !ch.Choice.TookTxProfile && tx.retry.blamed >= attemptsOfOneForm {
		ch.TryAnother(RefusesTxProfile)
	}
}

func (tx *TxLimit) written(now time.Time, generation int) {
	tx.writtenAt, tx.writtenIn, tx.writes = now, generation, tx.writes+1
}

func (ch *Charger) finishRemoval(call *Call, err error) {
	c := call.connector
	switch {
	case err != nil:
		ch.setUp.removal.fail(ch.site.Now)
		return
	case call.Filter.ID == 0:
		c.HasLeftover = false
	default:
		c.dropTxProfiles(func(txProfile) bool { return true })
		c.HasSureTxProfile = false
		if c.Transaction != nil {
			c.Transaction.confirmed = nil
		}
	}
	ch.setUp.removal = retry{}
}

// NoteDraw takes a draw that was measured at a time as proof that the strategy gives current, if its profiles alone
// were in force by then, and the default alone would not have given as much.
func (c *Connector) NoteDraw(settingKW float64, at time.Time) {
	ch, tx := c.charger, c.Transaction
	if tx == nil || !c.isConfirmed() || at.Before(tx.writtenAt) || at.Before(c.DefaultBackAt) {
		return
	}
	defaultKW := c.installed.schedule(tx.defaultStart).at(ch.site.Now)
	if ch.strategy.carrier != inTxProfile || settingKW > defaultKW+ch.WorthwhileKW(defaultKW)/2 {
		ch.Choice.GaveCurrent = true
	}
}
