package server

import (
	"fmt"
	"net/http"
	"net/netip"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/testkit/browsertest"
	"github.com/evenwatt/evenwatt/internal/testkit/peertest"
)

func TestOnlyATrustedProxyNamesTheCaller(t *testing.T) {
	proxies, err := ParseProxies([]string{"127.0.0.1", "198.51.100.0/24"})
	must(t, err)
	for _, c := range [][3]string{
		{"127.0.0.1:1", "192.0.2.1", "192.0.2.1"},
		{"127.0.0.1:1", "192.0.2.9, 192.0.2.1:443, 198.51.100.7", "192.0.2.1"},
		{"[::ffff:127.0.0.1]:1", "2001:db8::1", "2001:db8::1"},
		{"127.0.0.1:1", "192.0.2.9, unknown", "127.0.0.1"},
		{"192.0.2.1:1", "192.0.2.9", "192.0.2.1"},
	} {
		if got := proxies.caller(netip.MustParseAddrPort(c[0]), http.Header{"X-Forwarded-For": {c[1]}}); got.Addr().String() != c[2] {
			t.Errorf("%q: got %v", c, got)
		}
	}
}

// nginxLocation is as in docs/reverse-proxy.md. Its proxy_bind lets the test tell the proxy from its callers.
const nginxLocation = `location /charging/ {
	proxy_pass http://%s;
	proxy_bind 127.0.0.2;
	proxy_http_version 1.1;
	proxy_set_header Upgrade $http_upgrade;
	proxy_set_header Connection $http_connection;
	proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
	proxy_set_header X-Forwarded-Proto $scheme;
}`

// behindNginx returns a site under /charging, which the proxy takes off or leaves on.
func behindNginx(t *testing.T, strips bool) (*rig, *peertest.Peer) {
	if runtime.GOOS != "linux" {
		t.Skip("needs the address 127.0.0.2")
	}
	r := newRig(t, fmt.Sprintf(siteFile, 20), flat)
	r.listen = peertest.FreeAddress(t)
	upstream := r.listen
	if strips {
		upstream += "/"
	}
	nginx := peertest.Nginx(t, fmt.Sprintf(nginxLocation, upstream))
	r.adjust = func(c *Config) {
		c.PublicURL, c.Proxies = "http://"+nginx.Address+"/charging", Proxies{netip.MustParsePrefix("127.0.0.2/32")}
	}
	r.start(nil)
	r.address = nginx.Address + "/charging"
	return r, nginx
}

func TestChargersBehindNginx(t *testing.T) {
	r, nginx := behindNginx(t, false)
	charger := pluggedIn(t)
	ended := r.connect(charger)
	r.awaitAmps(20)
	nginx.Stop()
	<-ended
	r.awaitWarning(core.ChargerOffline, true)
	nginx.Start()
	r.connect(charger)
	r.awaitAmps(20)

	if charger.Run(t.Context(), "ws://"+r.address+"/ocpp", "wrong") == nil {
		t.Fatal("a wrong password was admitted")
	}
	r.await("the caller's own address", func(s *core.State) bool {
		return slices.ContainsFunc(s.Refused, func(c core.RefusedCharger) bool { return strings.HasPrefix(c.RemoteAddr, "127.0.0.1") })
	})
}

// The browser fails the test for any request that goes astray.
func TestPagesBehindNginx(t *testing.T) {
	launched := browsertest.Launch(t)
	for _, strips := range []bool{true, false} {
		r, _ := behindNginx(t, strips)
		page := browsertest.Open(launched, t)
		until := func(condition string) {
			t.Helper()
			peertest.Eventually(t, condition, func() bool {
				met, err := chromedp.Run(page.Context(), chromedp.Evaluate[bool]("Boolean("+condition+")"))
				return err == nil && met
			})
		}
		page.Do(chromedp.Navigate("http://" + r.address + "/#codes"))
		until(`document.querySelector("#token")`)
		browsertest.Eval[bool](page, fmt.Sprintf(`document.querySelector("#token").value = %q, setTimeout(() => document.forms[0].submit()), true`, r.config.Token))
		until(`document.querySelector("a > img[src$='code.svg']")?.naturalWidth`)
		link := browsertest.Eval[string](page, `document.querySelector("a > img[src$='code.svg']").parentNode.href`)

		r.connect(pluggedIn(t))
		browsertest.Eval[string](page, `location.hash = ""`)
		until(`document.body.innerText.includes("13.9")`) // This comes by the stream of events.
		page.Do(chromedp.Navigate(link))
		until(`location.pathname.startsWith("/charging/d/") && document.querySelector("form")`)
	}
}
