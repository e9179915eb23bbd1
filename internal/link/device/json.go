package device

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Document is a device's answer or message.
type Document struct{ root any }

// Parse reads JSON. Anything else is taken as one text, such as ON.
func Parse(body []byte) Document {
	body = bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\uFEFF")))
	var root any
	if json.Unmarshal(body, &root) != nil {
		root = string(body)
	}
	return Document{root}
}

// Number returns the number at a path of keys and list indexes joined by dots. It may be written as text.
func (d Document) Number(path string) (float64, error) {
	switch value := find(d.root, path).(type) {
	case float64:
		return value, nil
	case string:
		if number, err := strconv.ParseFloat(strings.TrimSpace(value), 64); err == nil && !math.IsNaN(number) && !math.IsInf(number, 0) {
			return number, nil
		}
	}
	return 0, d.lacks("number", path)
}

var switchWords = map[string]bool{
	"true": true, "on": true, "1": true, "closed": true, "false": false, "off": false, "0": false, "open": false,
}

// IsOn returns the state of a switch at a path.
func (d Document) IsOn(path string) (bool, error) {
	on, known := switchWords[strings.ToLower(fmt.Sprint(find(d.root, path)))]
	if !known {
		return false, d.lacks("on or off", path)
	}
	return on, nil
}

func (d Document) lacks(wanted, path string) error {
	text, _ := json.Marshal(d.root) // It was read from JSON.
	if path == "" {
		return fmt.Errorf("no %s in %.80s", wanted, text)
	}
	return fmt.Errorf("no %s at %q in %.80s", wanted, path, text)
}

// find also follows keys that hold dots themselves, as OBIS codes do.
func find(value any, path string) any {
	if path == "" {
		return value
	}
	for end := 1; end <= len(path); end++ {
		if end < len(path) && path[end] != '.' {
			continue
		}
		if inner := step(value, path[:end]); inner != nil {
			if found := find(inner, path[min(end+1, len(path)):]); found != nil {
				return found
			}
		}
	}
	return nil
}

func step(value any, key string) any {
	switch value := value.(type) {
	case map[string]any:
		return value[key]
	case []any:
		if i, err := strconv.Atoi(key); err == nil && i >= 0 && i < len(value) {
			return value[i]
		}
	}
	return nil
}
