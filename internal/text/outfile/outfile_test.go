package outfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func put(t *testing.T, path, content string, mode os.FileMode) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), mode); err != nil {
		t.Fatal(err)
	}
}

func expect(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("%s holds %q (%v), want %q", path, got, err, want)
	}
}

func expectNoDraft(t *testing.T) {
	t.Helper()
	if drafts, _ := filepath.Glob(".evenwatt-*"); len(drafts) > 0 {
		t.Errorf("left behind: %v", drafts)
	}
}

func text(content string) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, content)
		return err
	}
}

func TestCheck(t *testing.T) {
	t.Chdir(t.TempDir())
	put(t, "in.csv", "data", 0o644)
	put(t, "locked.csv", "data", 0o444)
	if err := os.Link("in.csv", "alias.csv"); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		outputs []string
		want    string
	}{
		{[]string{"new.csv", "", "other.html"}, ""},
		{[]string{"./in.csv"}, "it is an input"},
		{[]string{"alias.csv"}, "it is an input"},
		{[]string{"new.csv", "./new.csv"}, "two outputs"},
		{[]string{"missing/new.csv"}, "does not exist"},
		{[]string{"missing/"}, "it is a folder"},
		{[]string{"."}, "it is a folder"},
		{[]string{"locked.csv"}, "read-only"},
	} {
		err := Check(c.outputs, []string{"in.csv", "-", ""})
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("Check(%q) = %v, want %q", c.outputs, err, c.want)
		}
	}
	if _, err := os.Stat("new.csv"); err == nil {
		t.Error("Check created its output")
	}
	expectNoDraft(t)
}

func TestFailedWriteKeepsTheOldFile(t *testing.T) {
	t.Chdir(t.TempDir())
	put(t, "out.csv", "old", 0o644)
	broken := errors.New("broken")
	err := Write("out.csv", func(w io.Writer) error {
		return errors.Join(text(strings.Repeat("x", 1<<20))(w), broken)
	})
	if !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
	expect(t, "out.csv", "old")
	expectNoDraft(t)
}

func TestWriteKeepsLinksPermissionsAndDevices(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs Unix files")
	}
	t.Chdir(t.TempDir())
	put(t, "private.csv", "old", 0o600)
	if err := os.Symlink("private.csv", "link.csv"); err != nil {
		t.Fatal(err)
	}
	if err := Write("link.csv", text("new")); err != nil {
		t.Fatal(err)
	}
	expect(t, "private.csv", "new")
	if info, err := os.Stat("private.csv"); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("permissions changed: %v, %v", info, err)
	}
	if !isStream(os.DevNull) || isStream("private.csv") {
		t.Error("a device must be written in place, and a file replaced")
	}
}
