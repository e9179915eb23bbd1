package core

import (
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
)

// MaxRefused bounds the list of refused chargers, whose ids strangers choose.
const MaxRefused = 50

// Account says how a charger may connect, or false if the site does not list it.
func (c *Core) Account(id string) (ocpp.Account, bool) {
	ch := c.byID[id]
	if ch == nil {
		return ocpp.Account{}, false
	}
	live := &ch.spec.Live
	account := ocpp.Account{Password: live.Password, Open: live.Password == "", Zone: c.site.Zone, PingAfter: c.shared.Silence() / 3}
	if live.OCPP != "" {
		account.Version = ocpp.Version("ocpp" + live.OCPP)
	}
	return account, true
}

// Refused is a failed attempt to connect.
type Refused struct{ Refusal ocpp.Refusal }

func (e Refused) apply(c *Core) error {
	entry := RefusedCharger{Refusal: e.Refusal, Last: c.now, Attempts: 1}
	if i := slices.IndexFunc(c.refused, func(r RefusedCharger) bool { return r.ID == entry.ID }); i >= 0 {
		entry.Attempts += c.refused[i].Attempts
		c.refused = slices.Delete(c.refused, i, i+1)
	}
	c.refused = slices.Insert(c.refused[:min(len(c.refused), MaxRefused-1)], 0, entry)
	return nil
}

// Connected is a charger's new connection.
type Connected struct {
	Charger string
	Version ocpp.Version
}

func (e Connected) apply(c *Core) error {
	ch, err := c.charger(e.Charger)
	if err != nil {
		return err
	}
	ch.version = e.Version
	ch.profiles.Connected(e.Version)
	c.refused = slices.DeleteFunc(c.refused, func(r RefusedCharger) bool { return r.ID == e.Charger })
	return nil
}

// Disconnected is the end of a charger's connection.
type Disconnected struct {
	Charger   string
	SilentFor time.Duration
}

func (e Disconnected) apply(c *Core) error {
	ch, err := c.charger(e.Charger)
	if err == nil {
		ch.profiles.Disconnected(c.now.Add(-e.SilentFor))
	}
	return err
}

// QuietAfter is the silence on an open link that has to be reported with Quiet.
func (c *Core) QuietAfter() time.Duration { return c.shared.Silence() * 3 / 4 }

// Quiet is a link that is open but may be dead, or with a SilentFor of 0 one that has been heard again. A transaction
// may begin behind it unseen.
type Quiet struct {
	Charger   string
	SilentFor time.Duration
}

func (e Quiet) apply(c *Core) error {
	ch, err := c.charger(e.Charger)
	if err != nil {
		return err
	}
	if e.SilentFor > 0 {
		ch.profiles.QuietSince = c.now.Add(-e.SilentFor)
	} else if !ch.profiles.QuietSince.IsZero() {
		// What it queued meanwhile has yet to arrive.
		ch.profiles.Unheard(c.now)
	}
	return nil
}

// Dropped is a charger's message that could not be taken in. It may have been the start of a transaction.
type Dropped struct{ Charger string }

func (e Dropped) apply(c *Core) error {
	ch, err := c.charger(e.Charger)
	if err == nil {
		ch.profiles.Dropped()
	}
	return err
}
