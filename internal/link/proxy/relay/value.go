package relay

import (
	"bytes"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
)

// value is a piece of JSON, or nil for one that is absent. It is read and edited in place rather than decoded into
// a type, so that whatever is not edited keeps its bytes: unknown fields, signed values, the digits of a number.
type value json.RawMessage

// member is an object's member, or with no name an array's element. Its value is at [start:end].
type member struct {
	name       string
	start, end int
}

func (v value) members(open json.Delim) (members []member) {
	decoder := json.NewDecoder(bytes.NewReader(v))
	if token, err := decoder.Token(); err != nil || token != open {
		return nil
	}
	for decoder.More() {
		var m member
		if open == '{' {
			token, _ := decoder.Token() // after a failure, the next step fails too
			m.name, _ = token.(string)
		}
		var raw json.RawMessage
		if decoder.Decode(&raw) != nil {
			break
		}
		m.end = int(decoder.InputOffset())
		m.start = m.end - len(raw)
		members = append(members, m)
	}
	return members
}

// get follows a path of names, which it compares without case. "a|b" stands for either name.
func (v value) get(path ...string) value {
	for _, names := range path {
		var found value
		for _, m := range v.members('{') {
			if isOneOf(m.name, strings.Split(names, "|")...) {
				found = v[m.start:m.end]
			}
		}
		v = found
	}
	return v
}

// items returns an array's elements. A lone object counts as an array of one.
func (v value) items() (items []value) {
	if len(v) > 0 && v[0] == '{' {
		return []value{v}
	}
	for _, m := range v.members('[') {
		items = append(items, v[m.start:m.end])
	}
	return items
}

// text returns a string, number or boolean as text, and "" for anything else.
func (v value) text() string {
	var s string
	if len(v) > 0 && json.Unmarshal(v, &s) != nil && v[0] != '{' && v[0] != '[' {
		s = string(v)
	}
	return strings.TrimSpace(s)
}

func (v value) is(names ...string) bool { return isOneOf(v.text(), names...) }

// int returns 0 for anything but a whole number.
func (v value) int() int {
	n, err := strconv.Atoi(v.text())
	if err != nil {
		return 0
	}
	return n
}

// with replaces the value of each member of that name.
func (v value) with(name string, replacement value) value {
	for _, m := range slices.Backward(v.members('{')) {
		if strings.EqualFold(m.name, name) {
			v = slices.Concat(v[:m.start], replacement, v[m.end:])
		}
	}
	return v
}

// without removes each member of that name.
func (v value) without(name string) value {
	var kept [][]byte
	for _, m := range v.members('{') {
		if !strings.EqualFold(m.name, name) {
			kept = append(kept, slices.Concat(encode(m.name), value(":"), v[m.start:m.end]))
		}
	}
	return slices.Concat([]byte("{"), bytes.Join(kept, []byte(",")), []byte("}"))
}

// isAmbiguous reports whether an object names a member twice, so that two readers may differ on its value.
func (v value) isAmbiguous() bool {
	seen := map[string]bool{}
	for _, m := range v.members('{') {
		if seen[strings.ToLower(m.name)] {
			return true
		}
		seen[strings.ToLower(m.name)] = true
	}
	return false
}

func (v value) MarshalJSON() ([]byte, error) { return json.RawMessage(v).MarshalJSON() }

func (v *value) UnmarshalJSON(data []byte) error {
	*v = slices.Clone(data)
	return nil
}

// object is a payload to send.
type object = map[string]any

// encode is for the types of this package, which always can be.
func encode(data any) value {
	encoded, _ := json.Marshal(data)
	return encoded
}

func status(name string) value { return encode(object{"status": name}) }

func isOneOf(text string, names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(text, name) })
}

// keepLast appends an item, and drops the oldest beyond the limit.
func keepLast[T any](items []T, item T, limit int) []T {
	return append(slices.Delete(items, 0, max(0, len(items)+1-limit)), item)
}
