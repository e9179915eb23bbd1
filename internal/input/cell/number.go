// Package cell reads single values as people and exports spell them: numbers, durations, dates and times.
package cell

import (
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// IsMissing reports whether the text is one of the usual ways of giving no value.
func IsMissing(text string) bool {
	if len(text) > len("undefined") || (text != "" && isDigit(text[0])) {
		return false
	}
	switch strings.ToLower(text) {
	case "", "-", "--", "–", "—", "/", "na", "n/a", "#n/a", "n.a.", "n/e", "nan", "nat", "null", "none", "nil", `\n`,
		"undefined", "k.a.", "无":
		return true
	}
	return false
}

// Number is a number as spelt in a cell.
type Number struct {
	// Value takes a mark that could be either as the decimal one.
	Value float64
	// Mark is the decimal mark, '.' or ',', or 0 where the spelling says nothing about it.
	Mark byte
	// Ambiguous is set for a spelling such as 1,234, whose Mark may instead group thousands.
	Ambiguous bool
	// Unit is the text before or after the digits, such as "kWh" or "€".
	Unit string
}

// With returns the value in a column whose decimal mark is known.
func (n Number) With(mark byte) float64 {
	if n.Ambiguous && n.Mark != mark {
		return math.Round(n.Value * 1000)
	}
	return n.Value
}

var numberNoise = strings.NewReplacer("\u2212", "-", "\u2013", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "'", " ", "’", " ")

// ParseNumber reads a finite number with any usual decimal mark, grouping, sign and unit.
func ParseNumber(text string) (Number, bool) {
	const maxLength = 64
	if len(text) > maxLength {
		return Number{}, false
	}
	if isBareNumber(text) && isDigit(text[len(text)-1]) {
		return parseBare(text)
	}
	if !isASCII(text) || strings.Contains(text, "'") {
		text = numberNoise.Replace(narrow(text))
	}
	first, last := strings.IndexAny(text, "0123456789.,"), strings.LastIndexAny(text, "0123456789")
	if first < 0 || last < first {
		return Number{}, false
	}
	before, after := text[:first], strings.TrimPrefix(text[last+1:], ".")
	negative := strings.Contains(before, "-") || after == "-" || (strings.Contains(before, "(") && strings.HasSuffix(after, ")"))
	before = strings.Trim(before, " +-(")
	if strings.ContainsFunc(before, func(r rune) bool { return !unicode.Is(unicode.Sc, r) }) && !IsCurrency(before) {
		return Number{}, false
	}
	n, ok := parseDigits(text[first : last+1])
	if negative {
		n.Value = -n.Value
	}
	n.Unit = before + strings.Trim(after, " -)")
	return n, ok
}

// IsCurrency knows the ISO codes, in capitals, of the currencies in which power markets publish.
func IsCurrency(code string) bool {
	switch code {
	case "EUR", "USD", "GBP", "CHF", "CNY", "RMB", "DKK", "NOK", "SEK", "PLN", "CZK", "HUF", "RON", "BGN", "UAH", "CAD", "AUD",
		"NZD", "JPY", "KRW", "INR", "BRL", "MXN", "ZAR", "TRY", "SGD":
		return true
	}
	return false
}

// parseBare is parseDigits made quick for a bare number, which nearly every cell is.
func parseBare(text string) (Number, bool) {
	// Up to here a float64 holds the digits exactly, so that one division rounds as strconv does.
	const exactDigits = 15
	if len(text) > exactDigits {
		return parseDigits(text)
	}
	var n Number
	digits, decimals := 0.0, 0
	for i := range len(text) {
		if isDigit(text[i]) {
			digits = 10*digits + float64(text[i]-'0')
			continue
		}
		decimals = len(text) - i - 1
		n.Mark, n.Ambiguous = text[i], mayBeGrouped(text[:i], text[i+1:])
	}
	n.Value = digits / math.Pow10(decimals)
	return n, true
}

// mayBeGrouped reports whether the one mark between these digits could stand after thousands.
func mayBeGrouped(before, after string) bool {
	return len(after) == 3 && len(before) >= 1 && len(before) <= 3 && before[0] != '0'
}

func parseDigits(text string) (n Number, ok bool) {
	exponent := ""
	if at := strings.IndexAny(text, "eE"); at >= 0 {
		text, exponent = text[:at], text[at:]
	}
	whole, fraction, group := text, "", byte(' ')
	if at := strings.LastIndexAny(text, ".,"); at >= 0 {
		mark := text[at]
		other := '.' + ',' - mark
		if strings.IndexByte(text, mark) < at {
			n.Mark, group = other, mark
		} else {
			n.Mark, whole, fraction = mark, text[:at], text[at+1:]
			if strings.IndexByte(whole, other) >= 0 {
				group = other
			}
			n.Ambiguous = mayBeGrouped(whole, fraction) && exponent == ""
		}
	}
	plain := text
	if strings.IndexByte(whole, group) >= 0 {
		groups := strings.Split(whole, string(group))
		for i, digits := range groups {
			if len(digits) != 3 && (i > 0 || len(digits) > 3 || digits == "") {
				return Number{}, false
			}
		}
		plain = strings.Join(groups, "") + "." + fraction
	} else if n.Mark == ',' {
		plain = whole + "." + fraction
	}
	if strings.ContainsAny(plain, "xX_") {
		return Number{}, false
	}
	var err error
	n.Value, err = strconv.ParseFloat(plain+exponent, 64)
	return n, err == nil
}

// narrow turns the full-width forms of East Asian text into ASCII.
func narrow(text string) string {
	if isASCII(text) {
		return text
	}
	return strings.Map(func(r rune) rune {
		if r >= '！' && r <= '～' {
			return r - '！' + '!'
		}
		return r
	}, text)
}

// isBareNumber is true of digits with at most one decimal mark after the first.
func isBareNumber(text string) bool {
	marks := 0
	for i := range len(text) {
		if isDigit(text[i]) {
			continue
		}
		if marks++; i == 0 || marks > 1 || (text[i] != '.' && text[i] != ',') {
			return false
		}
	}
	return text != ""
}

func isASCII(text string) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

func isDigit(b byte) bool { return b >= '0' && b <= '9' }
