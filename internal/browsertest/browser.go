// Package browsertest opens pages in headless Chromium, for tests.
package browsertest

import (
	"context"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/evenwatt/evenwatt/internal/sharedtest"
)

// patience allows for a machine that is very busy.
const patience = 5 * time.Minute

// Browser is one tab. Its test fails if a page throws, or puts an error on the console.
type Browser struct {
	t   *testing.T
	ctx context.Context
}

// Start launches a browser that ends with the test. Its clock is not UTC, to catch pages that show their reader's
// time for the site's. Without Chromium, the test skips.
func Start(t *testing.T) *Browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(sharedtest.Program(t, "chromium", "chromium-browser", "google-chrome")),
		chromedp.Env("TZ=America/Los_Angeles"), chromedp.DisableGPU, chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.WindowSize(1200, 900), chromedp.WSURLReadTimeout(patience))
	ctx, cancelTimeout := context.WithTimeout(context.Background(), patience)
	ctx, cancelAllocator := chromedp.NewExecAllocator(ctx, options...)
	ctx, cancelTab := chromedp.NewContext(ctx)

	messages := chromedp.Console(ctx)
	var listener sync.WaitGroup
	listener.Go(func() {
		for message, err := range messages {
			if err == nil && (message.Type == chromedp.ConsoleError || message.Type == chromedp.ConsoleException) {
				t.Errorf("the browser's console: %s", message.Text)
			}
		}
	})
	t.Cleanup(func() {
		cancelTab()
		cancelAllocator()
		cancelTimeout()
		listener.Wait()
	})
	return &Browser{t, ctx}
}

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

// Eval returns the value of a JavaScript expression in the tab.
func Eval[T any](b *Browser, expression string) T {
	b.t.Helper()
	return Get(b, chromedp.Evaluate[T](expression))
}
