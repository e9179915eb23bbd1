package source

import (
	"encoding/json"
	"strings"
)

// IsJSON tells JSON from a table whose first cell begins with a bracket.
func (f *File) IsJSON() bool {
	text := f.Start()
	for strings.HasPrefix(text, "//") {
		_, text, _ = strings.Cut(text, "\n")
		text = strings.TrimLeft(text, blanks)
	}
	if text == "" || (text[0] != '{' && text[0] != '[') {
		return false
	}
	rest := strings.TrimLeft(text[1:], blanks)
	return rest == "" || strings.ContainsAny(rest[:1], `"{}[]/`)
}

// JSON returns the text with the slips of scripts and editors mended, and every line in its place: NaN and
// Infinity become text, while // comments and commas before a closing bracket go.
func (f *File) JSON() string {
	text := f.Text
	if json.Valid([]byte(text)) {
		return text
	}
	mended := make([]byte, 0, len(text))
	lastComma := -1
	for text != "" {
		length, isValue := 1, true
		switch c := text[0]; {
		case c == '"':
			for length < len(text) && text[length] != '"' {
				if text[length] == '\\' {
					length++
				}
				length++
			}
			length = min(length+1, len(text))
		case strings.HasPrefix(text, "//"):
			text = strings.TrimLeftFunc(text, func(r rune) bool { return r != '\n' })
			continue
		case c == 'N' || c == 'I' || strings.HasPrefix(text, "-I"):
			word := text[:len(text)-len(strings.TrimLeft(text, "-NaInfity"))]
			mended, text, lastComma = append(mended, `"`+word+`"`...), text[len(word):], -1
			continue
		case (c == ']' || c == '}') && lastComma >= 0:
			mended[lastComma] = ' '
		case c == ',':
			lastComma, isValue = len(mended), false
		case strings.IndexByte(blanks, c) >= 0:
			isValue = false
		}
		if isValue {
			lastComma = -1
		}
		mended, text = append(mended, text[:length]...), text[length:]
	}
	return string(mended)
}
