package ocpp

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"encoding/hex"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// maxNames bounds the parts of a URL that are tried as a charger's identity.
const maxNames = 16

// Before returns a handler that takes the requests of chargers, whatever their path, and passes the rest to next.
// It must come before any [http.ServeMux], which would redirect an untidy path: chargers follow no redirects.
func (s *Server) Before(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if isFromCharger(r) {
			s.ServeHTTP(w, r)
		} else {
			next.ServeHTTP(w, r)
		}
	})
}

func isFromCharger(r *http.Request) bool {
	segments := pathSegments(r.URL)
	return isUpgrade(r.Header) || r.Header.Get("Sec-WebSocket-Protocol") != "" ||
		strings.Contains(r.Header.Get("Content-Type"), "soap+xml") ||
		len(segments) > 0 && strings.EqualFold(segments[0], "ocpp")
}

func isUpgrade(header http.Header) bool {
	return header.Get("Sec-WebSocket-Key") != "" || strings.Contains(strings.ToLower(header.Get("Upgrade")), "websocket")
}

func pathSegments(u *url.URL) []string {
	segments := strings.FieldsFunc(u.EscapedPath(), func(r rune) bool { return r == '/' })
	for i, segment := range segments {
		segments[i], _ = url.PathUnescape(segment)
	}
	return segments
}

// caller is who a request claims to be.
type caller struct {
	// id is the last segment of the path, as OCPP-J has it, or the user name where the path names nobody.
	id string
	// elsewhere holds the URL's other segments and its query values.
	elsewhere []string
	// credentials is Basic auth's "user:password". An id may itself hold a colon, so it is kept whole.
	credentials string
}

func callerOf(r *http.Request) caller {
	var c caller
	if scheme, encoded, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Basic") {
		decoded, _ := base64.RawStdEncoding.DecodeString(strings.Trim(encoded, "= "))
		c.credentials = string(decoded)
	} else if password, ok := r.URL.User.Password(); ok {
		c.credentials = r.URL.User.Username() + ":" + password
	}
	names := pathSegments(r.URL)
	slices.Reverse(names)
	if c.id = c.user(); len(names) > 1 || len(names) == 1 && !strings.EqualFold(names[0], "ocpp") {
		c.id, names = names[0], names[1:]
	}
	for pair := range strings.SplitSeq(r.URL.RawQuery, "&") {
		// A charger may append "/identity" to a URL that already has a query.
		value, _ := url.QueryUnescape(pair[strings.LastIndexAny(pair, "=/")+1:])
		names = append(names, value)
	}
	c.elsewhere = names[:min(len(names), maxNames)]
	return c
}

func (c *caller) user() string {
	user, _, _ := strings.Cut(c.credentials, ":")
	return user
}

// identify finds the known charger that a caller names. With a reason, the caller is refused under that id.
func (s *Server) identify(c *caller) (id string, account Account, reason RefusalReason) {
	_, userIsCharger := s.account(c.user())
	for i, name := range append([]string{c.id, strings.TrimSpace(c.id), c.user()}, c.elsewhere...) {
		account, known := s.account(name)
		// Elsewhere in a URL, a charger's id may stand by chance, so there only its password proves it.
		isElsewhere := i > 2
		if !known || isElsewhere && account.Open {
			continue
		}
		if account.Open || account.hasPassword(c.credentials, name+":") {
			return name, account, ""
		}
		// Any user name will do, unless it is another charger's: that is a configuration copied by mistake.
		if !userIsCharger && account.hasPassword(c.credentials, c.user()+":") {
			return name, account, ""
		}
		if !isElsewhere {
			return name, account, WrongPassword
		}
	}
	return c.id, Account{}, UnknownCharger
}

func (s *Server) account(id string) (Account, bool) {
	if id == "" || len(id) > MaxIDLength {
		return Account{}, false
	}
	return s.handler.Account(id)
}

// hasPassword reports whether the credentials are the prefix followed by the account's password.
func (a *Account) hasPassword(credentials, prefix string) bool {
	given := sha256.Sum256([]byte(credentials))
	matches := func(password string) bool {
		wanted := sha256.Sum256([]byte(prefix + password))
		return subtle.ConstantTimeCompare(given[:], wanted[:]) == 1
	}
	// A 1.6 key is entered as hex. Some chargers send that text, and others the bytes it stands for.
	raw, err := hex.DecodeString(a.Password)
	return a.Password != "" && (matches(a.Password) || err == nil && matches(string(raw)))
}

// versions lists those that the charger may speak, the preferred one first.
func (a *Account) versions() []Version {
	if a.Version != "" {
		return []Version{a.Version}
	}
	return []Version{V201, V16}
}

// spellings holds the names under which chargers offer each version.
var spellings = map[Version][]string{
	V16:  {"ocpp1.6", "ocpp1.6j", "ocpp16", "ocpp16j"},
	V201: {"ocpp2.0.1", "ocpp2.0.1j", "ocpp201"},
}

// offers returns the versions that the charger offers and may speak, the preferred one first, and the subprotocol
// by which it named each. A charger that offers nothing gets its account's version, or else 1.6.
func offers(header http.Header, account *Account) (versions []Version, subprotocols map[Version]string) {
	names, allowed := members(strings.Join(header.Values("Sec-WebSocket-Protocol"), ",")), account.versions()
	if len(names) == 0 {
		return allowed[len(allowed)-1:], nil
	}
	subprotocols = map[Version]string{}
	for _, version := range allowed {
		if i := slices.IndexFunc(names, func(name string) bool { return includes(spellings[version], strings.Trim(name, `"`)) }); i >= 0 {
			versions, subprotocols[version] = append(versions, version), names[i]
		}
	}
	return versions, subprotocols
}

// negotiate picks the version, and the subprotocol that names it. Both are empty where there is none in common.
func negotiate(r *http.Request, account *Account) (version Version, subprotocol string, err error) {
	versions, subprotocols := offers(r.Header, account)
	if len(versions) == 0 {
		return "", "", nil
	}
	if version = versions[0]; account.Relay != nil {
		version, err = account.Relay.Negotiate(r, versions)
	}
	return version, subprotocols[version], err
}

// standardHandshake returns a copy of an upgrade request that the WebSocket library accepts. The library insists
// on headers that guard browsers and caches, and that some chargers leave out.
func standardHandshake(r *http.Request, subprotocol string) *http.Request {
	r = r.Clone(r.Context())
	if r.ProtoMajor == 1 {
		r.ProtoMinor = 1
	}
	r.Header.Set("Connection", "Upgrade")
	r.Header.Set("Upgrade", "websocket")
	r.Header.Set("Sec-WebSocket-Protocol", subprotocol)
	r.Header.Set("Sec-WebSocket-Key", base64.StdEncoding.EncodeToString(make([]byte, 16))) // see hijacker.WriteHeader
	// Drafts 7 and 8 frame their messages as the final version 13 does.
	if includes([]string{"", "7", "8"}, r.Header.Get("Sec-WebSocket-Version")) {
		r.Header.Set("Sec-WebSocket-Version", "13")
	}
	return r
}
