package cli

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/input"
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

func TestCoordinateSaysThatItCountsOnNoMadeUpSun(t *testing.T) {
	site := filepath.Join(t.TempDir(), "site.yaml")
	if err := os.WriteFile(site, []byte("timezone: UTC\nsolar: {kwp: 10, latitude: 48}\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	var log strings.Builder
	command, flags := coordinateCommand(), coordinateFlags{files: input.Files{Site: site}}
	command.SetContext(t.Context())
	planner, err := flags.planner(command, slog.New(slog.NewTextHandler(&log, nil)))
	if err != nil {
		t.Fatal(err)
	}
	scenario, err := planner.Scenario(planner.Start, planner.Start.Add(24*time.Hour))
	if err != nil || len(scenario.Network.Site().SolarKW) > 0 || !strings.Contains(log.String(), "solar panels are left out") {
		t.Errorf("got %v, and the log %q", err, &log)
	}
}
