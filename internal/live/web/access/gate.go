package access

import (
	"crypto/hmac"
	"crypto/rand"
	"errors"
	"maps"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"
)

const (
	loginLifetime = 30 * 24 * time.Hour

	guessesPerSecond, guessBurst = 1, 60
	// A token this long is out of reach of guessing, so a neighbour's wrong guesses need not lock its holder out.
	unguessableLength = 20
)

// Why a caller is refused.
var (
	ErrAnonymous  = errors.New("send the header Authorization: Bearer <token>, or log in")
	ErrWrongToken = errors.New("the token is wrong")
	ErrGuessing   = errors.New("too many wrong tokens came from this address; wait a minute")
)

// Role is what a caller may do.
type Role string

// The roles.
const (
	// Operator may do everything.
	Operator Role = "operator"
	// Viewer may read, and change nothing.
	Viewer Role = "viewer"
)

// Tokens holds the token of each role. A role without one admits nobody.
type Tokens map[Role]string

// Gate admits callers, by bearer token or by the cookie of a login. It is safe for concurrent use.
type Gate struct {
	secret Secret
	tokens Tokens
	// cookieName differs from site to site because browsers share cookies between the ports of a host.
	cookieName string
	guesses    *Throttle

	mu        sync.Mutex
	loggedOut Logouts
}

// Logouts holds the nonce of each login that was given up, until it would have expired.
type Logouts map[string]time.Time

// NewGate makes a gate. Logins outlive a restart, and end when their token changes. loggedOut is what LogOut last
// kept, or nil.
func NewGate(secret Secret, tokens Tokens, loggedOut Logouts) *Gate {
	if loggedOut == nil {
		loggedOut = Logouts{}
	}
	return &Gate{
		secret: secret, tokens: tokens, cookieName: "evenwatt_" + secret.derive("cookie")[:8],
		guesses: NewThrottle(guessesPerSecond, guessBurst), loggedOut: loggedOut,
	}
}

// Admit returns the role of a request's sender.
func (g *Gate) Admit(r *http.Request) (Role, error) {
	// A proxy in front may add Basic credentials of its own, so other schemes are passed over.
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if strings.EqualFold(scheme, "Bearer") {
		return g.CheckToken(r, token)
	}
	if role, _, _ := g.login(r); role != "" {
		return role, nil
	}
	return "", ErrAnonymous
}

// CheckToken returns a token's role, and counts a wrong one against the request's address.
func (g *Gate) CheckToken(r *http.Request, token string) (Role, error) {
	token = strings.TrimSpace(token)
	role := g.roleWhere(g.secret.derive("token", token), func(role Role) string { return g.secret.derive("token", g.tokens[role]) })
	now := time.Now()
	switch right := role != ""; {
	case right && (len(token) >= unguessableLength || g.guesses.bucket(Caller(r), now).TokensAt(now) >= 1):
		return role, nil
	case right || !g.guesses.Allow(Caller(r), now):
		return "", ErrGuessing
	}
	return "", ErrWrongToken
}

// roleWhere returns the role whose proof is the one given, or "".
func (g *Gate) roleWhere(given string, proof func(Role) string) Role {
	for _, role := range []Role{Operator, Viewer} {
		if g.tokens[role] != "" && hmac.Equal([]byte(given), []byte(proof(role))) {
			return role
		}
	}
	return ""
}

// LogIn gives the browser the cookie of a new login.
func (g *Gate) LogIn(w http.ResponseWriter, r *http.Request, role Role) {
	expiry, nonce := strconv.FormatInt(time.Now().Add(loginLifetime).Unix(), 10), rand.Text()
	setCookie(w, r, g.cookieName, g.signed(role, expiry, nonce), loginLifetime)
}

// LogOut ends the request's login, and has keep store all that have ended. It holds until a restart even if that fails.
func (g *Gate) LogOut(w http.ResponseWriter, r *http.Request, keep func(Logouts) error) error {
	setCookie(w, r, g.cookieName, "", -time.Second)
	role, nonce, expiry := g.login(r)
	if role == "" {
		return nil
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	maps.DeleteFunc(g.loggedOut, func(_ string, expiry time.Time) bool { return time.Now().After(expiry) })
	g.loggedOut[nonce] = expiry
	return keep(g.loggedOut)
}

func (g *Gate) signed(role Role, expiry, nonce string) string {
	return expiry + "." + nonce + "." + g.secret.derive("login", g.tokens[role], expiry, nonce)
}

// login reads the request's cookie. The role is "" unless that is a valid login.
func (g *Gate) login(r *http.Request) (role Role, nonce string, expiry time.Time) {
	cookie, err := r.Cookie(g.cookieName)
	if err != nil {
		return "", "", expiry
	}
	parts := strings.SplitN(cookie.Value, ".", 3)
	if len(parts) != 3 {
		return "", "", expiry
	}
	role = g.roleWhere(cookie.Value, func(role Role) string { return g.signed(role, parts[0], parts[1]) })
	seconds, err := strconv.ParseInt(parts[0], 10, 64)
	nonce, expiry = parts[1], time.Unix(seconds, 0)
	g.mu.Lock()
	defer g.mu.Unlock()
	if _, ended := g.loggedOut[nonce]; ended || err != nil || !time.Now().Before(expiry) {
		return "", "", expiry
	}
	return role, nonce, expiry
}
