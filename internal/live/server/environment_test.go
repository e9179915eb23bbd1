package server

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/evenwatt/evenwatt/internal/live/core"
)

func TestAPasswordIsAddedWithoutARestart(t *testing.T) {
	withNew := strings.Replace(fmt.Sprintf(siteFile, 20), "CP_PASSWORD", "NEW_PASSWORD", 1)
	for _, envFile := range []string{"", "environment"} {
		r := newRig(t, fmt.Sprintf(siteFile, 20), flat)
		t.Setenv("NEW_PASSWORD", "")
		advice := "cannot see one that is set later; restart it"
		if envFile != "" {
			r.adjust = func(c *Config) { c.Files.EnvFile = filepath.Join(r.dir, envFile) }
			advice = "add a line NEW_PASSWORD=... to " + filepath.Join(r.dir, envFile)
		}
		r.start(nil)
		r.write("site.yaml", withNew)
		r.await(advice, func(s *core.State) bool {
			return slices.ContainsFunc(s.Warnings, func(w core.Warning) bool { return strings.Contains(w.Text, advice) })
		})
		if envFile != "" {
			r.write(envFile, "NEW_PASSWORD=secret\n")
			r.awaitWarning(core.ReloadFailed, false)
			r.connect(pluggedIn(t))
			r.awaitAmps(20)
		}
	}
}

func TestALineTakenOutOfTheEnvFileUncoversTheOwnValue(t *testing.T) {
	r := newRig(t, fmt.Sprintf(siteFile, 20), flat)
	files := r.files()
	files.EnvFile = filepath.Join(r.dir, "environment")
	for _, c := range []struct{ text, want string }{{"CP_PASSWORD=first", "pa$$-first"}, {"CP_PASSWORD=second", "pa$$-second"}, {"", "pa$$-secret"}} {
		r.write("environment", c.text)
		site, _, err := files.Read()
		must(t, err)
		if got := site.Chargers[0].Live.Password; got != c.want {
			t.Errorf("with %q the password is %q, want %q", c.text, got, c.want)
		}
	}
}

func TestEnvFile(t *testing.T) {
	got, err := parseEnvFile("\uFEFF# passwords\r\nA=x#$y\r\n\n export B = \"two words\"\nC='a\\b'\nD=\n")
	if want := map[string]string{"A": "x#$y", "B": "two words", "C": `a\b`, "D": ""}; err != nil || !maps.Equal(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
	for _, line := range []string{"hunter2", `A="hunter2`, `A="hunter2" # note`, `A=hunter2\n`, "A\x00=\x00hunter2", "A=hunter2\rB=1"} {
		if _, err := parseEnvFile("\n" + line); err == nil || !strings.HasPrefix(err.Error(), "line 2") || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: got %v", line, err)
		}
	}
}
