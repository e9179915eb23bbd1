package web_test

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/evenwatt/evenwatt/internal/sharedtest"
)

// patience only ends a test that has gone wrong; nothing is timed by it.
const patience = 60 * time.Second

// startBrowser starts a Chromium that ends with the test.
func startBrowser(t testing.TB) context.Context {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(sharedtest.Program(t, "chromium", "chromium-browser", "google-chrome")), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("accept-lang", "en-GB"), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	allocator, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	browser, cancel := chromedp.NewContext(allocator)
	t.Cleanup(cancel)
	must(t, chromedp.Do(browser))
	return browser
}

// tab is a window with cookies of its own, in a time zone far from the site's. Anything that its pages write to
// the console fails the test.
type tab struct {
	t   testing.TB
	ctx context.Context

	messages []string
	excused  []string
}

func newTab(browser context.Context, t testing.TB, width, height int64) *tab {
	ctx, cancel := chromedp.NewContext(browser, chromedp.WithNewBrowserContext())
	p := &tab{t: t, ctx: ctx}
	must(t, chromedp.Do(ctx, chromedp.EmulateViewport(width, height)))
	_, err := chromedp.Call(ctx, emulation.SetTimezoneOverride, emulation.SetTimezoneOverrideParams{TimezoneID: "America/Los_Angeles"})
	must(t, err)
	console := chromedp.Console(ctx)
	var listening sync.WaitGroup
	listening.Go(func() {
		for message, err := range console {
			if err != nil {
				return
			}
			if message.Type != chromedp.ConsoleDebug {
				p.messages = append(p.messages, message.String()+" "+message.URL)
			}
		}
	})
	t.Cleanup(func() {
		cancel()
		listening.Wait()
		for _, message := range p.messages {
			if !slices.ContainsFunc(p.excused, func(part string) bool { return strings.Contains(message, part) }) {
				t.Errorf("console: %s", message)
			}
		}
	})
	return p
}

// excuse allows console messages that hold one of the parts: the browser logs each refusal that a test provokes.
func (p *tab) excuse(parts ...string) { p.excused = append(p.excused, parts...) }

func (p *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, patience)
	defer cancel()
	must(p.t, chromedp.Do(ctx, steps...))
}

func evaluate[Value any](p *tab, script string) Value {
	p.t.Helper()
	value, err := chromedp.Run(p.ctx, chromedp.Evaluate[Value](script, chromedp.EvalAwaitPromise))
	must(p.t, err)
	return value
}

// until waits for a condition in the page, across any navigation.
func (p *tab) until(condition string) {
	p.t.Helper()
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(40 * time.Millisecond) {
		if met, err := chromedp.Run(p.ctx, chromedp.Evaluate[bool]("Boolean("+condition+")")); err == nil && met {
			return
		}
	}
	p.t.Fatalf("never true: %s\nThe page says:\n%s", condition, evaluate[string](p, "document.body.innerText"))
}

// shows waits until an element holds every one of the texts.
func (p *tab) shows(selector string, texts ...string) {
	p.t.Helper()
	for _, text := range texts {
		p.until(fmt.Sprintf(`document.querySelector(%q)?.textContent.replaceAll("\u00a0", " ").includes(%q)`, selector, text))
	}
}

// click uses the mouse, so it misses an element that is covered or out of reach.
func (p *tab) click(selector string) {
	p.t.Helper()
	p.until(fmt.Sprintf(`document.querySelector(%q)?.matches(":not([aria-disabled=true])")`, selector))
	p.do(chromedp.Click(chromedp.CSS(selector)))
}

func (p *tab) fill(selector, value string) {
	p.t.Helper()
	p.until(fmt.Sprintf(`document.querySelector(%q) && (document.querySelector(%[1]q).value = %q)`, selector, value))
}

func (p *tab) press(keys string) {
	p.t.Helper()
	p.do(chromedp.KeyEvent(keys))
}

func (p *tab) logIn(url string) {
	p.t.Helper()
	p.do(chromedp.Navigate(url))
	p.fill("#token", token)
	p.click("form button")
	p.until(`document.querySelector("time.clock")`)
}

// isUsable checks that a screen reader has a name for every control, and that nothing scrolls sideways.
func (p *tab) isUsable() {
	p.t.Helper()
	faults := evaluate[[]string](p, `[
		...[...document.querySelectorAll("a, button, input, select, summary, img, [role=img], [role=group], [role=region]")]
			.filter((e) => !(e.ariaLabel || e.labels?.length || e.hasAttribute("alt") || e.querySelector("img")?.alt ||
				document.getElementById(e.getAttribute("aria-labelledby"))?.textContent || (e.matches("a, button, summary") && e.textContent.trim())))
			.map((e) => "no name: " + e.outerHTML),
		...[...document.querySelectorAll("[id]")].filter((e) => document.getElementById(e.id) !== e).map((e) => "id used twice: " + e.id),
		...[document.documentElement, document.querySelector("dialog[open]")].filter((e) => e?.scrollWidth > e?.clientWidth).map((e) => e.tagName + " scrolls sideways"),
		...(document.body.textContent.match(/undefined|NaN|\[object/g) ?? []),
	]`)
	for _, fault := range faults {
		p.t.Error(fault)
	}
}
