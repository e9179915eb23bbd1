package ocppj

import (
	"bytes"
	"encoding/json"
	"slices"
	"testing"
)

// FuzzElements holds the quick ways of reading a frame against encoding/json.
func FuzzElements(f *testing.F) {
	for _, seed := range []string{
		`[]`, `[ ] `, `[2,"1","Heartbeat",{}]`, "[3 ,\n\"a\\\"],\\\\\", {\"b\":[1,{\"c\":\"}\"}]} ]\n", `[[],[[]],null,"",7,"\u00e9",true]`, "[\"\xff\"]",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var want []json.RawMessage
		if !bytes.HasPrefix(data, []byte("[")) || json.Unmarshal(data, &want) != nil {
			return
		}
		if got := slices.Collect(Elements(data)); !slices.EqualFunc(got, want, func(a, b json.RawMessage) bool { return bytes.Equal(a, b) }) {
			t.Fatalf("the elements are %q, want %q", got, want)
		}
		for _, element := range want {
			var text string
			if json.Unmarshal(element, &text) != nil {
				text = string(element)
			}
			if got := unquote(element); got != text {
				t.Fatalf("%s is unquoted to %q, want %q", element, got, text)
			}
		}
	})
}
