package relay

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
)

// Document is a piece of what survives a restart. It replaces any of the same charger and name, or with no JSON
// deletes it. A card's has no charger.
type Document struct {
	Charger, Name string
	JSON          []byte
}

// The names of documents. Those of queued messages and of cards go on after the prefix.
const (
	recordName   = "record"
	profilesName = "profiles"
	queuePrefix  = "queue-"
	cardPrefix   = "card-"
)

// record is the part of a relay's state that is small, and stored whole.
type record struct {
	Backend string `json:"backend"`
	// Version is the one last agreed with the back end.
	Version ocpp.Version `json:"version,omitempty"`
	// BootStatus and HeartbeatSeconds are from the back end's last answer to a boot.
	BootStatus       string `json:"boot_status,omitempty"`
	HeartbeatSeconds int    `json:"heartbeat_seconds,omitempty"`
	// Receipts has the answers to the last billing messages, for a charger that repeats one.
	Receipts []receipt `json:"receipts,omitempty"`
	// StandInIDs counts the 1.6 transaction ids given out here, and Aliases has the back end's ids for them.
	StandInIDs int           `json:"stand_in_ids,omitempty"`
	Aliases    []alias       `json:"aliases,omitempty"`
	Running    []transaction `json:"running,omitempty"`
	// Statuses has the last status passed on for each connector.
	Statuses map[string]string `json:"statuses"`
	// Wishes has the meter settings as the back end believes them to be. Measurands is what the charger samples.
	Wishes     map[string]string `json:"wishes"`
	Measurands string            `json:"measurands,omitempty"`
}

func (r *Relay) save(name string, content any) {
	document := Document{Charger: r.config.Charger, Name: name}
	if content != nil {
		document.JSON = encode(content)
	}
	r.out.Store = append(r.out.Store, document)
}

// New returns a relay that carries on from its charger's documents. It passes nothing on before a [Configure].
func New(charger string, documents []Document) (*Relay, error) {
	r := &Relay{config: Config{Charger: charger}, record: record{Statuses: map[string]string{}, Wishes: map[string]string{}}}
	for _, document := range documents {
		var err error
		switch {
		case document.Name == recordName:
			err = json.Unmarshal(document.JSON, &r.record)
		case document.Name == profilesName:
			err = r.profiles.restore(document.JSON)
		case strings.HasPrefix(document.Name, queuePrefix):
			err = r.queue.restore(document.JSON)
		}
		if err != nil {
			return nil, fmt.Errorf("the stored %s of charger %q: %w", document.Name, document.Charger, err)
		}
	}
	for _, entries := range [][]*entry{r.queue.entries, r.queue.refused} {
		slices.SortFunc(entries, func(a, b *entry) int { return cmp.Compare(a.Number, b.Number) })
	}
	return r, nil
}
