package input_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

func TestTheExamplesInTheDocsLoad(t *testing.T) {
	months := "[" + strings.Repeat("["+strings.Repeat("0,", 23)+"0],", 12) + "]"
	files := fstest.MapFS{}
	for name, text := range map[string]string{
		"roof.csv":      "time,RealPower\n2024-06-01T10:00Z,5\n2024-06-01T11:00Z,6\n",
		"day-ahead.csv": "start,area,price (EUR/MWh)\n2024-06-01T10:00Z,DE-LU,50\n2024-06-01T11:00Z,DE-LU,60\n",
		"meter.csv":     "\n\n\n\ntime,Register,T1,T2\n2024-06-01T10:00Z,Import,5,0\n2024-06-01T11:00Z,Import,0,3\n",
		"tou-8.json":    `{"energyratestructure": [[{"rate": 0.1}]], "energyweekdayschedule": ` + months + `, "energyweekendschedule": ` + months + "}",
		"fleet.yaml":    "vehicles: example.csv",
	} {
		files[name] = &fstest.MapFile{Data: []byte(text)}
	}
	examples := regexp.MustCompile("(?s)```(yaml|csv)\n(.*?)```")
	for page, kinds := range map[string]map[string]input.Kind{
		"site.md":     {"yaml": input.KindSite},
		"fleet.md":    {"yaml": input.KindSite, "csv": input.KindSite},
		"series.md":   {"yaml": input.KindSite, "csv": input.KindPrices},
		"sessions.md": {"csv": input.KindSessions},
		"tariffs.md":  {"yaml": input.KindTariff},
	} {
		text, err := os.ReadFile(filepath.Join(sharedtest.Root(t), "docs", page))
		// A form is no file that users give.
		forUsers, _, _ := strings.Cut(string(text), "\n## Adding a form")
		found := examples.FindAllStringSubmatch(forUsers, -1)
		if len(found) == 0 {
			t.Fatalf("%s has no example: %v", page, err)
		}
		for _, example := range found {
			format, name := example[1], "example."+example[1]
			if files[name] = (&fstest.MapFile{Data: []byte(example[2])}); format == "csv" && kinds[format] == input.KindSite {
				name = "fleet.yaml"
			}
			if read, err := input.Inspect(name, "", input.Files{FS: files}, input.Options{Strict: true}); err != nil || read.Kind != kinds[format] {
				t.Errorf("%s: %v, want a %s of\n%s", page, err, kinds[format], example[2])
			}
		}
	}
}
