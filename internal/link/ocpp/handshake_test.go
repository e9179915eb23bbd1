package ocpp

import (
	"bufio"
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func basic(credentials string) string {
	return "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte(credentials))
}

// goodHandshake has the key of RFC 6455's example.
var goodHandshake = strings.Join([]string{
	"GET /ocpp/a HTTP/1.1", "Host: site", "Connection: Upgrade", "Upgrade: websocket", "Sec-WebSocket-Version: 13",
	"Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==", "Sec-WebSocket-Protocol: ocpp1.6", basic("a:secret"), "", "",
}, "\r\n")

// rawRequest sends bytes and returns the answer's status and headers.
func rawRequest(t *testing.T, address, request string) (int, http.Header) {
	t.Helper()
	conn, err := net.Dial("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	_, _ = io.WriteString(conn, request)
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	return response.StatusCode, response.Header
}

// fewAccounts knows only the chargers in its map.
type fewAccounts struct{ *site }

func (f fewAccounts) Account(id string) (Account, bool) {
	account, ok := f.accounts[id]
	return account, ok
}

func TestUntidyHandshakes(t *testing.T) {
	const path, admitted = "/ocpp/a", RefusalReason("")
	password := basic("a:secret")
	for name, test := range map[string]struct {
		changes []string
		id      string
		refusal RefusalReason
	}{
		"a slash and the whole URL": {[]string{path, "/ws://site:80/ocpp/a"}, "a", admitted},
		"the whole URL":             {[]string{path, "ws://site:80/ocpp/a"}, "a", admitted},
		"the password in the URL":   {[]string{path, "ws://a:secret@site/ocpp/a", password, "X: y"}, "a", admitted},
		"another prefix":            {[]string{path, "/steve/4/a"}, "a", admitted},
		"no prefix":                 {[]string{path, "/a"}, "a", admitted},
		"doubled slashes":           {[]string{path, "//ocpp//a//"}, "a", admitted},
		"no leading slash":          {[]string{path, "ocpp/a"}, "a", admitted},
		"no path":                   {[]string{path, ""}, "a", admitted},
		"only the user name":        {[]string{path, "/steve/CentralSystemService"}, "a", admitted},
		"in the middle":             {[]string{path, "/a/ocpp16", password, basic("admin:secret")}, "a", admitted},
		"in the query":              {[]string{path, "/ocpp?id=a", password, basic(":secret")}, "a", admitted},
		"an unescaped identity":     {[]string{path, "/ocpp/5% é", password, basic("5% é:secret")}, "5% é", admitted},
		"no Connection":             {[]string{"Connection: Upgrade\r\n", ""}, "a", admitted},
		"no Upgrade":                {[]string{"Upgrade: websocket\r\n", ""}, "a", admitted},
		"no Host":                   {[]string{"Host: site\r\n", ""}, "a", admitted},
		"a URL as Host":             {[]string{"Host: site", "Host: ws://site/ocpp"}, "a", admitted},
		"no WebSocket version":      {[]string{"Sec-WebSocket-Version: 13\r\n", ""}, "a", admitted},
		"HTTP/1.0 and bare LF":      {[]string{"HTTP/1.1", "HTTP/1.0", "\r\n", "\n"}, "a", admitted},
		"a malformed header":        {[]string{"Host: site", "no colon", "Upgrade:", "Upgrade :"}, "a", admitted},
		"a short key":               {[]string{"dGhlIHNhbXBsZSBub25jZQ==", "abc"}, "a", admitted},
		"a misspelled subprotocol":  {[]string{"ocpp1.6", "ocpp1.5 OCPP1.6J"}, "a", admitted},
		"unpadded base64":           {[]string{password, strings.TrimRight(password, "=")}, "a", admitted},

		"an open charger by chance": {[]string{path, "/ocpp/4/new", password, "X: y"}, "new", UnknownCharger},
		"unknown, off the path":     {[]string{path, "/new", password, basic("new:secret")}, "new", UnknownCharger},
		"a wrong password":          {[]string{path, "/x", password, basic("a:guess")}, "a", WrongPassword},
		"a copied configuration":    {[]string{path, "/ocpp/b"}, "b", WrongPassword},
		"SOAP": {[]string{goodHandshake, "POST /a HTTP/1.1\r\nHost: x\r\nContent-Type: application/soap+xml\r\n" + password + "\r\n\r\n"},
			"a", BadHandshake},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, Options{})
			s.server.handler = fewAccounts{s}
			secret := Account{Password: "secret"}
			s.accounts = map[string]Account{"a": secret, "b": secret, "5% é": secret, "4": {Open: true}}
			request := strings.NewReplacer(test.changes...).Replace(goodHandshake)
			status, header := rawRequest(t, strings.TrimPrefix(s.url, "http://"), request)
			if test.refusal != admitted {
				if refusals := take(s, &s.refusals); len(refusals) != 1 || refusals[0].ID != test.id || refusals[0].Reason != test.refusal {
					t.Errorf("got status %d and %+v", status, refusals)
				}
				return
			}
			if status != http.StatusSwitchingProtocols {
				t.Fatalf("got status %d and %+v", status, take(s, &s.refusals))
			}
			equal(t, header.Get("Sec-WebSocket-Accept") == "s3pPLMBiTxaQ9kYGzzhZRbK+xOo=", name != "a short key")
			charger := <-s.connected
			equal(t, charger.ID()+" "+string(charger.Version()), test.id+" ocpp1.6")
			charger.Close()
		})
	}
}

func TestPagesAreNoRefusals(t *testing.T) {
	s := newSite(t, Options{})
	status, _ := rawRequest(t, strings.TrimPrefix(s.url, "http://"), "GET /a HTTP/1.1\r\nHost: site\r\n\r\n")
	equal(t, status, http.StatusNotFound)
	equal(t, take(s, &s.refusals), nil)
}

func TestFailuresOfTLSAreListed(t *testing.T) {
	s := newSite(t, Options{})
	certified := httptest.NewTLSServer(nil)
	defer certified.Close()
	web := httptest.NewUnstartedServer(s.server.Before(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, r.TLS != nil)
	})))
	web.Listener = s.server.Listen(web.Listener, &tls.Config{Certificates: certified.TLS.Certificates})
	web.Start()
	defer web.Close()
	secure := web.Listener.Addr().String()
	listed := func(id string) {
		t.Helper()
		refusals := take(s, &s.refusals)
		if len(refusals) != 1 || refusals[0].ID != id || refusals[0].Reason != TLSFailed {
			t.Errorf("got %+v", refusals)
		}
	}

	response, err := certified.Client().Get("https://" + secure)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	equal(t, string(body), "true")

	status, _ := rawRequest(t, secure, goodHandshake)
	equal(t, status, http.StatusBadRequest)
	listed("a")

	for _, protocols := range [][]string{{"h2", "http/1.1"}, nil} { // a browser, which is not listed, and a charger
		config := &tls.Config{NextProtos: protocols, CurvePreferences: []tls.CurveID{tls.X25519}}
		if _, err := tls.Dial("tcp", strings.TrimPrefix(s.url, "http://"), config); err == nil {
			t.Error("a plain port spoke TLS")
		}
		if protocols != nil {
			equal(t, take(s, &s.refusals), nil)
		}
	}
	listed("127.0.0.1")
}
