// Package ocppj is the JSON-over-WebSocket framing that both OCPP versions share, for either end of a connection.
package ocppj

import (
	"bytes"
	"encoding/json"
	"errors"
	"strings"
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

// parseFrame reads element by element, so that a message that breaks off still tells whose it was.
func parseFrame(data []byte) frame {
	const maxElements = 5
	decoder := json.NewDecoder(bytes.NewReader(data))
	if token, err := decoder.Token(); err != nil || token != json.Delim('[') {
		return frame{broken: true}
	}
	var f frame
	elements := make([]json.RawMessage, 0, maxElements)
	for len(elements) < maxElements && decoder.More() {
		var element json.RawMessage
		if f.broken = decoder.Decode(&element) != nil; f.broken {
			break
		}
		elements = append(elements, element)
	}
	if !f.broken {
		token, err := decoder.Token()
		f.broken = err != nil || token != json.Delim(']')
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
	runes := []rune(unquote(f.rest[i]))
	return string(runes[:min(len(runes), maxRunes)])
}

// payload returns an element after the id. One that is missing counts as empty.
func (f *frame) payload(i int) json.RawMessage {
	if i >= len(f.rest) {
		return json.RawMessage("{}")
	}
	return f.rest[i]
}

func unquote(raw json.RawMessage) string {
	var text string
	if json.Unmarshal(raw, &text) != nil {
		return string(raw)
	}
	return text
}
