package page

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"html/template"
	"io"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

// printPatience is far longer than a browser takes for the largest report.
const printPatience = 3 * time.Minute

// browsers can print without a window. They are tried in order.
var browsers = []string{
	"chromium", "/snap/bin/chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "microsoft-edge",
	"/Applications/Google Chrome.app/Contents/MacOS/Google Chrome", "/Applications/Microsoft Edge.app/Contents/MacOS/Microsoft Edge",
	`C:\Program Files\Google\Chrome\Application\chrome.exe`, `C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe`,
}

func isPDF(path string) bool { return strings.EqualFold(filepath.Ext(path), ".pdf") }

// CheckName refuses a report's name that asks for a PDF where no browser could print one.
func CheckName(path string) (err error) {
	if isPDF(path) {
		_, err = findBrowser()
	}
	return err
}

// WriteAs writes the page in the format that a file's name asks for: PDF, or else HTML.
func (p *Page) WriteAs(ctx context.Context, path string, w io.Writer) error {
	if isPDF(path) {
		return p.writePDF(ctx, w)
	}
	return p.Write(w)
}

func findBrowser() (string, error) {
	for _, name := range browsers {
		if path, err := exec.LookPath(name); err == nil {
			return path, nil
		}
	}
	return "", errors.New("a PDF needs Chrome, Chromium or Edge, and none was found; name the report .html, and print that from any browser")
}

// writePDF has a browser print the page. It takes slightly smaller print where that spares a nearly empty last sheet.
func (p *Page) writePDF(ctx context.Context, w io.Writer) error {
	full, err := p.printed(ctx, 1)
	if err != nil {
		return err
	}
	if smaller, err := p.printed(ctx, 0.92); err == nil && sheets(smaller) < sheets(full) {
		full = smaller
	}
	_, err = w.Write(full)
	return err
}

func sheets(pdf []byte) int { return bytes.Count(pdf, []byte("/Type /Page\n")) }

// workFolder makes a folder that the browser can read and write. A snap, as Chromium is on Ubuntu, has a /tmp of its
// own, and shares only what is not hidden in the home folder.
func workFolder(browser string) (_ string, err error) {
	var parent string
	if strings.Contains(browser, "/snap/bin/") {
		if parent, err = os.UserHomeDir(); err != nil {
			return "", err
		}
	}
	return os.MkdirTemp(parent, "evenwatt-report-")
}

func (p *Page) printed(ctx context.Context, zoom float64) ([]byte, error) {
	browser, err := findBrowser()
	if err != nil {
		return nil, err
	}
	folder, err := workFolder(browser)
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(folder)
	sized, paper := *p, "A4"
	if p.Letter {
		paper = "letter"
	}
	sized.Style += template.CSS(fmt.Sprintf("@page { size: %s; } @media print { main { zoom: %g; } }", paper, zoom))
	source, printed := filepath.Join(folder, "report.html"), filepath.Join(folder, "report.pdf")
	var html bytes.Buffer
	if err := errors.Join(sized.Write(&html), os.WriteFile(source, html.Bytes(), 0o600)); err != nil {
		return nil, err
	}
	if err := printFile(ctx, browser, source, printed); err != nil {
		return nil, err
	}
	pdf, err := os.ReadFile(printed)
	if err != nil {
		return nil, fmt.Errorf("the browser printed nothing; name the report .html, and print that by hand: %w", err)
	}
	return pdf, nil
}

func printFile(ctx context.Context, browser, source, printed string) error {
	args := []string{
		"--headless", "--disable-gpu", "--disable-background-networking", "--disable-component-update", "--no-first-run", "--no-pdf-header-footer",
		"--force-device-scale-factor=2", "--user-data-dir=" + filepath.Join(filepath.Dir(source), "profile"), "--print-to-pdf=" + printed,
	}
	// Chromium will not start as root, as in a container, without this. The page runs only its own script and fetches nothing.
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	ctx, cancel := context.WithTimeout(ctx, printPatience)
	defer cancel()
	address := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(source), "/")}
	if err := exec.CommandContext(ctx, browser, append(args, address.String())...).Run(); err != nil {
		return fmt.Errorf("%s could not print the report; name it .html, and print that by hand: %w", filepath.Base(browser), cmp.Or(ctx.Err(), err))
	}
	return nil
}
