// Package ocppj is the JSON-over-WebSocket framing that both OCPP versions share, for either end of a connection.
package ocppj

import (
	"bytes"
	"encoding/json"
	"errors"
	"iter"
	"slices"
	"strings"
	"unicode/utf8"
)

// Message types.
const (
	typeCall   = "2"
	typeResult = "3"
	typeError  = "4"
)

// maxIDBytes bounds a message id, which is echoed. The specifications allow 36 characters.
const maxIDBytes = 256

// Error codes, in 2.0.1's spelling.
const (
	NotImplemented    = "NotImplemented"
	InternalError     = "InternalError"
	ProtocolError     = "ProtocolError"
	SecurityError     = "SecurityError"
	FormatViolation   = "FormatViolation"
	PropertyViolation = "PropertyConstraintViolation"
)

// Error is a CALLERROR, sent or received.
type Error struct{ Code, Description string }

func (e *Error) Error() string { return strings.TrimSuffix(e.Code+": "+e.Description, ": ") }

// Refused reports whether the code says that the call was turned away before it could have an effect.
func (e *Error) Refused() bool {
	switch e.Code {
	case NotImplemented, "NotSupported", ProtocolError, SecurityError:
		return true
	}
	return strings.HasSuffix(e.Code, "Violation")
}

// ErrGarbled says that an answer came, but could not be read.
var ErrGarbled = errors.New("the answer is not valid JSON")

// frame is one message, or as much of it as could be read.
type frame struct {
	kind string
	// id is kept as it came, since a few chargers send a number and expect one back.
	id   json.RawMessage
	rest []json.RawMessage
	// broken marks a message that is not one JSON array.
	broken bool
}

// maxElements is the length of the longest message, a CALLERROR.
const maxElements = 5

// Elements yields those of an array that is known to be valid JSON. They share its memory.
func Elements(array []byte) iter.Seq[json.RawMessage] {
	return func(yield func(json.RawMessage) bool) {
		depth, from, isText := 0, 1, false
		for i := 1; i < len(array); i++ {
			switch c := array[i]; {
			case isText && c == '\\':
				i++
			case c == '"':
				isText = !isText
			case isText:
			case depth == 0 && (c == ',' || c == ']'):
				if element := bytes.TrimSpace(array[from:i]); len(element) > 0 && !yield(slices.Clip(element)) {
					return
				}
				from = i + 1
			case c == '[' || c == '{':
				depth++
			case c == ']' || c == '}':
				depth--
			}
		}
	}
}

// salvageArray reads element by element, so that a message that breaks off still tells whose it was. It is several
// times slower than Elements.
func salvageArray(data []byte) (elements []json.RawMessage, isBroken bool) {
	decoder := json.NewDecoder(bytes.NewReader(data))
	if token, err := decoder.Token(); err != nil || token != json.Delim('[') {
		return nil, true
	}
	for len(elements) < maxElements && decoder.More() {
		var element json.RawMessage
		if decoder.Decode(&element) != nil {
			return elements, true
		}
		elements = append(elements, element)
	}
	token, err := decoder.Token()
	return elements, err != nil || token != json.Delim(']')
}

func parseFrame(data []byte) (f frame) {
	var elements []json.RawMessage
	if bytes.HasPrefix(data, []byte("[")) && json.Valid(data) {
		elements = make([]json.RawMessage, 0, maxElements)
		for element := range Elements(data) {
			if f.broken = len(elements) == maxElements; f.broken {
				break
			}
			elements = append(elements, element)
		}
	} else {
		elements, f.broken = salvageArray(data)
	}
	if len(elements) > 0 {
		f.kind = unquote(elements[0])
	}
	if len(elements) < 2 || len(elements[1]) > maxIDBytes || bytes.ContainsAny(elements[1][:1], "[{tfn") {
		f.broken = true
		return f
	}
	f.id, f.rest = elements[1], elements[2:]
	return f
}

// text returns an element after the id as a short string, or "" where there is none.
func (f *frame) text(i int) string {
	const maxRunes = 200
	if i >= len(f.rest) {
		return ""
	}
	text := unquote(f.rest[i])
	if len(text) <= maxRunes {
		return text
	}
	runes := []rune(text)
	return string(runes[:min(len(runes), maxRunes)])
}

// payload returns an element after the id. One that is missing counts as empty.
func (f *frame) payload(i int) json.RawMessage {
	if i >= len(f.rest) {
		return json.RawMessage("{}")
	}
	return f.rest[i]
}

// unquote returns a JSON string's text, "" for null, and any other value as it is written.
func unquote(raw json.RawMessage) string {
	switch {
	case len(raw) < len(`""`) || raw[0] != '"' && raw[0] != 'n':
		return string(raw)
	case raw[0] == '"' && bytes.IndexByte(raw, '\\') < 0 && utf8.Valid(raw):
		return string(raw[1 : len(raw)-1])
	}
	var text string
	if json.Unmarshal(raw, &text) != nil {
		return string(raw)
	}
	return text
}
