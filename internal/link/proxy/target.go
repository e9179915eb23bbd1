package proxy

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/coder/websocket"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/proxy/relay"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	dialTimeout = 20 * time.Second
	// maxMessageBytes leaves room for a long local list of cards.
	maxMessageBytes = 4 << 20
)

// target is a charger's back end, ready to dial.
type target struct {
	url    string
	header http.Header
	tls    *tls.Config
	// host may be shown. The path may be a secret, so server, which tells back ends apart, is a digest.
	host, server string
	// fingerprint changes with anything that a connection was made with.
	fingerprint string
	rules       relay.Config
}

func digest(parts ...any) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", parts))
	return hex.EncodeToString(sum[:16])
}

func newTarget(site *model.Site, charger *model.Charger) (*target, error) {
	backend := charger.Live.Backend
	address, err := backend.Address()
	if err != nil {
		return nil, err
	}
	id := cmp.Or(backend.ID, charger.ID)
	path := strings.TrimRight(address.EscapedPath(), "/")
	t := &target{
		url:  address.Scheme + "://" + address.Host + path + "/" + escapeIdentity(id),
		host: address.Host, server: digest(address.Hostname(), path), rules: rulesOf(site, charger),
	}
	if address.RawQuery != "" {
		t.url += "?" + address.RawQuery
	}
	if t.header, err = credentials(backend, address.User, id); err != nil {
		return nil, err
	}
	pems, err := t.readTLS(backend)
	t.rules.Backend, t.fingerprint = t.server, digest(t.url, t.header, pems)
	return t, err
}

var needlessEscapes = strings.NewReplacer("%21", "!", "%27", "'", "%28", "(", "%29", ")", "%2A", "*", "%2C", ",")

// escapeIdentity keeps the characters that a path may hold, such as the stars of DE*ABC*E1. Some back ends compare
// the path without decoding it.
func escapeIdentity(id string) string { return needlessEscapes.Replace(url.PathEscape(id)) }

func rulesOf(site *model.Site, charger *model.Charger) relay.Config {
	rules := relay.Config{
		Charger: charger.ID, OfflineCards: charger.Live.Backend.OfflineCards,
		// The controller must hear of a start well before the default profile lets the vehicle charge.
		Patience:       min(charger.Live.Backend.Patience(), site.Live.Failsafe()/4),
		ClockTolerance: min(10*time.Second, site.Live.Failsafe()/10),
		Connectors:     max(charger.Connectors, 1), MaxKW: charger.MaxKW, Zone: cmp.Or(site.Zone, time.UTC),
	}
	if wiring := charger.Wiring; wiring.Kind != model.DC {
		rules.KWPerAmp = site.KWPerAmp(wiring.Kind, wiring.Phases())
		rules.MaxKW = min(rules.MaxKW, charger.MaxAmps*rules.KWPerAmp)
	}
	return rules
}

// credentials never passes on the password that the charger gave us.
func credentials(backend *model.Backend, inURL *url.Userinfo, id string) (http.Header, error) {
	password, _ := inURL.Password()
	if password = cmp.Or(backend.Password, password); backend.PasswordIsHex {
		raw, err := hex.DecodeString(password)
		if err != nil {
			return nil, errors.New("password_is_hex is set, but the password is not hex")
		}
		password = string(raw)
	}
	request := http.Request{Header: http.Header{}}
	if password != "" {
		request.SetBasicAuth(cmp.Or(backend.User, inURL.Username(), id), password)
	}
	return request.Header, nil
}

// readTLS returns the files' contents.
func (t *target) readTLS(backend *model.Backend) (pems [3][]byte, err error) {
	for i, path := range []string{backend.CAFile, backend.CertFile, backend.KeyFile} {
		if path != "" {
			if pems[i], err = os.ReadFile(path); err != nil {
				return pems, err
			}
		}
	}
	t.tls = &tls.Config{MinVersion: tls.VersionTLS12}
	if backend.CAFile != "" {
		if t.tls.RootCAs = x509.NewCertPool(); !t.tls.RootCAs.AppendCertsFromPEM(pems[0]) {
			return pems, fmt.Errorf("%s holds no certificate in PEM", backend.CAFile)
		}
	}
	if backend.CertFile != "" {
		certificate, err := tls.X509KeyPair(pems[1], pems[2])
		if err != nil {
			return pems, fmt.Errorf("%s and %s: %w", backend.CertFile, backend.KeyFile, err)
		}
		t.tls.Certificates = []tls.Certificate{certificate}
	}
	return pems, nil
}

// dial offers the versions, and returns the one agreed. Its errors do not quote the URL.
func (t *target) dial(ctx context.Context, via string, versions []ocpp.Version) (*websocket.Conn, ocpp.Version, error) {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	transport := &http.Transport{TLSClientConfig: t.tls, Proxy: http.ProxyFromEnvironment}
	defer transport.CloseIdleConnections()
	options := &websocket.DialOptions{
		HTTPHeader: t.header.Clone(),
		// A redirect could take the password elsewhere.
		HTTPClient: &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }},
	}
	options.HTTPHeader.Set("Via", via)
	for _, version := range versions {
		options.Subprotocols = append(options.Subprotocols, string(version))
	}
	socket, response, err := websocket.Dial(ctx, t.url, options) //nolint:bodyclose // Dial documents that the body needs no closing.
	if err != nil {
		return nil, "", dialError(response, err)
	}
	version := ocpp.Version(strings.ToLower(socket.Subprotocol()))
	if !slices.Contains(versions, version) {
		_ = socket.CloseNow()
		return nil, "", fmt.Errorf("it does not speak %s", strings.Join(options.Subprotocols, " or "))
	}
	socket.SetReadLimit(maxMessageBytes)
	return socket, version, nil
}

func dialError(response *http.Response, err error) error {
	if response != nil && response.StatusCode != http.StatusSwitchingProtocols {
		hints := map[int]string{
			http.StatusUnauthorized: "; check the backend's password", http.StatusForbidden: "; check the backend's password",
			http.StatusNotFound: "; check the backend's url, and that it knows this identity",
		}
		return fmt.Errorf("it answers %d %s%s", response.StatusCode, http.StatusText(response.StatusCode), hints[response.StatusCode])
	}
	if failure, ok := errors.AsType[*net.OpError](err); ok {
		return failure.Err
	}
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return failure.Err
	}
	return err
}
