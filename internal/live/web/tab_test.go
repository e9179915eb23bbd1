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

// click presses the mouse on an element, so it fails on one that is covered or out of reach.
func (p *tab) click(selector string) {
	p.t.Helper()
	// A live update may move the element between aiming and pressing. Such a click is swallowed, and made again.
	const mostMisses = 10
	for range mostMisses {
		p.until(fmt.Sprintf(`(element => {
			if (!element?.checkVisibility() || element.disabled) return false;
			element.scrollIntoView({block: "nearest"});
			const box = element.getBoundingClientRect(), x = box.x + box.width / 2, y = box.y + box.height / 2;
			if (!element.contains(document.elementFromPoint(x, y))) return element.scrollIntoView({block: "center"}), false;
			window.aim = {x, y};
			window.missed = true;
			window.judge ??= (event) => {
				if (!event.isTrusted || !missed) return;
				window.missed = !document.querySelector(target)?.contains(event.target);
				if (missed) event.preventDefault(), event.stopImmediatePropagation();
			};
			window.target = %q;
			addEventListener("click", judge, true);
			return true;
		})(document.querySelector(%[1]q))`, selector))
		p.clickAt(evaluate[point](p, "aim"))
		if !p.missed() {
			return
		}
	}
	p.t.Fatalf("%s moves from under every click", selector)
}

// missed reports whether the last click was swallowed. While a click leads to another page, none can answer.
func (p *tab) missed() bool {
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(40 * time.Millisecond) {
		if missed, err := chromedp.Run(p.Context(), chromedp.Evaluate[bool]("window.missed === true")); err == nil {
			return missed
		}
	}
	return false
}

type point struct{ X, Y float64 }

func (p *tab) centre(selector string) point {
	p.t.Helper()
	return evaluate[point](p, fmt.Sprintf(`(({x, y, width, height}) => ({x: x + width / 2, y: y + height / 2}))(document.querySelector(%q).getBoundingClientRect())`, selector))
}

func (p *tab) clickAt(at point) {
	p.t.Helper()
	p.Do(chromedp.MouseClickXY(at.X, at.Y))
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
	p.logInWith(url, token)
}

func (p *tab) logInWith(url, token string) {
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
