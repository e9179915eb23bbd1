package study_test

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

func TestAReportPrintsToPDF(t *testing.T) {
	sharedtest.Program(t, "chromium", "chromium-browser", "google-chrome")
	sessions := write(t, "week.csv", run(t, "generate", "--kind", "depot", "--vehicles", "3", "--from", "2026-03-02", "--to", "2026-03-06"))
	path := filepath.Join(t.TempDir(), "a report #1.pdf")
	run(t, "size", "--sessions", sessions, "--policy", "edf", "--report", path)
	pdf, err := os.ReadFile(path)
	if pages := bytes.Count(pdf, []byte("/Type /Page\n")); err != nil || !bytes.HasPrefix(pdf, []byte("%PDF")) || pages < 2 || pages > 4 {
		t.Errorf("%d pages: %v", pages, err)
	}
}

func TestThePapersReportPrintsToPDF(t *testing.T) {
	sharedtest.Program(t, "chromium", "chromium-browser", "google-chrome")
	path := filepath.Join(t.TempDir(), "paper.pdf")
	run(t, "paper", "--seeds", "1", "--out", "", "--report", path)
	if pdf, err := os.ReadFile(path); err != nil || !bytes.HasPrefix(pdf, []byte("%PDF")) {
		t.Errorf("the file begins with %.15q: %v", pdf, err)
	}
}
