package web_test

import (
	"context"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/evenwatt/evenwatt/internal/live/web"
)

const viewerToken = "another-token-which-may-only-read"

func withViewer(config *web.Config) { config.ViewerToken = viewerToken }

func TestViewerReadsAndChangesNothing(t *testing.T) {
	r := newRig(t, smallSite, withViewer)
	r.plugIn("A1", "card")
	loggedIn := r.visitor()
	loggedIn.logIn(http.StatusSeeOther, viewerToken)
	description := decode[struct{ Paths map[string]map[string]any }](r.operator.want(http.StatusOK, "GET /openapi.json", nil))
	for _, viewer := range []*client{loggedIn, r.visitor().with("Authorization", "Bearer "+viewerToken)} {
		viewer.want(http.StatusOK, "GET /api/v1/state", nil).has("A1")
		viewer.want(http.StatusOK, "GET /api/v1/links", nil).lacks(r.driverPath("A1"))
		refused := 0
		for path, methods := range description.Paths {
			for method := range methods {
				if method != "get" {
					viewer.want(http.StatusForbidden, strings.ToUpper(method)+" "+regexp.MustCompile(`\{\w+\}`).ReplaceAllString(path, "1"), nil)
					refused++
				}
			}
		}
		if refused < 10 {
			t.Errorf("only %d routes were tried", refused)
		}
	}
}

func viewerSeesNoControls(browser context.Context, t *testing.T) {
	r, p := newRig(t, smallSite, withViewer), newTab(browser, t, 360, 740)
	r.plugIn("A1", "card")
	p.logInWith(r.server.URL, viewerToken)
	p.shows("header", "Read-only")
	p.click(".outlet button")
	p.shows("dialog", "Delivered")
	if controls := evaluate[[]string](p, `[...document.querySelectorAll("dialog :is(button, input, a), #open-limit")].map((e) => e.id)`); len(controls) != 1 || controls[0] != "close" {
		t.Errorf("a viewer is offered %q", controls)
	}
	p.isUsable()
}
