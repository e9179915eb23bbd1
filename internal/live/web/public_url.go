package web

import (
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/live/web/access"
)

var plainPath = regexp.MustCompile(`^(/[\w~-][\w.~-]*)*$`)

// ownFolders cannot begin the public URL's path, or a request with that path and one without could look alike.
var ownFolders = []string{"api", "assets", "d", "ocpp", "login", "logout", "healthz", "metrics", "openapi.json"}

func (h *Handler) setPublicURL(text string) error {
	if text == "" {
		return nil
	}
	text = strings.TrimSuffix(text, "/")
	u, err := url.Parse(text)
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Hostname() == "" ||
		!strings.EqualFold(text, u.Scheme+"://"+u.Host+u.Path) || !plainPath.MatchString(u.Path) {
		return fmt.Errorf("the public URL is %q; it must be like https://example.org/charging or http://192.168.1.20:8080", text)
	}
	if first, _, _ := strings.Cut(strings.TrimPrefix(u.Path, "/"), "/"); slices.Contains(ownFolders, first) {
		return fmt.Errorf("the public URL's path begins with /%s, which the server uses itself; choose another, such as /charging", first)
	}
	origin := u.Scheme + "://" + strings.ToLower(u.Host)
	h.publicURL, h.publicPath = origin+u.Path, u.Path
	// A proxy in front may rewrite the Host header, which would make our own pages look foreign.
	return h.sameOrigin.AddTrustedOrigin(origin)
}

// PublicPath is the public URL's path, or empty. Requests must reach the Handler without it.
func (h *Handler) PublicPath() string { return h.publicPath }

// baseURL is where others reach the server.
func (h *Handler) baseURL(r *http.Request) string {
	switch {
	case h.publicURL != "":
		return h.publicURL
	case access.IsSecure(r):
		return "https://" + r.Host
	}
	return "http://" + r.Host
}

// redirect sends the browser from one page at the top to another. Under a path the address is relative, as are all
// those in the pages, so that they work both through the proxy and without it.
func (h *Handler) redirect(w http.ResponseWriter, path string) {
	if h.publicPath != "" {
		path = "." + path
	}
	w.Header().Set("Location", path)
	w.WriteHeader(http.StatusSeeOther)
}
