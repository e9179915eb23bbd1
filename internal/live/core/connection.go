package core

import (
	"slices"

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
	account := ocpp.Account{Password: live.Password, Open: live.Password == "", Zone: c.site.Zone}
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
	ch.profiles.Connected()
	c.refused = slices.DeleteFunc(c.refused, func(r RefusedCharger) bool { return r.ID == e.Charger })
	return nil
}

// Disconnected is the end of a charger's connection.
type Disconnected struct{ Charger string }

func (e Disconnected) apply(c *Core) error {
	ch, err := c.charger(e.Charger)
	if err == nil {
		ch.profiles.IsOnline = false
	}
	return err
}
