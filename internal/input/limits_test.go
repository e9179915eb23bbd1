package input_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/evenwatt/evenwatt/internal/input"
)

func TestBombsAndDeepNestingAreRefused(t *testing.T) {
	zeros := strings.Repeat("0", 33<<20)
	aliases := "circuits: &a0 [x, x, x, x, x, x, x, x]\n"
	for i := range 30 {
		aliases += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d, ", i), 8))
	}
	var keys, indents strings.Builder
	for i := range 2000 {
		fmt.Fprintf(&keys, "k%d: 1\n", i)
		indents.WriteString(strings.Repeat(" ", i/10) + fmt.Sprintf("k%d:\n", i))
	}
	for name, c := range map[string]struct {
		kind       input.Kind
		file, want string
	}{
		"gzip":            {"", gzipped(t, zeros), "limit of 32 MiB"},
		"zip":             {"", zipped(t, "a.csv", zeros), "limit of 32 MiB"},
		"xlsx":            {"", zipped(t, "xl/sharedStrings.xml", zeros), "limit of 32 MiB"},
		"gzip in gzip":    {"", gzipped(t, gzipped(t, gzipped(t, gzipped(t, "a,b")))), "nested too deeply"},
		"columns":         {"", "a" + strings.Repeat(",b", 1000), "limit of 1000 columns"},
		"JSON":            {"", strings.Repeat("[", 1e5), "limit of 32 levels"},
		"JSON objects":    {"", strings.Repeat(`{"a":`, 1e5), "limit of 32 levels"},
		"XML":             {"", strings.Repeat("<a>", 1e5), "32 levels"},
		"YAML brackets":   {input.KindSite, "chargers: " + strings.Repeat("[", 1e4), "limit of 32 levels"},
		"YAML dashes":     {input.KindSite, strings.Repeat("- ", 1e4), "limit of 32 levels"},
		"YAML indents":    {input.KindSite, indents.String(), "limit of 32 levels"},
		"YAML aliases":    {input.KindSite, aliases, "limit of 500000 values"},
		"YAML keys":       {input.KindSite, keys.String(), "limit of 1000 keys"},
		"YAML nulls":      {input.KindSite, strings.Repeat("-\n", 1e4), "limit of 1000 empty values"},
		"YAML flow nulls": {input.KindSite, "[" + strings.Repeat("{a},", 1e4) + "]", "limit of 1000 empty values"},
		"YAML size":       {input.KindSite, "name: " + zeros[:3<<20], "limit of 2 MiB"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := input.Inspect(input.StandardInput, c.kind, input.Files{Stdin: strings.NewReader(c.file)}, input.Options{})
			wantError(t, err, c.want)
		})
	}
}

func TestOversizedFileIsRefusedUnread(t *testing.T) {
	path := filepath.Join(t.TempDir(), "huge.csv")
	if err := os.WriteFile(path, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.Truncate(path, 513<<20); err != nil {
		t.Fatal(err)
	}
	_, err := input.Load(input.Files{Sessions: path}, input.Options{})
	wantError(t, err, "huge.csv", "limit of 512 MiB")
}
