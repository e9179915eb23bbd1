// Package access decides who may do what: the operator's token and login, drivers' links and claims, and how
// often anyone may call.
package access

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"strconv"
	"time"
)

const (
	keyBytes = 16

	driverCookie   = "evenwatt_driver"
	driverLifetime = 400 * 24 * time.Hour
)

// Secret is a site's own random bytes. All that is derived from it stays valid for as long as it is kept.
type Secret []byte

// derive gives 128 bits that only the holder of the secret can work out from the parts. Printed QR codes depend
// on it, so it must never change.
func (s Secret) derive(parts ...string) string {
	mac := hmac.New(sha256.New, s)
	for _, part := range parts {
		fmt.Fprintf(mac, "%d:%s", len(part), part)
	}
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil)[:keyBytes])
}

// OutletKey is the part of a driver's link that cannot be guessed.
func (s Secret) OutletKey(charger string, connector int) string {
	return s.derive("outlet", charger, strconv.Itoa(connector))
}

// VisitKey names a session to drivers without telling them how many came before.
func (s Secret) VisitKey(sessionID string) string { return s.derive("visit", sessionID) }

// Claim is what the request's browser would claim a session with, or "" for a browser with no driver's cookie. It
// differs from session to session, so that stored claims neither open a session nor link one driver's visits.
func (s Secret) Claim(r *http.Request, sessionID string) string {
	cookie, err := r.Cookie(driverCookie)
	if err != nil || cookie.Value == "" {
		return ""
	}
	return s.derive("claim", cookie.Value, sessionID)
}

// GreetDriver gives a browser its driver's cookie. That happens before any claim, so that an answer lost on a
// weak signal cannot lock drivers out of their own session.
func GreetDriver(w http.ResponseWriter, r *http.Request) {
	if cookie, err := r.Cookie(driverCookie); err != nil || cookie.Value == "" {
		setCookie(w, r, driverCookie, rand.Text(), driverLifetime)
	}
}

// IsSecure reports whether the browser speaks HTTPS, to us or to a proxy in front.
func IsSecure(r *http.Request) bool {
	return r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https"
}

// setCookie names no path. The browser then takes the folder of the address that it asked for, which under a proxy's
// path keeps the cookie from the host's other applications.
func setCookie(w http.ResponseWriter, r *http.Request, name, value string, lifetime time.Duration) {
	http.SetCookie(w, &http.Cookie{
		Name: name, Value: value, MaxAge: int(lifetime.Seconds()),
		HttpOnly: true, Secure: IsSecure(r), SameSite: http.SameSiteLaxMode,
	})
}
