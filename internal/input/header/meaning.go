// Package header works out what a column's header means, in English, German, French, Italian, Dutch and Chinese.
package header

import (
	"math/bits"
	"slices"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Concept is a set of ideas that headers are made of.
type Concept uint64

// The concepts. The lexicon lists the words for each.
const (
	Start Concept = 1 << iota
	End
	Arrive
	Leave
	Connect
	Created
	Date
	Time
	Period
	Duration
	Zone
	Total
	Charging
	Idle
	Energy
	Power
	Max
	Mean
	Stated
	Delivered
	Meter
	Value
	SoC
	Battery
	Capacity
	Target
	Phases
	Priority
	ID
	Name
	Session
	Charger
	Station
	Space
	Price
	Cost
	Currency
	Unit
	Area
	Sequence
	Inclusive
	Exclusive
	Load
	Solar
	// Other marks a column that is about something else, whatever else its header says.
	Other
	// EnergyUnit, PowerUnit, TimeUnit and MoneyUnit come with an entry in Meaning.Units.
	EnergyUnit
	PowerUnit
	TimeUnit
	MoneyUnit
)

// Meaning is what a header says.
type Meaning struct {
	Concepts Concept
	// Units holds the units that are named, each in its one spelling, such as "kWh" or "min".
	Units []string
	// Unknown counts the words that mean nothing here.
	Unknown int
}

// Has reports whether the header names any of the concepts.
func (m Meaning) Has(concepts Concept) bool { return m.Concepts&concepts != 0 }

// Count is how many of the concepts the header names.
func (m Meaning) Count(concepts Concept) int { return bits.OnesCount64(uint64(m.Concepts & concepts)) }

const (
	maxHeaderRunes = 200
	maxWordRunes   = 20
	// A Latin word shorter than this counts only where it does not run into unknown letters. One letter less
	// will do at the end of a compound, which carries its meaning.
	freeWordRunes = 6
)

// Parse splits a header into known words, longest first. It needs neither spaces nor capitals between them,
// so "Ladebeginn", "KWHDELIVERED" and "充电开始时间" all come apart.
func Parse(text string) Meaning {
	letters, breaks := fold(text)
	var m Meaning
	inUnknown := false
	for at := 0; at < len(letters); {
		inUnknown = inUnknown && !breaks[at]
		entry, length := longestWord(letters, breaks, at, !inUnknown)
		if length == 0 {
			if !inUnknown {
				m.Unknown++
			}
			inUnknown, at = true, at+1
			continue
		}
		m.Concepts |= entry.concepts
		m.Units = append(m.Units, entry.units...)
		inUnknown, at = false, at+length
	}
	return m
}

func longestWord(letters []rune, breaks []bool, at int, cleanStart bool) (entry, int) {
	for end := min(len(letters), at+maxWordRunes); end > at; end-- {
		found, known := lexicon[string(letters[at:end])]
		if !known {
			continue
		}
		crossesBreak := slices.Contains(breaks[at+1:end], true)
		switch {
		case letters[at] > unicode.MaxLatin1:
		case crossesBreak && !(cleanStart && breaks[end]):
			continue
		case end-at >= freeWordRunes, end-at == freeWordRunes-1 && breaks[end]:
		case end-at == 1 && !(breaks[at] && breaks[end]):
			continue
		case !cleanStart || !(breaks[end] || wordBegins(letters[end:])):
			continue
		}
		return found, end - at
	}
	return entry{}, 0
}

func wordBegins(letters []rune) bool {
	for length := 2; length <= min(len(letters), maxWordRunes); length++ {
		if _, known := lexicon[string(letters[:length])]; known {
			return true
		}
	}
	return false
}

// fold keeps letters and signs, in lower case and without accents. breaks[i] says that a word may begin at i.
func fold(text string) (letters []rune, breaks []bool) {
	previous, apart := ' ', true
	for _, r := range norm.NFKD.String(text[:min(len(text), 4*maxHeaderRunes)]) {
		isSign := r == '%' || unicode.Is(unicode.Sc, r)
		switch {
		case unicode.Is(unicode.Mn, r):
			continue
		case !unicode.IsLetter(r) && !isSign:
			apart = true
			continue
		case len(letters) == maxHeaderRunes:
			return letters, append(breaks, true)
		}
		standsAlone := isSign || unicode.Is(unicode.Han, r)
		letters = append(letters, unicode.ToLower(r))
		breaks = append(breaks, apart || standsAlone || (unicode.IsLower(previous) && unicode.IsUpper(r)))
		previous, apart = r, standsAlone
	}
	return letters, append(breaks, true)
}

// Fold reduces a name to what matters when a person types it: its letters and digits, without case or accents.
func Fold(text string) string {
	var folded []rune
	for _, r := range norm.NFKD.String(text) {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			folded = append(folded, unicode.ToLower(r))
		}
	}
	return string(folded)
}
