package source

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// Error is a fault in a file. Line is 0 where the fault has no one line.
type Error struct {
	File string
	Line int
	Err  error
}

// Errorf returns an *Error.
func Errorf(file string, line int, format string, args ...any) error {
	return &Error{file, line, fmt.Errorf(format, args...)}
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return Printable(fmt.Sprintf("%s: %v", e.File, e.Err))
	}
	return Printable(fmt.Sprintf("%s, line %d: %v", e.File, e.Line, e.Err))
}

func (e *Error) Unwrap() error { return e.Err }

// Quote makes text from a file fit for a message: short, and with no control character left to act on a terminal.
func Quote(text string) string {
	const maxRunes = 60
	count := 0
	for i := range text {
		if count++; count > maxRunes {
			return strconv.Quote(text[:i] + "…")
		}
	}
	return strconv.Quote(text)
}

// QuoteAll lists the first few of many texts.
func QuoteAll(texts []string) string {
	const maxListed = 20
	var quoted []string
	for _, text := range texts[:min(len(texts), maxListed)] {
		quoted = append(quoted, Quote(text))
	}
	if len(texts) > maxListed {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(texts)-maxListed))
	}
	return strings.Join(quoted, ", ")
}

// Printable replaces control characters with spaces.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			return ' '
		}
		return r
	}, text)
}

// Count writes a number with its noun, as in "1 row" and "2 rows".
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
