package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestCoordinateNeedsTheSiteSeriesForItsHorizon(t *testing.T) {
	t.Setenv("EVENWATT_TOKEN", strings.Repeat("secret", 6))
	for _, key := range []string{"building_load", "solar"} {
		folder := t.TempDir()
		for name, text := range map[string]string{
			"site.yaml": "timezone: UTC\n" + key + ": power.csv\n",
			"power.csv": "time,kw\n2026-04-01T10:00:00Z,5\n2026-04-01T11:00:00Z,6\n2026-04-01T12:00:00Z,7\n",
		} {
			if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		command := coordinateCommand()
		command.SilenceUsage, command.SilenceErrors = true, true
		command.SetArgs([]string{"--listen", "127.0.0.1:0", "--agents", "3", "--wait", "1s", "--site", filepath.Join(folder, "site.yaml"), "--start", "2026-04-01T10:00:00Z", "--horizon", "8h"})
		if err := command.ExecuteContext(t.Context()); err == nil || !strings.Contains(err.Error(), "site.yaml: the "+key+" values cover") {
			t.Errorf("%s: got %v", key, err)
		}
	}
}
