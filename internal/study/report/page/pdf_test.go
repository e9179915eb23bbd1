package page

import (
	"path/filepath"
	"runtime"
	"testing"
)

func TestASnapPrintsInTheHomeFolder(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("snaps exist only on Linux")
	}
	home, temporary := t.TempDir(), t.TempDir()
	t.Setenv("HOME", home)
	t.Setenv("TMPDIR", temporary)
	for browser, want := range map[string]string{"/snap/bin/chromium": home, "/usr/bin/chromium": temporary} {
		if folder, err := workFolder(browser); err != nil || filepath.Dir(folder) != want {
			t.Errorf("%s works in %s, want a folder in %s: %v", browser, folder, want, err)
		}
	}
}
