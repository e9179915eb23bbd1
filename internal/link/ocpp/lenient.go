package ocpp

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

const (
	// maxTextBytes cuts a text that is kept or shown. The schemas' own lengths are not enforced, as chargers
	// exceed them.
	maxTextBytes = 255
	// maxOutlet bounds the number of a connector or EVSE.
	maxOutlet = 1000
)

// unmarshalLeniently reads an object, matching keys without case and leaving out fields of the wrong shape.
func unmarshalLeniently(data json.RawMessage, object any) error {
	if len(data) == 0 || data[0] != '{' && string(data) != "null" && string(data) != "[]" {
		return errors.New("the payload is not an object")
	}
	err := json.Unmarshal(data, object)
	if _, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return nil
	}
	return err
}

// scalar returns a JSON string, number or boolean as text, and "" for anything else.
func scalar(data []byte) string {
	switch data[0] {
	case '{', '[', 'n':
		return ""
	case '"':
		var unquoted string
		if bytes.IndexByte(data, '\\') >= 0 && json.Unmarshal(data, &unquoted) == nil {
			return strings.TrimSpace(unquoted)
		}
		data = data[1 : len(data)-1]
	}
	return string(bytes.TrimSpace(data))
}

// text is a string that may come as a number. It is printable and short.
type text string

func (t *text) UnmarshalJSON(data []byte) error {
	*t = text(printable(scalar(data), maxTextBytes))
	return nil
}

// is compares without case.
func (t text) is(names ...string) bool {
	for _, name := range names {
		if strings.EqualFold(string(t), name) {
			return true
		}
	}
	return false
}

// transactionID is kept as text, since chargers use numbers that fit no integer type. A JSON number is written
// in plain decimal, so that 7.0 is 7.
type transactionID text

func (id *transactionID) UnmarshalJSON(data []byte) error {
	*id = transactionID(printable(scalar(data), maxTextBytes))
	if data[0] != '"' && strings.ContainsAny(string(*id), ".eE") {
		if value, err := strconv.ParseFloat(string(*id), 64); err == nil && math.Abs(value) < 1e30 {
			*id = transactionID(strconv.FormatFloat(value, 'f', 0, 64))
		}
	}
	return nil
}

// longText is a setting's value, which may be a long list.
type longText string

func (t *longText) UnmarshalJSON(data []byte) error {
	*t = longText(scalar(data))
	return nil
}

// printable drops what could steer a terminal or a log, and cuts the rest between two characters.
func printable(s string, maxBytes int) string {
	s = strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return -1
	}, s)
	if len(s) <= maxBytes {
		return s
	}
	for !utf8.RuneStart(s[maxBytes]) {
		maxBytes--
	}
	return strings.Clone(s[:maxBytes])
}

// number is a finite number that may come as a string. An empty or unreadable one is unknown, not zero.
type number Value

func (n *number) UnmarshalJSON(data []byte) error {
	value, err := strconv.ParseFloat(scalar(data), 64)
	if err == nil && !math.IsNaN(value) && !math.IsInf(value, 0) {
		*n = number(Known(value))
	}
	return nil
}

// within returns the number if it lies in [low, high].
func (n number) within(low, high float64) Value {
	if !(n.Number >= low && n.Number <= high) {
		return Value{}
	}
	return Value(n)
}

// outlet returns the number of a connector or EVSE.
func (n number) outlet() (int, bool) {
	if value := n.within(0, maxOutlet); value.Known && value.Number == math.Trunc(value.Number) {
		return int(value.Number), true
	}
	return 0, false
}

// list is an array of objects, where one alone may come without brackets. Elements of another shape are skipped.
type list[T any] []T

func (l *list[T]) UnmarshalJSON(data []byte) error {
	if data[0] == '{' {
		data = append(append([]byte{'['}, data...), ']')
	}
	if data[0] != '[' {
		return nil
	}
	for raw := range ocppj.Elements(data) {
		var element T
		if raw[0] == '{' && len(raw) > len("{}") && unmarshalLeniently(raw, &element) == nil {
			*l = append(*l, element)
		}
	}
	return nil
}

// ParseTime reads RFC 3339 and its common misspellings. A time without a zone is read in the one given.
func ParseTime(stamp string, zone *time.Location) (time.Time, bool) {
	stamp = strings.Replace(strings.ToUpper(stamp), " ", "T", 1)
	for _, layout := range [...]string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07"} {
		if t, err := time.ParseInLocation(layout, stamp, zone); err == nil {
			return t.UTC(), t.Year() >= 1970 && t.Year() <= 2200
		}
	}
	return time.Time{}, false
}
