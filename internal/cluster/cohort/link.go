package cohort

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/url"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	// redialWait keeps a broker's restart short; the library's own wait is 2 s.
	redialWait = 250 * time.Millisecond
	// linkTimeout bounds a dial, a write and the gap between pings. By default a write to a frozen broker blocks
	// for a minute, and a dead link goes unnoticed for six.
	linkTimeout = 5 * time.Second
	closeWait   = time.Second
)

// Access is what it takes to reach a group over NATS, or to host it.
type Access struct {
	// Group keeps apart the coordinators that share a server.
	Group string
	Token string
	// CredsFile holds a NATS user's JWT and seed.
	CredsFile string
	// CAFile holds the authorities that the other side's certificate must come from.
	CAFile string
	// CertFile and KeyFile are this side's own certificate.
	CertFile, KeyFile string
}

// certificates loads the TLS files; authorities is nil without a CAFile.
func (a *Access) certificates() (own []tls.Certificate, authorities *x509.CertPool, err error) {
	if a.CertFile != "" {
		certificate, err := tls.LoadX509KeyPair(a.CertFile, a.KeyFile)
		if err != nil {
			return nil, nil, fmt.Errorf("%s and %s: %w", a.CertFile, a.KeyFile, err)
		}
		own = append(own, certificate)
	}
	if a.CAFile != "" {
		pem, err := os.ReadFile(a.CAFile)
		if err != nil {
			return nil, nil, err
		}
		authorities = x509.NewCertPool()
		if !authorities.AppendCertsFromPEM(pem) {
			return nil, nil, fmt.Errorf("%s holds no PEM certificate", a.CAFile)
		}
	}
	return own, authorities, nil
}

// Dialer connects to existing servers.
type Dialer struct {
	urls, shown, group string
	options            []nats.Option
}

// NewDialer checks a comma-separated list of servers and the files that Access names.
func NewDialer(urls string, access Access) (*Dialer, error) {
	d := &Dialer{urls: urls, group: access.Group}
	var hosts []string
	ownCredentials := access.CredsFile != ""
	for address := range strings.SplitSeq(urls, ",") {
		address = strings.TrimSpace(address)
		if !strings.Contains(address, "://") {
			address = "nats://" + address
		}
		parsed, err := url.Parse(address)
		if err != nil || parsed.Hostname() == "" || !knownScheme(parsed.Scheme) {
			// The address may hold a password, so it is not quoted.
			return nil, errors.New("a NATS address is not like nats://host:4222, tls://host:4222 or wss://host")
		}
		hosts = append(hosts, parsed.Host)
		ownCredentials = ownCredentials || parsed.User != nil
	}
	d.shown = strings.Join(hosts, ", ")
	if access.CredsFile != "" {
		if _, err := os.Stat(access.CredsFile); err != nil {
			return nil, err
		}
		d.options = append(d.options, nats.UserCredentials(access.CredsFile))
	}
	if access.Token != "" && !ownCredentials {
		d.options = append(d.options, nats.Token(access.Token))
	}
	own, authorities, err := access.certificates()
	if err != nil {
		return nil, err
	}
	if own != nil || authorities != nil {
		d.options = append(d.options, nats.Secure(&tls.Config{Certificates: own, RootCAs: authorities, MinVersion: tls.VersionTLS12}))
	}
	return d, nil
}

func knownScheme(scheme string) bool {
	return scheme == "nats" || scheme == "tls" || scheme == "ws" || scheme == "wss"
}

// Dial connects, and waits so long for a server that is not up yet. It gives up at once on one that refuses our
// credentials or whose certificate is bad, which the library's own retrying would hide.
func (d *Dialer) Dial(ctx context.Context, wait time.Duration, log *slog.Logger) (*Link, error) {
	began := time.Now()
	for tries := 0; ; tries++ {
		link, err := connect(d.urls, d.group, log, d.options...)
		switch {
		case err == nil:
			return link, nil
		case errors.Is(err, nats.ErrAuthorization):
			return nil, fmt.Errorf("%w at %s refused the token or credentials", ErrLink, d.shown)
		case !mayPass(err):
			return nil, fmt.Errorf("%w at %s: %w", ErrLink, d.shown, err)
		case time.Since(began) >= wait:
			return nil, fmt.Errorf("%w at %s did not answer within %v: %w", ErrLink, d.shown, wait, err)
		case tries == 0:
			log.Info("waiting for NATS", "address", d.shown)
		}
		if err := Sleep(ctx, redialWait); err != nil {
			return nil, err
		}
	}
}

// mayPass tells a server that is not there, or is going down, from one that has said no.
func mayPass(err error) bool {
	var network *net.OpError
	if errors.As(err, &network) {
		// crypto/tls reports the other side's alert under this name.
		return network.Op != "remote error"
	}
	return errors.Is(err, nats.ErrNoServers) || errors.Is(err, io.EOF) || errors.As(err, new(*net.DNSError))
}

// Sleep waits, unless ctx ends first.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(d):
		return nil
	}
}

// Link is a connection to a group. It reconnects by itself.
type Link struct {
	conn *nats.Conn
	subjects
	log *slog.Logger
	// failed ends, with the cause, when the connection is of no more use.
	failed          context.Context
	stopBroker      func()
	address         string
	warnOfStrangers sync.Once
}

func connect(urls, group string, log *slog.Logger, options ...nats.Option) (*Link, error) {
	failed, fail := context.WithCancelCause(context.Background())
	conn, err := nats.Connect(urls, append([]nats.Option{
		nats.Name("evenwatt"),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(redialWait),
		// The protocol repeats what is lost, so a backlog would only be stale.
		nats.ReconnectBufSize(-1),
		nats.Timeout(linkTimeout),
		nats.FlusherTimeout(linkTimeout),
		nats.ReconnectOnFlusherError(),
		nats.PingInterval(linkTimeout),
		nats.NoCallbacksAfterClientClose(),
		nats.ReconnectHandler(func(*nats.Conn) { log.Info("reconnected to NATS") }),
		nats.ClosedHandler(func(conn *nats.Conn) {
			fail(fmt.Errorf("%w closed the connection: %w", ErrLink, cmp.Or(conn.LastError(), nats.ErrConnectionClosed)))
		}),
		// A server reports a forbidden subject only here, and keeps the connection open.
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			if errors.Is(err, nats.ErrPermissionViolation) || errors.Is(err, nats.ErrMaxSubscriptionsExceeded) {
				fail(fmt.Errorf("%w: %w", ErrLink, err))
			}
		}),
	}, options...)...)
	if err != nil {
		fail(err)
		return nil, err
	}
	return &Link{conn: conn, subjects: subjectsOf(group), log: log, failed: failed, stopBroker: func() {}}, nil
}

// Address is where an embedded server listens.
func (l *Link) Address() string { return l.address }

// Close sends what is still buffered and disconnects.
func (l *Link) Close() {
	if l.conn.IsConnected() {
		_ = l.conn.FlushTimeout(closeWait) // The other side has time-outs for what does not arrive.
	}
	l.conn.Close()
	l.stopBroker()
}

// send fails only for a message that can never be sent. Any other loss is made good by repeating.
func (l *Link) send(subject string, data []byte) error {
	if err := l.conn.Publish(subject, data); errors.Is(err, nats.ErrMaxPayload) {
		return l.tooLarge(len(data))
	}
	return nil
}

func (l *Link) tooLarge(bytes int) error {
	return fmt.Errorf("a message of %d bytes is above the NATS server's max_payload of %d: raise that, or plan fewer slots",
		bytes, l.conn.MaxPayload())
}

// listen delivers some subjects' messages in one queue, in the order of their arrival. A full queue drops them.
func (l *Link) listen(queue int, subjects ...string) (<-chan *nats.Msg, error) {
	inbox := make(chan *nats.Msg, queue)
	for _, subject := range subjects {
		if _, err := l.conn.ChanSubscribe(subject, inbox); err != nil {
			return nil, fmt.Errorf("%w: %w", ErrLink, err)
		}
	}
	return inbox, nil
}

// receive returns the next message that is one of ours. It reports false if the alarm comes first.
func (l *Link) receive(ctx context.Context, inbox <-chan *nats.Msg, alarm <-chan time.Time) (message, bool, error) {
	for {
		select {
		case <-ctx.Done():
			return message{}, false, context.Cause(ctx)
		case <-l.failed.Done():
			return message{}, false, context.Cause(l.failed)
		case <-alarm:
			return message{}, false, nil
		case raw := <-inbox:
			if m, ok := parse(raw.Data); ok {
				return m, true, nil
			}
			l.warnOfStrangers.Do(func() {
				l.log.Warn("ignoring messages that are not in this version of the protocol", "subject", raw.Subject)
			})
		}
	}
}

// outage explains a silence, if the connection is to blame.
func (l *Link) outage() string {
	if l.conn.IsConnected() {
		return ""
	}
	return " (the connection to NATS is down)"
}
