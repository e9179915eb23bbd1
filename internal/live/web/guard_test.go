package web_test

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/evenwatt/evenwatt/internal/live/web"
	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

// describedRoutes lists the OpenAPI document's routes, such as "GET /api/v1/sessions/{id}".
func describedRoutes(r *rig) (routes []string) {
	document := decode[struct{ Paths map[string]object }](r.visitor().want(http.StatusOK, "GET /openapi.json", nil))
	for path, methods := range document.Paths {
		for method := range methods {
			routes = append(routes, strings.ToUpper(method)+" "+path)
		}
	}
	if !slices.Contains(routes, "POST /api/v1/plan") {
		r.Fatalf("the document lists %v", routes)
	}
	return routes
}

func TestAnonymousAndCrossSiteCallsChangeNothing(t *testing.T) {
	r := newRig(t, smallSite)
	id := filepath.Base(r.plugIn("A1", "card"))
	browser, driver := r.visitor(), r.visitor()
	browser.logIn(http.StatusSeeOther, token)
	driver.want(http.StatusOK, "GET "+r.driverPath("A1"), nil)
	before := r.operator.do("GET /api/v1/state", nil).text
	bodies := map[string]object{
		"limit": {"kw": 0, "until": morning}, "mode": {"mode": "paused"}, "request": {"departure": morning, "energy_kwh": 5}, "meter": {"kw": 1},
	}
	for _, route := range describedRoutes(r) {
		route, body := strings.NewReplacer("{id}", id, "{charger}", "A1").Replace(route), bodies[filepath.Base(route)]
		for _, stranger := range []*client{r.visitor(), driver, r.visitor().with("Authorization", "Bearer wrong"), r.visitor().with("Authorization", "Basic "+token)} {
			stranger.want(http.StatusUnauthorized, route, body).lacks("Test depot")
		}
		if !strings.HasPrefix(route, "GET") {
			browser.with("Sec-Fetch-Site", "cross-site").want(http.StatusForbidden, route, body)
			browser.with("Sec-Fetch-Site", "same-site").want(http.StatusForbidden, route, body)
			browser.with("Origin", "http://other.example").want(http.StatusForbidden, route, body)
			browser.with("Origin", "null").want(http.StatusForbidden, route, body)
		}
	}
	for _, path := range []string{"//api/v1/state", "/assets/../api/v1/state", "/%61pi/v1/state", "/api%2Fv1/state", "/api/v1/state?token=" + token} {
		r.visitor().do("GET "+path, nil).lacks("Test depot")
	}
	browser.with("Origin", "http://other.example").want(http.StatusForbidden, "POST /logout", nil)
	if after := browser.want(http.StatusOK, "GET /api/v1/state", nil).text; after != before || r.chargers["A1"].remoteStops.Load() != 0 {
		t.Errorf("the state went from\n%s to\n%s", before, after)
	}
}

func TestLoginLastsUntilTheLogout(t *testing.T) {
	r := newRig(t, smallSite)
	browser := r.visitor()
	browser.want(http.StatusSeeOther, "GET /", nil)
	browser.logIn(http.StatusUnauthorized, "wrong").has(`data-problem="wrong"`)
	browser.logIn(http.StatusUnauthorized, "")
	setCookie := browser.logIn(http.StatusSeeOther, token).header.Get("Set-Cookie")
	if !strings.Contains(setCookie, "HttpOnly") || !strings.Contains(setCookie, "SameSite=Lax") || strings.Contains(setCookie, token) {
		t.Errorf("the cookie is %s", setCookie)
	}
	policy := browser.want(http.StatusOK, "GET /", nil).header.Get("Content-Security-Policy")
	if !strings.Contains(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
		t.Errorf("the policy is %q", policy)
	}
	cookie, _, _ := strings.Cut(setCookie, ";")
	copied := r.visitor().with("Cookie", cookie)
	copied.want(http.StatusOK, "GET /api/v1/state", nil)
	browser.want(http.StatusNoContent, "POST /logout", nil)
	copied.want(http.StatusUnauthorized, "GET /api/v1/state", nil)
	restarted, err := web.New(t.Context(), web.Config{Controller: r.controller, Token: token})
	must(t, err)
	defer restarted.Close()
	request, answer := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/api/v1/state", nil), httptest.NewRecorder()
	request.Header.Set("Cookie", cookie)
	if restarted.ServeHTTP(answer, request); answer.Code != http.StatusUnauthorized {
		t.Errorf("after a restart, the cookie that was logged out gets %d", answer.Code)
	}
	if _, err := web.New(t.Context(), web.Config{Controller: r.controller, Token: " "}); err == nil {
		t.Error("a blank token was accepted")
	}
}

func TestFloodOfStrangersLocksOutNeitherOperatorNorDriver(t *testing.T) {
	r := newRig(t, smallSite)
	link := r.driverPath("A1")
	for _, flood := range []struct {
		from  *client
		route string
	}{
		{r.visitor(), "GET /d/guessed"},
		{r.visitor().with("Authorization", "Bearer guessed"), "GET /api/v1/state"},
		{r.visitor(), "GET " + r.driverPath("B1") + "/view"},
	} {
		for sent := 0; flood.from.do(flood.route, nil).header.Get("Retry-After") == ""; sent++ {
			if sent > 20_000 {
				t.Fatalf("%s is never refused for its rate", flood.route)
			}
		}
	}
	r.operator.want(http.StatusOK, "GET /api/v1/state", nil)
	r.visitor().want(http.StatusOK, "GET "+link, nil)
	r.visitor().want(http.StatusOK, "GET /healthz", nil)
}

func TestAssetsAreServedOnceAndAlone(t *testing.T) {
	r := newRig(t, smallSite)
	script := r.visitor().want(http.StatusOK, "GET /assets/operator/main.js", nil).has("import")
	r.visitor().with("If-None-Match", script.header.Get("ETag")).want(http.StatusNotModified, "GET /assets/operator/main.js", nil)
	for _, path := range []string{"", "operator/", "types.d.ts", "%2e%2e/pages.go"} {
		r.visitor().want(http.StatusNotFound, "GET /assets/"+path, nil)
	}
}

func TestDescriptionLetsAnswersGrow(t *testing.T) {
	document := decode[struct {
		Components struct{ Schemas map[string]object }
	}](newRig(t, smallSite).visitor().want(http.StatusOK, "GET /openapi.json", nil))
	for name, open := range map[string]bool{
		"State": true, "Session": true, "PlanAnswer": true, "PlanRow": true, "Habits": true, "Receiver": true, "Links": true, "LimitList": true,
		"NewRequest": false, "PlanRequest": false, "PlanSession": false, "TemporaryLimit": false, "Trip": false,
	} {
		if got := document.Components.Schemas[name]["additionalProperties"]; got != open {
			t.Errorf("%s has additionalProperties %v", name, got)
		}
	}
}

func TestManualListsEveryRouteAndMetric(t *testing.T) {
	r := newRig(t, smallSite)
	text, err := os.ReadFile(filepath.Join(sharedtest.Root(t), "docs", "api.md"))
	must(t, err)
	manual := reply{t: t, text: string(text)}
	for _, route := range describedRoutes(r) {
		manual.has("`" + strings.Replace(route, "/api/v1", "", 1) + "`")
	}
	for _, metric := range regexp.MustCompile(`TYPE evenwatt_(\w+)`).FindAllStringSubmatch(r.visitor().do("GET /metrics", nil).text, -1) {
		manual.has("`" + metric[1] + "`")
	}
}
