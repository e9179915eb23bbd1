package relay

import (
	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

// Tick lets time pass.
type Tick struct{}

func (Tick) apply(*Relay) {}

// Configure puts new settings in force.
type Configure struct{ Config Config }

func (e Configure) apply(r *Relay) {
	r.config, r.profiles.isChanged = e.Config, true
	if r.Backend != e.Config.Backend {
		r.Backend, r.Wishes, r.Statuses, r.BootStatus, r.isRecordChanged = e.Config.Backend, map[string]string{}, map[string]string{}, "", true
		r.dropProfiles(func(*profile) bool { return true })
	}
}

// Detach says that the charger no longer has a back end. Its limits are lifted, and its queue is kept.
type Detach struct{}

func (Detach) apply(r *Relay) {
	r.end(func(transaction) bool { return true })
	r.dropProfiles(func(*profile) bool { return true })
}

// ChargerConnected is a charger's new connection.
type ChargerConnected struct{ Version ocpp.Version }

func (e ChargerConnected) apply(r *Relay) {
	r.charger, r.triggers = chargerEnd{version: e.Version, connection: r.charger.connection + 1}, triggers{}
	r.dialNow()
}

func (r *Relay) dialNow() {
	if r.backend.version == "" {
		r.backend.isUnreachable, r.out.DialNow = false, true
	}
}

// ChargerLeft is the end of the charger's connection. Commands that are unanswered stay so.
type ChargerLeft struct{}

func (ChargerLeft) apply(r *Relay) {
	r.charger.version, r.charger.isUnregistered = "", false
	r.releaseWaiters()
	r.failCalls()
}

// BackendConnected is a new connection to the back end.
type BackendConnected struct{ Version ocpp.Version }

func (e BackendConnected) apply(r *Relay) {
	r.backend = backendEnd{version: e.Version, connection: r.backend.connection + 1, since: r.now}
	if r.Version != e.Version {
		r.Version, r.isRecordChanged = e.Version, true
	}
}

// BackendLost is the end of the back end's connection, or a failed attempt at one. Err is nil where it was closed
// because it was not wanted.
type BackendLost struct{ Err error }

func (e BackendLost) apply(r *Relay) {
	if r.backend.version != "" || r.backend.failure == "" {
		r.backend.since = r.now
	}
	if e.Err != nil {
		r.backend.isUnreachable, r.backend.failure = true, e.Err.Error()
	}
	r.dropBackend()
}

func (r *Relay) dropBackend() {
	r.backend.version = ""
	r.backend.connection++
	r.requeueInFlight()
	r.dropBackendCalls()
}

// FromCharger is a frame from the charger.
type FromCharger []byte

func (e FromCharger) apply(r *Relay) {
	switch m := ocppj.Parse(e); {
	case m.IsAnswer:
		r.settleCall(m)
	case m.IsCall && m.ID != nil:
		r.takeChargerCall(m)
	default:
		r.toBackend(e)
	}
}

// FromBackend is a frame from the back end. One that is neither a call nor an answer is dropped: what cannot be
// read here cannot be checked, and the charger might read it as a profile.
type FromBackend []byte

func (e FromBackend) apply(r *Relay) {
	switch m := ocppj.Parse(e); {
	case r.backend.version == "":
	case m.IsAnswer:
		r.settleEntry(m)
	case m.IsCall && m.ID != nil:
		r.takeBackendCall(m)
	}
}
