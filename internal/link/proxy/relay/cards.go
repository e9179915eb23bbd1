package relay

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"maps"
	"strings"
	"sync"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
)

const (
	// cardMemory is how long a back end's verdict on a card is relied on, unless it gave an earlier expiry.
	cardMemory = 30 * 24 * time.Hour
	maxCards   = 100_000
)

// Cards remembers one back end's verdicts on cards, for when it is away. It is safe for concurrent use.
type Cards struct {
	prefix string

	mu     sync.Mutex
	byName map[string]card
}

type card struct {
	IsAccepted bool      `json:"accepted"`
	Until      time.Time `json:"until"`
	Group      value     `json:"group,omitempty"`
}

// NewCards picks a back end's cards from the documents. One that cannot be read counts as unknown.
func NewCards(backend string, documents []Document) *Cards {
	c := &Cards{prefix: cardPrefix + cardDigest(backend) + "-", byName: map[string]card{}}
	for _, document := range documents {
		var known card
		if strings.HasPrefix(document.Name, c.prefix) && json.Unmarshal(document.JSON, &known) == nil {
			c.byName[document.Name] = known
		}
	}
	return c
}

// cardDigest ignores case, as OCPP does.
func cardDigest(id string) string {
	digest := sha256.Sum256([]byte(strings.ToUpper(id)))
	return hex.EncodeToString(digest[:16])
}

func (c *Cards) find(id string, now time.Time) (card, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if known := c.byName[c.prefix+cardDigest(id)]; now.Before(known.Until) {
		return known, true
	}
	return card{}, false
}

// learn takes an idTagInfo or idTokenInfo, and returns what is to be stored.
func (c *Cards) learn(id string, info value, now time.Time) (changes []Document) {
	verdict := info.get("status")
	// These are verdicts on the occasion rather than on the card.
	if id == "" || verdict == nil || verdict.is("ConcurrentTx", "NotAllowedTypeEVSE", "NotAtThisLocation", "NotAtThisTime") {
		return nil
	}
	// Whole days, so that a card that is used often is stored once a day.
	known := card{verdict.is("Accepted"), now.Add(cardMemory).Truncate(24 * time.Hour), info.get("parentIdTag|groupIdToken")}
	if expiry, ok := ocpp.ParseTime(info.get("expiryDate|cacheExpiryDateTime").text(), time.UTC); ok && known.IsAccepted {
		known.Until = earliest(known.Until, expiry)
	}
	name := c.prefix + cardDigest(id)
	c.mu.Lock()
	defer c.mu.Unlock()
	before, wasKnown := c.byName[name]
	if !wasKnown && len(c.byName)%1000 == 0 {
		changes = c.drop(func(old card) bool { return !now.Before(old.Until) })
	}
	if encoded := encode(known); (wasKnown || len(c.byName) < maxCards) && string(encoded) != string(encode(before)) {
		c.byName[name], changes = known, append(changes, Document{Name: name, JSON: encoded})
	}
	return changes
}

// clear forgets the cards that were accepted.
func (c *Cards) clear() []Document {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.drop(func(known card) bool { return known.IsAccepted })
}

// withdraw forgets one card, if it was accepted.
func (c *Cards) withdraw(id string) []Document {
	name := c.prefix + cardDigest(id)
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.byName[name].IsAccepted {
		return nil
	}
	delete(c.byName, name)
	return []Document{{Name: name}}
}

func (c *Cards) drop(matches func(card) bool) (deleted []Document) {
	maps.DeleteFunc(c.byName, func(name string, known card) bool {
		if matches(known) {
			deleted = append(deleted, Document{Name: name})
		}
		return matches(known)
	})
	return deleted
}

func cardOf(payload value) string {
	if tag := payload.get("idTag"); tag != nil {
		return tag.text()
	}
	return payload.get("idToken", "idToken").text()
}

func isDenial(answer value) bool {
	verdict := answer.get("idTagInfo|idTokenInfo", "status")
	return verdict != nil && !verdict.is("Accepted")
}
