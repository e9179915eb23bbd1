// Package ocpp is the central system's side of OCPP-J. It speaks 1.6 and 2.0.1 on one port and hides both behind
// one [Charger] to command and one set of [Event] values to handle. It sends strictly and accepts leniently.
package ocpp

import (
	"context"
	"errors"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

// Version is a protocol version, spelled as its WebSocket subprotocol.
type Version string

// The versions spoken.
const (
	V16  Version = "ocpp1.6"
	V201 Version = "ocpp2.0.1"
)

// A command that fails with one of these errors had no effect. After any other error, such as a timeout or a
// dropped link, the charger may or may not have obeyed.
var (
	ErrRejected = errors.New("the charger refused")
	ErrNotSent  = ocppj.ErrNotSent
)

// Charger is one connection to a charging station; a reconnection is a new Charger. Commands are safe for
// concurrent use and go out one at a time. Each waits for its answer, so none may be called from within a
// [Handler] method.
//
// Outlets count from 1. They are connectors in 1.6 and EVSEs in 2.0.1; outlet 0 is the station as a whole.
type Charger interface {
	ID() string
	Version() Version
	// Capabilities asks what profiles the charger takes. With an error it returns [AssumedCapabilities].
	Capabilities(ctx context.Context) (Capabilities, error)
	// ConfigureMeter asks for energy, power and current at this interval during transactions, and in 2.0.1 for the
	// energy register at their start and end. It writes only the settings that differ.
	ConfigureMeter(ctx context.Context, interval time.Duration) error
	// RequestStatus asks for a [Status] event from each outlet.
	RequestStatus(ctx context.Context) error
	// SetProfile installs a profile, replacing the one with the same ID.
	SetProfile(ctx context.Context, profile Profile) error
	// ClearProfiles removes the matching profiles. That none matched is no error.
	ClearProfiles(ctx context.Context, filter ProfileFilter) error
	RemoteStart(ctx context.Context, outlet int, tag string) error
	RemoteStop(ctx context.Context, transaction string) error
	// SilentFor is the real time since any byte came from the charger. It may be called from anywhere.
	SilentFor() time.Duration
	// ConfigureSoC adds the state of charge to the readings. Call it only for a charger that can know it, such as
	// a DC one: some others accept the measurand and then crash.
	ConfigureSoC(ctx context.Context) error
	// RequestReadings asks for a [Meter] event from an outlet, which names the transaction that runs there. It is
	// how a transaction that began under another server is found.
	RequestReadings(ctx context.Context, outlet int) error
	// CompositeSchedule asks which limits the charger will apply to an outlet from now on. The result is Absolute,
	// starts at the charger's own time, and may be in another unit than the one asked for, which may be empty.
	// An empty schedule counts as [ErrRejected].
	CompositeSchedule(ctx context.Context, outlet int, duration time.Duration, unit Unit) (Profile, error)
	// Close drops the connection without waiting. Unlike the commands, it may be called from anywhere.
	Close()
}

// Handler is what a [Server] reports to. Different chargers call it concurrently. For one charger id the calls
// come one at a time and in order: Connected, its events, Disconnected, and only then the next Connected.
type Handler interface {
	// Account says how a charger may connect, or false if it is unknown.
	Account(id string) (Account, bool)
	// Refused reports a failed attempt to connect. In a flood, only some attempts are reported.
	Refused(refusal Refusal)
	// Connected may not be followed by a [Boot]: that is required only after a reboot, and some chargers never send it.
	Connected(charger Charger)
	// Handle takes one event, which is acknowledged only once Handle has returned. After an error the charger is
	// told so, and will repeat a transaction's message a few times before it discards it.
	Handle(ctx context.Context, charger Charger, event Event) (Reply, error)
	Disconnected(charger Charger)
}

// Account holds one charger's credentials and the settings that its wire format needs.
type Account struct {
	// Password is checked by Basic auth. An empty one matches nothing.
	Password string
	// Open admits the charger without a password.
	Open bool
	// Version, if set, is the only one spoken. A charger that names none gets it, or else 1.6.
	Version Version
	// Zone is the clock of timestamps that carry none; nil means UTC.
	Zone *time.Location
	// PingAfter, if set, is the silence after which the charger is pinged, so that [Charger.SilentFor] stays
	// below it while the link works. It does not make a silent link close sooner.
	PingAfter time.Duration
	// Relay, if set, answers the charger in place of the [Handler].
	Relay Relay
}

// Refusal is a failed attempt to connect. Its ID is unauthenticated input, cut to a printable [MaxIDLength].
type Refusal struct {
	ID, RemoteAddr string
	Reason         RefusalReason
}

// MaxIDLength bounds the bytes of a charger's identity.
const MaxIDLength = 128

// RefusalReason says why a charger was turned away, in words for the operator.
type RefusalReason string

// The reasons for a refusal.
const (
	UnknownCharger  RefusalReason = "unknown charger"
	WrongPassword   RefusalReason = "wrong password"
	NoCommonVersion RefusalReason = "no common OCPP version"
	BadHandshake    RefusalReason = "not a WebSocket handshake"
	TooManyConnects RefusalReason = "reconnects too often"
	// TLSFailed has the caller's IP address as its ID where no identity could be read.
	TLSFailed RefusalReason = "TLS failed"
)

// Capabilities is what a charger says of the profiles it takes.
type Capabilities struct {
	// Amps and Watts are the units it accepts; at least one is true.
	Amps, Watts bool
	// MaxPeriods bounds the periods of one profile, and MaxProfiles the profiles installed at once.
	MaxPeriods, MaxProfiles int
	// MaxStackLevel is as advertised. Some chargers refuse it all the same, while level 0 always works.
	MaxStackLevel int
	// Outlets is 0 where the charger did not say.
	Outlets int
}

// AssumedCapabilities stands in for whatever a charger does not say.
func AssumedCapabilities() Capabilities {
	return Capabilities{Amps: true, MaxPeriods: 6, MaxProfiles: 8}
}
