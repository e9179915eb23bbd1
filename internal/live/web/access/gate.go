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

// Gate admits the operator, by bearer token or by the cookie of a login. It is safe for concurrent use.
type Gate struct {
	secret Secret
	token  string
	// cookieName differs from site to site because browsers share cookies between the ports of a host.
	cookieName string
	guesses    *Throttle

	mu        sync.Mutex
	loggedOut Logouts
}

// Logouts holds the nonce of each login that was given up, until it would have expired.
type Logouts map[string]time.Time

// NewGate makes a gate for a token. Logins outlive a restart, and all end when the token changes. loggedOut is what
// LogOut last kept, or nil.
func NewGate(secret Secret, token string, loggedOut Logouts) *Gate {
	if loggedOut == nil {
		loggedOut = Logouts{}
	}
	return &Gate{
		secret: secret, token: token, cookieName: "evenwatt_" + secret.derive("cookie")[:8],
		guesses: NewThrottle(guessesPerSecond, guessBurst), loggedOut: loggedOut,
	}
}

// Admit returns nil for a request from the operator.
func (g *Gate) Admit(r *http.Request) error {
	// A proxy in front may add Basic credentials of its own, so other schemes are passed over.
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if strings.EqualFold(scheme, "Bearer") {
		return g.CheckToken(r, token)
	}
	if _, _, valid := g.login(r); !valid {
		return ErrAnonymous
	}
	return nil
}

// CheckToken returns nil for the right token, and counts a wrong one against the request's address.
func (g *Gate) CheckToken(r *http.Request, token string) error {
	token = strings.TrimSpace(token)
	right := token != "" && hmac.Equal([]byte(g.secret.derive("token", token)), []byte(g.secret.derive("token", g.token)))
	now := time.Now()
	switch {
	case right && (len(token) >= unguessableLength || g.guesses.bucket(Caller(r), now).TokensAt(now) >= 1):
		return nil
	case right || !g.guesses.Allow(Caller(r), now):
		return ErrGuessing
	}
	return ErrWrongToken
}

// LogIn gives the browser the cookie of a new login.
func (g *Gate) LogIn(w http.ResponseWriter, r *http.Request) {
	expiry, nonce := strconv.FormatInt(time.Now().Add(loginLifetime).Unix(), 10), rand.Text()
	setCookie(w, r, g.cookieName, g.signed(expiry, nonce), loginLifetime)
}

// LogOut ends the request's login, and has keep store all that have ended. It holds until a restart even if that fails.
func (g *Gate) LogOut(w http.ResponseWriter, r *http.Request, keep func(Logouts) error) error {
	setCookie(w, r, g.cookieName, "", -time.Second)
	nonce, expiry, valid := g.login(r)
	if !valid {
		return nil
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	maps.DeleteFunc(g.loggedOut, func(_ string, expiry time.Time) bool { return time.Now().After(expiry) })
	g.loggedOut[nonce] = expiry
	return keep(g.loggedOut)
}

func (g *Gate) signed(expiry, nonce string) string {
	return expiry + "." + nonce + "." + g.secret.derive("login", g.token, expiry, nonce)
}

func (g *Gate) login(r *http.Request) (nonce string, expiry time.Time, valid bool) {
	cookie, err := r.Cookie(g.cookieName)
	if err != nil {
		return "", expiry, false
	}
	parts := strings.SplitN(cookie.Value, ".", 3)
	if len(parts) != 3 || !hmac.Equal([]byte(cookie.Value), []byte(g.signed(parts[0], parts[1]))) {
		return "", expiry, false
	}
	seconds, err := strconv.ParseInt(parts[0], 10, 64)
	expiry = time.Unix(seconds, 0)
	g.mu.Lock()
	defer g.mu.Unlock()
	_, ended := g.loggedOut[parts[1]]
	return parts[1], expiry, err == nil && !ended && time.Now().Before(expiry)
}
