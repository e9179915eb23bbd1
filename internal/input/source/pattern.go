package source

import (
	"regexp"
	"strings"
)

// maxPatternBytes is longer than any header.
const maxPatternBytes = 2000

// Pattern matches a whole header or cell, in any case. In its text * stands for anything, ? for any one
// character, a space or an underscore for any number of them, and | parts alternatives.
type Pattern []*regexp.Regexp

// NewPattern never fails, since every text is a pattern. An empty one matches only an empty cell.
func NewPattern(text string) Pattern {
	var p Pattern
	for alternative := range strings.SplitSeq(text[:min(len(text), maxPatternBytes)], "|") {
		var expression strings.Builder
		for _, r := range strings.TrimSpace(alternative) {
			switch r {
			case '*':
				expression.WriteString("(.*?)")
			case '?':
				expression.WriteString(".")
			case '(', ')':
				// East Asian keyboards write brackets at full width.
				expression.WriteString("[" + string(r) + string(r-'('+'（') + "]")
			case ' ', '_':
				expression.WriteString(`[\s_\x{a0}]*`)
			default:
				expression.WriteString(regexp.QuoteMeta(string(r)))
			}
		}
		p = append(p, regexp.MustCompile("(?is)^"+expression.String()+"$"))
	}
	return p
}

// Matches reports whether any alternative matches.
func (p Pattern) Matches(text string) bool {
	for _, alternative := range p {
		if alternative.MatchString(text) {
			return true
		}
	}
	return false
}

// Find returns the places of the texts that the first alternative with any match matches.
func (p Pattern) Find(texts []string) []int {
	var found []int
	for _, alternative := range p {
		for i, text := range texts {
			if alternative.MatchString(text) {
				found = append(found, i)
			}
		}
		if len(found) > 0 {
			break
		}
	}
	return found
}

// Capture returns what the first * stands for in a text, or the whole text where there is no *.
func (p Pattern) Capture(text string) string {
	for _, alternative := range p {
		if match := alternative.FindStringSubmatch(text); match != nil {
			return strings.TrimSpace(match[min(1, len(match)-1)])
		}
	}
	return text
}
