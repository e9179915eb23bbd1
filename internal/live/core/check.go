package core

import (
	"cmp"
	"encoding/json"
	"fmt"
	"log/slog"
	"slices"

	"github.com/evenwatt/evenwatt/internal/live/check"
	"github.com/evenwatt/evenwatt/internal/live/profile"
	"github.com/evenwatt/evenwatt/internal/model"
)

const checkKind = "check"

// checking is a charger's last check.
type checking struct {
	checkDocument
	storedJSON string
	// running is nil once it has ended. carriedOut are the last of its orders, and live the settings that it began with.
	running    *check.Check
	carriedOut check.Orders
	live       model.LiveCharger
	// seen holds the parts of its view that come from events.
	seen check.View
}

// checkDocument is what is stored of a check.
type checkDocument struct {
	Report *check.Report `json:"report"`
	// Before is put back unless a strategy passes.
	Before profile.Learnt `json:"before,omitzero"`
	// IsAtFull is set while full power is reserved. That lasts until the charger is back with its limits.
	IsAtFull bool `json:"at_full,omitempty"`
}

// StartCheck begins the guided check of a charger, on one of its connectors. It replaces the last result.
type StartCheck struct {
	Charger   string
	Connector int
}

func (e StartCheck) apply(c *Core) error {
	ch, err := c.charger(e.Charger)
	switch {
	case err != nil:
		return err
	case e.Connector < 1 || e.Connector > len(ch.connectors):
		return fmt.Errorf("%w: %s has no connector %d", ErrNotFound, e.Charger, e.Connector)
	case ch.check.running != nil:
		return fmt.Errorf("%w: a check of %s is under way", ErrInvalid, e.Charger)
	case ch.profiles.Strategy() == model.Unmanaged:
		return fmt.Errorf("%w: the site file leaves %s unmanaged; take the key profiles out to check it", ErrInvalid, e.Charger)
	case !ch.profiles.IsOnline:
		return ErrOffline
	}
	k, cn := &ch.check, ch.connectors[e.Connector-1]
	before, strategies := cn.profiles.BeginProbe()
	k.Before, k.live, k.seen = before, ch.spec.Live, check.View{}
	k.running = check.New(c.checkView(cn), e.Connector, &ch.spec.Live, strategies)
	k.Report, k.carriedOut = &k.running.Report, k.running.Orders
	c.note(slog.LevelInfo, "check started", "charger", e.Charger, "connector", e.Connector)
	c.watchCheck(ch)
	return nil
}

// AnswerCheck is the installer's reply to the step that a check is at.
type AnswerCheck struct {
	Charger string
	Answer  check.Answer
}

func (e AnswerCheck) apply(c *Core) error {
	cn, err := c.checkedConnector(e.Charger)
	if err != nil {
		return err
	}
	if err := cn.charger.check.running.Answer(c.checkView(cn), e.Answer); err != nil {
		return fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	c.carryOutCheck(cn)
	return nil
}

// CancelCheck ends a check where it stands.
type CancelCheck struct{ Charger string }

func (e CancelCheck) apply(c *Core) error {
	cn, err := c.checkedConnector(e.Charger)
	if err == nil {
		cn.charger.check.Report.End(c.now, check.Cancelled)
		c.carryOutCheck(cn)
	}
	return err
}

func (c *Core) checkedConnector(id string) (*connector, error) {
	ch, err := c.charger(id)
	if err != nil {
		return nil, err
	}
	if ch.check.running == nil {
		return nil, fmt.Errorf("%w: no check of %s is under way", ErrNotFound, id)
	}
	return ch.connectors[ch.check.Report.Connector-1], nil
}

// Check returns a copy of a charger's last check, and its prompt if it is still under way.
func (c *Core) Check(id string) (*check.Report, check.Prompt, error) {
	ch := c.byID[id]
	switch {
	case ch == nil:
		return nil, "", fmt.Errorf("%w: the site has no charger %q", ErrNotFound, id)
	case ch.check.Report == nil:
		return nil, "", fmt.Errorf("%w: %s has not been checked", ErrNotFound, id)
	}
	report := *ch.check.Report
	report.Steps, report.Findings = slices.Clone(report.Steps), slices.Clone(report.Findings)
	if ch.check.running == nil {
		return &report, "", nil
	}
	return &report, ch.check.running.Prompt, nil
}

func (k *checking) outcome() check.Outcome {
	if k.Report == nil {
		return ""
	}
	return k.Report.Outcome
}

// watchCheck moves a check on, or frees the room that one has left reserved.
func (c *Core) watchCheck(ch *charger) {
	k := &ch.check
	if k.running == nil {
		if k.IsAtFull && ch.profiles.ReleaseFullPower() {
			k.IsAtFull = false
			c.storeCheck(ch)
		}
		return
	}
	cn, was, is := ch.connectors[k.Report.Connector-1], &k.live, &ch.spec.Live
	prompt := k.running.Prompt
	if was.Profiles != is.Profiles || was.CannotPause != is.CannotPause || was.RelativeProfiles != is.RelativeProfiles ||
		was.RateUnit != is.RateUnit || k.Report.KWPerAmp != ch.profiles.Outlet.KWPerAmp {
		k.Before.Choice = profile.Choice{}
		k.Report.End(c.now, check.SiteChanged)
	} else {
		k.running.Advance(c.checkView(cn))
	}
	c.out.IsChanged = c.out.IsChanged || k.running.Prompt != prompt
	c.carryOutCheck(cn)
}

func (c *Core) carryOutCheck(cn *connector) {
	ch, k := cn.charger, &cn.charger.check
	switch orders := k.running.Orders; {
	case k.Report.Outcome != check.Running:
		c.concludeCheck(ch)
	case orders != k.carriedOut:
		if orders.Strategy != k.carriedOut.Strategy {
			ch.profiles.Try(orders.Strategy)
		}
		if k.IsAtFull = k.IsAtFull || orders.IsAtFull; k.IsAtFull {
			ch.profiles.ReserveFullPower()
		}
		cn.profiles.LetFallAt(orders.Until)
		if s := cn.session; s != nil && orders.Steers {
			// The guard holds a raise back until the decision has made room for it.
			c.setTarget(s, orders.LimitKW, model.Reason{Code: model.ReasonBeingChecked})
		}
		k.carriedOut, c.plan.isDue = orders, true
	}
	c.storeCheck(ch)
}

// concludeCheck returns the charger to the plan, with what the check has proved.
func (c *Core) concludeCheck(ch *charger) {
	k, p := &ch.check, &ch.profiles
	report, learnt := k.Report, k.Before
	if report.Strategy != "" {
		choice := profile.Choice{Strategy: report.Strategy, TookDefault: true, TookTxProfile: p.Choice.TookTxProfile, GaveCurrent: true}
		learnt, p.Disobeys = profile.Learnt{Choice: choice, IsStationWide: p.IsStationWide}, false
	}
	p.Disobeys = p.Disobeys || report.Has(check.Disobeys)
	p.Forgets = p.Forgets && !report.Has(check.KeepsLimits) || report.Has(check.ForgetsLimits)
	p.EndProbe(learnt)
	for _, cn := range ch.connectors {
		if cn.exceedsSince = c.now; cn.session != nil {
			cn.session.stall = stall{}
		}
	}
	k.running, k.carriedOut, k.Before, c.plan.isDue = nil, check.Orders{}, profile.Learnt{}, true
	c.note(slog.LevelInfo, "check ended", "charger", ch.spec.ID, "outcome", report.Outcome, "strategy", cmp.Or(report.Strategy, p.Strategy()), "findings", report.Findings)
}

func (c *Core) storeCheck(ch *charger) {
	before := ch.check.storedJSON
	c.storeDocument(checkKind, ch.spec.ID, &ch.check.checkDocument, &ch.check.storedJSON)
	c.out.IsChanged = c.out.IsChanged || ch.check.storedJSON != before
}

// restoreCheck ends a check that the last process left under way.
func (c *Core) restoreCheck(ch *charger, text string) error {
	if ch == nil {
		return nil
	}
	k := &ch.check
	if err := json.Unmarshal([]byte(text), &k.checkDocument); err != nil {
		return err
	}
	if k.storedJSON = text; k.IsAtFull {
		ch.profiles.ReserveFullPower()
	}
	if k.outcome() == check.Running && len(k.Report.Steps) > 0 {
		k.Report.End(c.now, check.Restarted)
		c.concludeCheck(ch)
		c.storeCheck(ch)
	}
	return nil
}
