package report

import (
	"math"
	"slices"
	"strings"
	"testing"
)

func TestRecordIsIndentedJSON(t *testing.T) {
	var text strings.Builder
	err := record{
		{"id", "a\"\n<"}, {"ratio", math.NaN()}, {"none", []record(nil)},
		{"some", slices.Values([]record{{{"kw", 0.1 + 0.2}, {"full", true}}, {{"count", 2}}})},
	}.WriteJSON(&text)
	const want = `{
  "id": "a\"\n\u003c",
  "ratio": null,
  "none": [],
  "some": [
    {
      "kw": 0.3,
      "full": true
    },
    {
      "count": 2
    }
  ]
}
`
	if err != nil || text.String() != want {
		t.Errorf("got %s, %v; want %s", text.String(), err, want)
	}
}
