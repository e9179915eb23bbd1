package study_test

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"

	"github.com/evenwatt/evenwatt/internal/testkit/browsertest"
)

const markupID = `</script><img src=x onerror=alert(1)>`

func write(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// reportPage is a report open in a browser.
type reportPage struct{ *browsertest.Browser }

func (p reportPage) open(t *testing.T, args ...string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "report.html")
	run(t, append(args, "--report", path)...)
	p.Do(chromedp.Navigate("file://" + filepath.ToSlash(path)))
}

func (p reportPage) text(selector string) string {
	return browsertest.Eval[string](p.Browser, fmt.Sprintf("document.querySelector(%q).textContent", selector))
}

// point scrolls to a chart, and returns the place in the window that lies the given shares across and down it.
func (p reportPage) point(chart string, across, down float64) (x, y float64) {
	box := browsertest.Eval[[4]float64](p.Browser, fmt.Sprintf(`(() => {
		const over = document.querySelector(%q);
		over.scrollIntoView({block: "center"});
		const {left, top, width, height} = over.getBoundingClientRect();
		return [left, top, width, height];
	})()`, chart+" .u-over"))
	return box[0] + across*box[2], box[1] + down*box[3]
}

func (p reportPage) hover(chart string, across, down float64) string {
	x, y := p.point(chart, across, down)
	p.Do(chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, x-1, y), chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, x, y))
	return p.text("#tip")
}

// heat returns the first heat map's colour at a place, as in "23,62,105,255".
func (p reportPage) heat(across, down float64) string {
	const chart = "#heat-0"
	x, y := p.point(chart, across, down)
	return browsertest.Eval[string](p.Browser, fmt.Sprintf(`(() => {
		const canvas = document.querySelector(%q), box = canvas.getBoundingClientRect();
		return canvas.getContext("2d").getImageData(%f - box.left, %f - box.top, 1, 1).data.join();
	})()`, chart+" canvas", x, y))
}

func contains(t *testing.T, got string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(got, want) {
			t.Errorf("%q lacks %q", got, want)
		}
	}
}

func TestReportsInABrowser(t *testing.T) {
	p := reportPage{browsertest.Start(t)}
	day := []string{"--timezone", "Asia/Kolkata", "--sessions", write(t, "day.csv", "id,arrival,departure,energy_kwh,max_kw\n"+
		"long,2026-03-02 08:00,2026-03-02 18:00,20,10\n"+markupID+",2026-03-02 09:00,2026-03-02 10:00,10,10\n")}

	t.Run("a day", func(t *testing.T) {
		site := write(t, "site.yaml", "name: '"+markupID+"'\ncircuits: [{id: '"+markupID+"', max_kw: 10}]\n")
		p.open(t, append([]string{"simulate", "--policy", "fcfs,edf", "--site", site}, day...)...)
		contains(t, p.text("h1"), markupID)
		contains(t, p.text("main"), "held back by "+markupID)
		contains(t, p.hover("#load", 0.16, 0.5), "2 Mar, 09:30", "fcfs: 10 kW", "uncontrolled: 20 kW", "limit: 10 kW", "price: 0.2 per kWh")
		contains(t, p.hover("#heat-0", 0.15, 0.75), markupID, "left 10 kWh short", "Not charging")
		contains(t, p.hover("#heat-1", 0.15, 0.75), "fully served", "about 10 kW")
		const full, idle, empty = "23,62,105,255", "226,232,235,255", "0,0,0,0"
		if got := [3]string{p.heat(0.05, 0.25), p.heat(0.15, 0.75), p.heat(0.55, 0.75)}; got != [3]string{full, idle, empty} {
			t.Errorf("the heat map's colours are %q", got)
		}
		if fetched := browsertest.Eval[int](p.Browser, `document.images.length + performance.getEntriesByType("resource").length`); fetched > 0 {
			t.Errorf("the page has %d images or requests", fetched)
		}

		p.Do(chromedp.SendKeys(chromedp.CSS("select"), "e"))
		contains(t, p.hover("#load", 0.26, 0.5), "edf: 10 kW")
		if got := p.heat(0.15, 0.75); got != full {
			t.Errorf("under edf the heat map's colour is %s", got)
		}

		from, y := p.point("#load", 0.5, 0.5)
		to, _ := p.point("#load", 0.9, 0.5)
		p.Do(chromedp.DragAndDropXY(from, y, to, y))
		contains(t, p.hover("#price", 0.03, 0.5), "13:00")
	})

	t.Run("plan and size", func(t *testing.T) {
		p.open(t, append([]string{"plan", "--limit-kw", "10"}, day...)...)
		contains(t, p.text(".finding"), "The plan delivers 100%")
		contains(t, p.hover("#load", 0.16, 0.5), "plan: 10 kW")
		p.open(t, append([]string{"size", "--policy", "edf,uncontrolled", "--target-percent", "100"}, day...)...)
		contains(t, p.text(".finding"), "Install 2 charging points", "a connection of 32 A")
		contains(t, p.text("main"), "a connection of 10 kW", "needs 20 kW")
		contains(t, p.hover("#curve", 0.01, 0.5), "edf: ")
		p.open(t, append([]string{"simulate", "--policy", "uncontrolled"}, day...)...)
		contains(t, p.text(".finding"), "Uncontrolled charging delivers 100%")
	})

	t.Run("a year", func(t *testing.T) {
		p.open(t, "simulate", "--policy", "uncontrolled", "--timezone", "Europe/Berlin", "--sessions", write(t, "year.csv", year(3)))
		p.Do(chromedp.Click(chromedp.CSS(`[data-days="Infinity"]`)))
		contains(t, p.text("#view"), "1 January 2025 to 31 December 2025")
		p.Do(chromedp.Click(chromedp.CSS(`[data-days="1"]`)))
		busiest := p.text("#view")
		p.Do(chromedp.Click(chromedp.CSS(`[data-move="1"]`)))
		if next := p.text("#view"); next == busiest || strings.Contains(busiest, " to ") {
			t.Errorf("the busiest day is %q, and the next %q", busiest, next)
		}

		pdf := browsertest.Get(p.Browser, chromedp.PrintToPDF())
		if pages := bytes.Count(pdf, []byte("/Type /Page\n")); pages < 2 || pages > 4 {
			t.Errorf("it prints on %d pages", pages)
		}
		p.Do(chromedp.EmulateViewport(390, 800))
		browsertest.Get(p.Browser, chromedp.Poll[bool]("document.documentElement.scrollWidth <= 390 && document.querySelector('canvas').clientWidth < 390"))
	})
}

// year is a sessions file with so many stays on each day of 2025.
func year(perDay int) string {
	var text strings.Builder
	text.WriteString("id,arrival,departure,energy_kwh,max_kw\n")
	for day := range 365 {
		for i := range perDay {
			n := day*perDay + i
			arrival := time.Date(2025, time.January, 1+day, 6, n*37%300, 0, 0, time.UTC)
			departure := arrival.Add(time.Duration(120+n*53%480) * time.Minute)
			fmt.Fprintf(&text, "s%d,%s,%s,%.1f,7\n", n, arrival.Format(time.RFC3339), departure.Format(time.RFC3339), 12+9*math.Sin(float64(n)))
		}
	}
	return text.String()
}

// BenchmarkYearReport makes the report of 18,250 sessions at 5-minute slots.
func BenchmarkYearReport(b *testing.B) {
	sessions, report := write(b, "year.csv", year(50)), filepath.Join(b.TempDir(), "year.html")
	for b.Loop() {
		run(b, "plan", "--sessions", sessions, "--slot", "5m", "--report", report)
	}
	info, err := os.Stat(report)
	if err != nil {
		b.Fatal(err)
	}
	b.ReportMetric(float64(info.Size())/1e6, "MB")
}
