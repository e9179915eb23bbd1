package wire

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/link/proxy"
	"github.com/evenwatt/evenwatt/internal/link/proxy/relay"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Backends lists the chargers that have a billing back end.
type Backends struct {
	Backends []Backend `json:"backends"`
}

// Backend is one charger's link to its back end.
type Backend struct {
	Charger            string    `json:"charger"`
	Host               string    `json:"host" doc:"Empty where the site file no longer names a back end, but messages for one are left."`
	State              string    `json:"state" doc:"connected, connecting, slow, unreachable, not_accepted, or idle while the charger is offline."`
	Since              time.Time `json:"since,omitzero" doc:"When the back end was last connected or lost."`
	Problem            string    `json:"problem,omitempty" doc:"The last failure, in English."`
	Queued             int       `json:"queued" doc:"Messages that wait for the back end."`
	OldestQueued       time.Time `json:"oldest_queued,omitzero"`
	SetAside           int       `json:"set_aside" doc:"Messages that the back end refused."`
	Profiles           int       `json:"profiles" doc:"The back end's charging profiles, which cap the plan."`
	ClockOffsetSeconds int       `json:"clock_offset_seconds" doc:"How far the back end's clock is ahead of this server's."`
	RefusedSetting     string    `json:"refused_setting,omitempty" doc:"The last setting that the back end was not allowed to change."`
}

// NewBackends converts the proxy's links.
func NewBackends(site *model.Site, links []proxy.Link) Backends {
	return Backends{convert(links, func(l *proxy.Link) Backend {
		return Backend{
			Charger: l.Charger, Host: l.Host, State: string(l.State), Since: local(site, l.Since), Problem: l.Problem,
			Queued: l.Queued, OldestQueued: local(site, l.OldestAt), SetAside: l.Refused, Profiles: l.Profiles,
			ClockOffsetSeconds: int(l.ClockOffset.Seconds()), RefusedSetting: l.RefusedSetting,
		}
	})}
}

// Undelivered lists a charger's messages that its back end has not taken.
type Undelivered struct {
	Messages []UndeliveredMessage `json:"messages"`
}

// UndeliveredMessage is one of them.
type UndeliveredMessage struct {
	Received time.Time `json:"received"`
	Frame    string    `json:"frame" doc:"The OCPP message as the charger sent it."`
	Refusal  string    `json:"refusal,omitempty" doc:"The back end's error, for a message that is set aside. The others are still queued."`
}

// NewUndelivered converts the proxy's messages.
func NewUndelivered(site *model.Site, messages []relay.Undelivered) Undelivered {
	return Undelivered{convert(messages, func(m *relay.Undelivered) UndeliveredMessage {
		return UndeliveredMessage{local(site, m.At), m.Frame, m.Refusal}
	})}
}
