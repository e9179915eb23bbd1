// Package browsertest opens pages in headless Chromium, for tests.
package browsertest

import (
	"context"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

// patience allows for a machine that is very busy.
const patience = 5 * time.Minute

// Browser is one tab. Its test fails if a page throws, or puts an error on the console.
type Browser struct {
	t       testing.TB
	ctx     context.Context
	excused []string
}

// Launch starts a Chromium that ends with the test, and returns the context in which to open tabs. Its clock is not
// UTC, to catch pages that show their reader's time for the site's. Without Chromium, the test skips.
func Launch(t testing.TB) context.Context {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(sharedtest.Program(t, "chromium", "chromium-browser", "google-chrome")),
		chromedp.Env("TZ=America/Los_Angeles"), chromedp.DisableGPU, chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("accept-lang", "en-GB"), chromedp.WindowSize(1200, 900), chromedp.WSURLReadTimeout(patience))
	ctx, cancelTimeout := context.WithTimeout(context.Background(), 2*patience)
	t.Cleanup(cancelTimeout)
	ctx, cancelAllocator := chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancelAllocator)
	ctx, cancelBrowser := chromedp.NewContext(ctx)
	t.Cleanup(cancelBrowser)
	if err := chromedp.Do(ctx); err != nil {
		t.Fatal(err)
	}
	return ctx
}

// Start opens a tab in a browser of its own.
func Start(t testing.TB) *Browser {
	t.Helper()
	return Open(Launch(t), t)
}

// Open opens a tab, with cookies of its own, in a browser that was launched.
func Open(launched context.Context, t testing.TB) *Browser {
	ctx, cancel := chromedp.NewContext(launched, chromedp.WithNewBrowserContext())
	// For an answer that names no icon, such as a refusal, the browser asks for this one in its own time.
	b := &Browser{t: t, ctx: ctx, excused: []string{"/favicon.ico"}}
	messages := chromedp.Console(ctx)
	var faults []string
	var listener sync.WaitGroup
	listener.Go(func() {
		for message, err := range messages {
			if err == nil && (message.Type == chromedp.ConsoleError || message.Type == chromedp.ConsoleException) {
				faults = append(faults, message.Text+" "+message.URL)
			}
		}
	})
	t.Cleanup(func() {
		cancel()
		listener.Wait()
		for _, fault := range faults {
			if !slices.ContainsFunc(b.excused, func(part string) bool { return strings.Contains(fault, part) }) {
				t.Errorf("the browser's console: %s", fault)
			}
		}
	})
	return b
}

// Excuse allows errors on the console that hold one of the parts. A browser logs each refusal that a test provokes.
func (b *Browser) Excuse(parts ...string) { b.excused = append(b.excused, parts...) }

// Context is the tab's, for what has no action.
func (b *Browser) Context() context.Context { return b.ctx }

// Do takes steps in the tab, and ends the test if one fails.
func (b *Browser) Do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	Get(b, chromedp.Steps(steps...))
}

// Get is Do for one action that has a result.
func Get[T any](b *Browser, action chromedp.Action[T]) T {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, action)
	if err != nil {
		b.t.Fatal(err)
	}
	return value
}

// Eval returns the value of a JavaScript expression in the tab, or what it promises.
func Eval[T any](b *Browser, expression string) T {
	b.t.Helper()
	return Get(b, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
}
