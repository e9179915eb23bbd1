package access

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

var secret = Secret("the site's secret")

func from(address string) *http.Request {
	r := httptest.NewRequest(http.MethodGet, "/", nil)
	r.RemoteAddr = address
	return r
}

// The expected key is the first 16 bytes of HMAC-SHA256 over "6:outlet2:A11:1", as OpenSSL gives it.
func TestPrintedCodesStayValid(t *testing.T) {
	if key := secret.OutletKey("A1", 1); key != "hHg9saB6Zdqs_A_2OaaYfg" {
		t.Errorf("the key is now %s", key)
	}
	if secret.OutletKey("A1", 11) == secret.OutletKey("A11", 1) {
		t.Error("two outlets share a key")
	}
}

func TestLoginOutlivesARestartButNotItsTokenOrTerm(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		answer, r := httptest.NewRecorder(), from("192.0.2.1:1")
		NewGate(secret, Tokens{Operator: "token"}, nil).LogIn(answer, r, Operator)
		cookie, _, _ := strings.Cut(answer.Header().Get("Set-Cookie"), ";")
		admitted := func(token, cookie string) bool {
			r.Header.Set("Cookie", cookie)
			role, _ := NewGate(secret, Tokens{Operator: token}, nil).Admit(r)
			return role == Operator
		}
		if !admitted("token", cookie) || admitted("new token", cookie) || admitted("token", strings.Replace(cookie, "=", "=9", 1)) {
			t.Error("only the unchanged cookie, under the same token, should be admitted")
		}
		time.Sleep(loginLifetime + time.Second)
		if admitted("token", cookie) {
			t.Error("the login never ends")
		}
	})
}

func TestGuessingAShortTokenIsStopped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		gate, guesser := NewGate(secret, Tokens{Operator: "short"}, nil), from("[2001:db8::1]:1")
		for range guessBurst {
			if _, err := gate.CheckToken(guesser, "guess"); !errors.Is(err, ErrWrongToken) {
				t.Fatal(err)
			}
		}
		if _, err := gate.CheckToken(from("[2001:db8::2]:2"), "short"); !errors.Is(err, ErrGuessing) {
			t.Errorf("the lucky guess from the same network gave %v", err)
		}
		if _, err := gate.CheckToken(from("192.0.2.1:1"), "short"); err != nil {
			t.Errorf("another address got %v", err)
		}
		time.Sleep(time.Minute)
		if _, err := gate.CheckToken(guesser, "short"); err != nil {
			t.Errorf("a minute later: %v", err)
		}
	})
}

func TestThrottleForgetsQuietCallers(t *testing.T) {
	throttle, now := NewThrottle(1, 1), time.Unix(1e9, 0)
	for i := range maxBuckets + 10 {
		throttle.Allow(strconv.Itoa(i), now)
	}
	if len(throttle.buckets) != maxBuckets || throttle.Allow("late", now) {
		t.Errorf("%d buckets are kept, or callers past them are not held back", len(throttle.buckets))
	}
	if !throttle.Allow("late", now.Add(2*time.Minute)) || len(throttle.buckets) != 1 {
		t.Errorf("%d buckets are kept after two quiet minutes", len(throttle.buckets))
	}
}
