// Package device holds what meters, contacts and brokers on a site's own network have in common: HTTP with their
// kinds of authentication, certificates that no authority signed, values in JSON, and polling.
package device

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/icholy/digest"

	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	replyTimeout = 3 * time.Second
	maxBodyBytes = 1 << 20
)

var errSlow = fmt.Errorf("it does not answer within %v", replyTimeout)

// HTTP fetches one URL again and again. It follows no redirect and uses no proxy, so that credentials go only to
// the device. It is not safe for concurrent use.
type HTTP struct {
	config    *model.HTTPDevice
	url, host string
	header    map[string]string
	transport *http.Transport
	// One of these is set once the device has said which kind of authentication it wants.
	digest  *digest.Transport
	isBasic bool
}

// NewHTTP prepares requests to a device.
func NewHTTP(config *model.HTTPDevice, request model.HTTPRequest) *HTTP {
	h := &HTTP{config: config, url: config.URL, header: request.Header, transport: &http.Transport{TLSClientConfig: TLS(config.Fingerprint)}}
	if u, err := url.Parse(config.URL); err == nil {
		if h.host = u.Host; u.RequestURI() == "/" {
			h.url = u.Scheme + "://" + u.Host + request.Path
		}
	}
	return h
}

// Host names the device in messages. The rest of its URL may hold a secret.
func (h *HTTP) Host() string { return h.host }

// Close hangs up.
func (h *HTTP) Close() { h.transport.CloseIdleConnections() }

// Get returns the body of the device's answer.
func (h *HTTP) Get(ctx context.Context) ([]byte, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, replyTimeout, errSlow)
	defer cancel()
	response, err := h.send(ctx)
	if err == nil && response.StatusCode == http.StatusUnauthorized && h.acceptChallenge(response.Header) {
		response.Body.Close()
		response, err = h.send(ctx)
	}
	if err != nil {
		return nil, ExplainTLS(err)
	}
	defer response.Body.Close()
	switch response.StatusCode {
	case http.StatusOK:
	case http.StatusUnauthorized, http.StatusForbidden:
		h.digest, h.isBasic = nil, false
		return nil, fmt.Errorf("it answers %d; check the password or token, and that its local API is switched on", response.StatusCode)
	default:
		return nil, fmt.Errorf("it answers %d; check the url and the model", response.StatusCode)
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, maxBodyBytes+1))
	if len(body) > maxBodyBytes {
		return nil, fmt.Errorf("its answer is larger than the limit of %d bytes", maxBodyBytes)
	}
	return body, err
}

func (h *HTTP) send(ctx context.Context) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, h.url, nil)
	if err != nil {
		return nil, errors.New("its url is not valid")
	}
	for name, value := range h.header {
		request.Header.Set(name, value)
	}
	switch {
	case h.digest != nil:
		return h.digest.RoundTrip(request)
	case h.isBasic:
		request.SetBasicAuth(h.user(), h.config.Password)
	case h.config.Token != "":
		request.Header.Set("Authorization", "Bearer "+h.config.Token)
	}
	return h.transport.RoundTrip(request)
}

func (h *HTTP) user() string { return cmp.Or(h.config.User, "admin") }

// acceptChallenge reports whether the request is worth repeating.
func (h *HTTP) acceptChallenge(header http.Header) bool {
	if h.config.Password == "" || h.digest != nil || h.isBasic {
		return false
	}
	if strings.Contains(strings.ToLower(strings.Join(header.Values("WWW-Authenticate"), " ")), "digest ") {
		h.digest = &digest.Transport{Username: h.user(), Password: h.config.Password, Transport: h.transport}
	} else {
		h.isBasic = true
	}
	return true
}
