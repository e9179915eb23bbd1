package model

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"time"
)

// LimitBackend is the source of the limits that come from a billing back end's charging profiles.
const LimitBackend LimitSource = "backend"

// Backend is the OCPP server that bills a charger, and to which its messages are passed on.
type Backend struct {
	// URL gets the identity appended. In it and in Password, ${NAME} stands for an environment variable.
	URL string `yaml:"url"`
	// ID is the charger's identity at the back end, by default its own. User is its name in Basic auth, by default ID.
	ID       string `yaml:"id"`
	User     string `yaml:"user"`
	Password string `yaml:"password"`
	// PasswordIsHex sends the bytes that Password stands for, as some 1.6 back ends expect.
	PasswordIsHex bool `yaml:"password_is_hex"`
	// CAFile replaces the system's roots. CertFile and KeyFile are a client certificate. All are PEM.
	CAFile   string `yaml:"ca_file"`
	CertFile string `yaml:"cert_file"`
	KeyFile  string `yaml:"key_file"`
	// OfflineCards says which cards are accepted while the back end is away: CardsKnown by default.
	OfflineCards string `yaml:"offline_cards"`
	// Timeout is how long a charger is kept waiting for the back end's verdict; 0 stands for the default.
	Timeout time.Duration `yaml:"timeout"`
}

// The values of OfflineCards.
const (
	// CardsKnown accepts those that the back end has accepted of late.
	CardsKnown = "known"
	// CardsAll accepts any that the back end has not refused of late.
	CardsAll  = "all"
	CardsNone = "none"
)

// Patience is Timeout with its default, which is half of the 30 s that chargers commonly wait.
func (b *Backend) Patience() time.Duration { return cmp.Or(b.Timeout, 15*time.Second) }

// Validate says which key is wrong, if one is. The URL is checked by Address, once its variables are filled in.
func (b *Backend) Validate() error {
	switch {
	case b.URL == "":
		return errors.New("backend needs url: the address that the charger used to dial, without its identity")
	case (b.CertFile == "") != (b.KeyFile == ""):
		return errors.New("backend needs both cert_file and key_file, or neither")
	case b.Patience() < 100*time.Millisecond || b.Patience() > time.Minute:
		return fmt.Errorf("timeout is %v; it must be from 100ms to 1m", b.Timeout)
	}
	return oneOf("offline_cards", b.OfflineCards, CardsKnown, CardsAll, CardsNone)
}

// Address parses the URL. Its errors do not quote it, since it may hold a secret.
func (b *Backend) Address() (*url.URL, error) {
	address, err := url.Parse(b.URL)
	switch {
	case err != nil || address.Scheme != "ws" && address.Scheme != "wss" || address.Hostname() == "":
		return nil, errors.New("url must be like wss://example.org/ocpp or ws://192.0.2.7:9000")
	case address.Scheme == "ws" && b.CAFile+b.CertFile != "":
		return nil, errors.New("url must begin with wss:// where ca_file or cert_file is given")
	}
	return address, nil
}
