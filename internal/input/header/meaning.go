// Package header works out what a column's header means, in English, German, French, Italian, Dutch and Chinese.
package header

import (
	"math/bits"
	"regexp"
	"slices"
	"strings"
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
	// Export is energy that is fed into the grid.
	Export
	Vehicle
	Driver
	Card
	// Unrelated marks a column that is about something else, whatever else its header says.
	Unrelated
	// EnergyUnit, PowerUnit, TimeUnit and MoneyUnit come with an entry in Meaning.Units.
	EnergyUnit
	PowerUnit
	TimeUnit
	MoneyUnit
)

// Other marks a column that holds no time, energy, power or price.
const Other = Driver | Card | Unrelated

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
	// A Latin word shorter than this counts only where it does not run into unknown letters. One letter less
	// will do at the end of a compound, which carries its meaning.
	freeWordRunes = 6
	// A Latin word shorter than this has no space or sign within it, as "plug in" and "hh:mm" do.
	spacedWordRunes = 4
)

// Parse splits a header into words, leaving as few letters unknown as it can. It needs neither spaces nor capitals
// between them, so "Ladebeginn", "TOTALENERGY" and "充电开始时间" all come apart.
func Parse(text string) Meaning {
	letters, breaks, spaces := fold(joinPrefixes(text))
	best := make([][stateCount]step, len(letters)+1)
	for at := len(letters) - 1; at >= 0; at-- {
		for before := range stateCount {
			best[at][before] = bestStep(letters, breaks, spaces, best, at, before)
		}
	}
	var m Meaning
	for at, before := 0, afterWord; at < len(letters); {
		next := best[at][before]
		if next.leaves == inUnknown && (before != inUnknown || breaks[at]) {
			m.Unknown++
		}
		m.Concepts, m.Units = m.Concepts|next.concepts, append(m.Units, next.units...)
		at, before = at+next.length, next.leaves
	}
	m.addLetters(text)
	if m.Has(Price) && !m.Has(MoneyUnit) && meterTariff.MatchString(text) && !strings.Contains(strings.ToLower(text), "pri") {
		m.Concepts &^= Price
	}
	return m
}

var (
	centsLetter = regexp.MustCompile(`(?i)^[pc]$|(?:^|[^\pL])[pc][ _]*(?:/|per|kwh)|(?:price|rate|cost)[ _(\[]+[pc][)\]]?$`)
	// meterTariff matches the name of a meter's register, which holds energy and not a price.
	meterTariff = regexp.MustCompile(`(?i)tarie?ff?[ _]?[1-4]|(?:low|high|normal|day|night)[ _]tariff`)
	powerLetter = regexp.MustCompile(`(?:^|[^\pL])P(?:$|[ _]*[(\[+]|[ _]+(?:in )?k?W)`)
)

var spacedPrefix = regexp.MustCompile(`(?i)(^|[^\pL])([km])[ _-](wh?)($|[^\pL])`)

// joinPrefixes mends the "K W" and "k_wh" that scripts make of a unit when they split words at capitals.
func joinPrefixes(text string) string {
	if !strings.ContainsAny(text, "wW") {
		return text
	}
	return spacedPrefix.ReplaceAllString(text[:min(len(text), 4*maxHeaderRunes)], "$1$2$3$4")
}

// addLetters reads the single letters whose meaning depends on their place: "p/kWh" is pence, "P (kW)" is
// power, and "Phase C" is neither.
func (m *Meaning) addLetters(text string) {
	text = text[:min(len(text), 4*maxHeaderRunes)]
	switch {
	case !strings.ContainsAny(text, "pPcC"):
	case text != "P" && centsLetter.MatchString(text):
		m.Concepts, m.Units = m.Concepts|MoneyUnit, append(m.Units, "cent")
	case powerLetter.MatchString(text):
		m.Concepts |= Power
	}
}

// state is what stands before a place in a header.
type state int

const (
	afterWord state = iota
	afterShortWord
	inUnknown
	stateCount
)

// step is the best way on from a place: a word, or one unknown letter.
type step struct {
	entry
	length int
	leaves state
	// cost is that of the rest of the header.
	cost int
}

func bestStep(letters []rune, breaks, spaces []bool, best [][stateCount]step, at int, before state) step {
	const wordCost, unknownCost, impossible = 1, maxHeaderRunes, maxHeaderRunes * maxHeaderRunes * 2
	chosen := step{length: 1, leaves: inUnknown, cost: unknownCost + best[at+1][inUnknown].cost}
	if before == afterShortWord && !breaks[at] {
		chosen.cost = impossible
	}
	cleanStart := before != inUnknown || breaks[at]
	for end := at + 1; end <= len(letters); end++ {
		found, begun := lexicon[string(letters[at:end])]
		if !begun {
			break
		}
		length, leaves := end-at, afterWord
		switch {
		case !found.whole:
			continue
		case letters[at] > unicode.MaxLatin1:
		case length < spacedWordRunes && slices.Contains(spaces[at+1:end], true):
			continue
		case slices.Contains(breaks[at+1:end], true) && (!cleanStart || !breaks[end]):
			continue
		case length >= freeWordRunes, length == freeWordRunes-1 && breaks[end]:
		case !cleanStart, length == 1 && (!breaks[at] || !breaks[end]):
			continue
		default:
			leaves = afterShortWord
		}
		if cost := wordCost + best[end][leaves].cost; cost <= chosen.cost {
			chosen = step{found, length, leaves, cost}
		}
	}
	return chosen
}

// fold keeps letters and signs, in lower case and without accents. breaks[i] says that a word may begin at i,
// and spaces[i] that something was left out before i.
func fold(text string) (letters []rune, breaks, spaces []bool) {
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
			return letters, append(breaks, true), spaces
		}
		standsAlone := isSign || unicode.Is(unicode.Han, r)
		letters = append(letters, unicode.ToLower(r))
		isKilowatt := previous == 'k' && r == 'W' && breaks[len(breaks)-1]
		breaks = append(breaks, apart || standsAlone || (unicode.IsLower(previous) && unicode.IsUpper(r) && !isKilowatt))
		spaces = append(spaces, apart)
		previous, apart = r, standsAlone
	}
	return letters, append(breaks, true), spaces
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
