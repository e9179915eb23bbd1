package server

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync"
)

// Proxies are the reverse proxies whose word on a caller's address is believed.
type Proxies []netip.Prefix

// ParseProxies reads addresses and ranges.
func ParseProxies(texts []string) (proxies Proxies, err error) {
	for _, text := range texts {
		text = strings.TrimSpace(text)
		prefix, err := netip.ParsePrefix(text)
		if address, addressErr := netip.ParseAddr(text); addressErr == nil {
			prefix, err = address.Unmap().Prefix(address.Unmap().BitLen())
		}
		if err != nil {
			return nil, fmt.Errorf("%q is not an address like 127.0.0.1 or a range like 10.0.0.0/24", text)
		}
		proxies = append(proxies, prefix)
	}
	return proxies, nil
}

func (p Proxies) contain(address netip.Addr) bool {
	return slices.ContainsFunc(p, func(prefix netip.Prefix) bool { return prefix.Contains(address.Unmap().WithZone("")) })
}

// caller returns the last address of X-Forwarded-For that a trusted proxy has added. What stands before it came
// from the caller, and may be made up.
func (p Proxies) caller(peer netip.AddrPort, header http.Header) netip.AddrPort {
	hops := strings.Split(strings.Join(header.Values("X-Forwarded-For"), ","), ",")
	for _, hop := range slices.Backward(hops) {
		hop = strings.TrimSpace(hop)
		next, err := netip.ParseAddrPort(hop)
		if address, addressErr := netip.ParseAddr(hop); addressErr == nil {
			next, err = netip.AddrPortFrom(address, 0), nil
		}
		if err != nil || !p.contain(peer.Addr()) {
			break
		}
		peer = next
	}
	return peer
}

// front undoes what a reverse proxy does to a request: it restores the caller's address, and takes off the path of
// the public URL if the proxy has left it on.
type front struct {
	next    http.Handler
	path    string
	proxies Proxies
	log     *slog.Logger
	advice  sync.Once
}

func (f *front) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if peer, err := netip.ParseAddrPort(r.RemoteAddr); err == nil && r.Header.Get("X-Forwarded-For") != "" {
		if len(f.proxies) == 0 {
			f.advice.Do(func() {
				f.log.Info("a request seems to come through a proxy, whose callers count as one; if it is yours, add --trusted-proxy " + peer.Addr().String())
			})
		}
		r = r.WithContext(r.Context()) // A copy, since a handler may not change its request.
		r.RemoteAddr = f.proxies.caller(peer, r.Header).String()
	}
	switch {
	case f.path == "":
		f.next.ServeHTTP(w, r)
	case r.URL.Path == f.path:
		http.Redirect(w, r, f.path+"/", http.StatusTemporaryRedirect)
	case strings.HasPrefix(r.URL.Path, f.path+"/"):
		http.StripPrefix(f.path, f.next).ServeHTTP(w, r)
	default:
		f.next.ServeHTTP(w, r)
	}
}
