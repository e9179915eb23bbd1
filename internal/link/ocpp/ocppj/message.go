package ocppj

import (
	"encoding/json"
	"strings"
)

// Message is one frame, for whoever passes frames on rather than answers them.
type Message struct {
	// Data is the frame as it came.
	Data []byte
	// ID is nil where the frame has none that can be read.
	ID json.RawMessage
	// IsCall and IsAnswer are both false for a frame of an unknown type.
	IsCall, IsAnswer bool
	Action           string
	Payload          json.RawMessage
	// Err is an [*Error] for a CALLERROR, and [ErrGarbled] for a frame that is not valid JSON.
	Err error
}

// Parse reads as much of a frame as it can.
func Parse(data []byte) Message {
	f := parseFrame(data)
	m := Message{Data: data, ID: f.id, Payload: f.payload(0)}
	m.IsCall, m.IsAnswer = f.kind == typeCall, f.kind == typeResult || f.kind == typeError
	if m.IsCall {
		m.Action, m.Payload = f.text(0), f.payload(1)
	}
	if f.kind == typeError {
		m.Err = &Error{strings.TrimSpace(f.text(0)), f.text(1)}
	} else if f.broken {
		m.Err = ErrGarbled
	}
	return m
}

// Key is the id in a form to compare: a peer may answer the number 5 with the string "5".
func (m *Message) Key() string { return unquote(m.ID) }

// CallFrame returns a CALL. The id and the payload are JSON, and are written as they are.
func CallFrame(id json.RawMessage, action string, payload json.RawMessage) []byte {
	return join(typeCall, id, quote(action), payload)
}

// ResultFrame returns a CALLRESULT.
func ResultFrame(id, payload json.RawMessage) []byte { return join(typeResult, id, payload) }

// ErrorFrame returns a CALLERROR.
func ErrorFrame(id json.RawMessage, failure *Error) []byte {
	return join(typeError, id, quote(failure.Code), quote(failure.Description), []byte("{}"))
}

func join(kind string, elements ...[]byte) []byte {
	size := len("[]") + len(kind)
	for _, element := range elements {
		size += len(",") + len(element)
	}
	data := append(append(make([]byte, 0, size), '['), kind...)
	for _, element := range elements {
		data = append(append(data, ','), element...)
	}
	return append(data, ']')
}

func quote(text string) []byte {
	quoted, _ := json.Marshal(text) // a string always can be
	return quoted
}
