package web_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/evenwatt/evenwatt/internal/testkit/browsertest"
)

// patience only ends a test that has gone wrong; nothing is timed by it.
const patience = 60 * time.Second

// tab adds a user's verbs to a browser's tab.
type tab struct {
	*browsertest.Browser
	t testing.TB
}

func newTab(browser context.Context, t testing.TB, width, height int64) *tab {
	p := &tab{browsertest.Open(browser, t), t}
	p.Do(chromedp.EmulateViewport(width, height))
	return p
}

func evaluate[Value any](p *tab, script string) Value {
	p.t.Helper()
	return browsertest.Eval[Value](p.Browser, script)
}

// until waits for a condition in the page, across any navigation.
func (p *tab) until(condition string) {
	p.t.Helper()
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(40 * time.Millisecond) {
		if met, err := chromedp.Run(p.Context(), chromedp.Evaluate[bool]("Boolean("+condition+")")); err == nil && met {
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
	// In one step, since a live update may move or disable the element between finding it and clicking its place.
	p.until(fmt.Sprintf(`(element => element?.matches(":not([aria-disabled=true])") && element.checkVisibility() &&
		(element.focus(), element.click(), true))(document.querySelector(%q))`, selector))
}

func (p *tab) fill(selector, value string) {
	p.t.Helper()
	p.until(fmt.Sprintf(`document.querySelector(%q) && (document.querySelector(%[1]q).value = %q)`, selector, value))
}

func (p *tab) press(keys string) {
	p.t.Helper()
	p.Do(chromedp.KeyEvent(keys))
}

func (p *tab) logIn(url string) {
	p.t.Helper()
	p.Do(chromedp.Navigate(url))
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
