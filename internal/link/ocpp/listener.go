package ocpp

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"regexp"
	"strings"
)

const (
	// maxHeadBytes bounds the request head that is repaired. A longer one is passed on as it came.
	maxHeadBytes = 8 << 10
	// tlsHandshakeRecord is the first byte that a TLS client sends.
	tlsHandshakeRecord = 0x16
)

// Listen wraps a listener, with TLS if config is not nil, to deal with chargers that net/http would turn away before
// any handler sees them. A malformed WebSocket request is repaired, and a failure of TLS is reported as a refusal.
func (s *Server) Listen(inner net.Listener, config *tls.Config) net.Listener {
	return &listener{inner, s, config}
}

type listener struct {
	net.Listener
	server *Server
	config *tls.Config
}

func (l *listener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	raw := &recordingConn{Conn: conn}
	if l.config == nil {
		return &repairingConn{Conn: raw, raw: raw, server: l.server}, nil
	}
	secure := tls.Server(raw, l.config)
	return secureConn{&repairingConn{Conn: secure, raw: raw, server: l.server}, secure}, nil
}

// recordingConn keeps the first bytes that arrive, to tell who it was if TLS fails.
type recordingConn struct {
	net.Conn
	opening []byte
	stopped bool
}

func (c *recordingConn) Read(buffer []byte) (int, error) {
	n, err := c.Conn.Read(buffer)
	if !c.stopped && len(c.opening) < maxHeadBytes {
		c.opening = append(c.opening, buffer[:n]...)
	}
	return n, err
}

// secureConn lets net/http see that the connection has TLS.
type secureConn struct {
	*repairingConn
	tls *tls.Conn
}

func (c secureConn) ConnectionState() tls.ConnectionState { return c.tls.ConnectionState() }

// repairingConn repairs the head of a connection's first request.
type repairingConn struct {
	net.Conn
	raw    *recordingConn
	server *Server
	// unread is what is left of the first bytes, and readErr what ended the reading of them.
	unread  []byte
	readErr error
}

func (c *repairingConn) Read(buffer []byte) (int, error) {
	if !c.raw.stopped {
		c.unread, c.readErr = readHead(c.Conn)
		c.reportTLSFailure()
		c.unread, c.raw.opening, c.raw.stopped = repairHead(c.unread), nil, true
	}
	if len(c.unread) > 0 {
		n := copy(buffer, c.unread)
		if c.unread = c.unread[n:]; len(c.unread) == 0 {
			c.unread = nil
		}
		return n, nil
	}
	if c.readErr != nil {
		return 0, c.readErr
	}
	return c.Conn.Read(buffer)
}

// CloseWrite lets net/http deliver an error to a client that is still sending.
func (c *repairingConn) CloseWrite() error {
	conn := c.Conn
	if conn == c.raw {
		conn = c.raw.Conn
	}
	if half, ok := conn.(interface{ CloseWrite() error }); ok {
		return half.CloseWrite()
	}
	return nil
}

var endOfHead = regexp.MustCompile(`\r?\n\r?\n`)

// readHead reads at least to the end of a request's head, unless that is too long or the client speaks TLS.
func readHead(conn net.Conn) ([]byte, error) {
	var head []byte
	chunk := make([]byte, 2<<10)
	for {
		n, err := conn.Read(chunk)
		tail := max(0, len(head)-3)
		head = append(head, chunk[:n]...)
		if err != nil || len(head) > maxHeadBytes || endOfHead.Match(head[tail:]) || n > 0 && head[0] == tlsHandshakeRecord {
			return head, err
		}
	}
}

// reportTLSFailure reports a client that wanted TLS and did not get it, or the reverse. Browsers, which fail
// whenever they meet a self-signed certificate, are left out: they offer HTTP/2, and chargers do not.
func (c *repairingConn) reportTLSFailure() {
	opening := c.raw.opening
	secure, hasTLS := c.Conn.(*tls.Conn)
	if len(opening) == 0 || hasTLS && secure.ConnectionState().HandshakeComplete {
		return
	}
	refusal := Refusal{RemoteAddr: c.RemoteAddr().String()}
	refusal.ID, _, _ = net.SplitHostPort(refusal.RemoteAddr)
	if opening[0] == tlsHandshakeRecord {
		if !bytes.Contains(opening, []byte("\x02h2")) {
			c.server.report(refusal, TLSFailed)
		}
		return
	}
	if _, isPlain := errors.AsType[tls.RecordHeaderError](c.readErr); isPlain {
		if r, err := http.ReadRequest(bufio.NewReader(bytes.NewReader(repairHead(opening)))); err == nil && isFromCharger(r) {
			if id := callerOf(r).id; id != "" {
				refusal.ID = printable(id, MaxIDLength)
			}
			c.server.report(refusal, TLSFailed)
		}
		_, _ = io.WriteString(c.raw, "HTTP/1.0 400 Bad Request\r\n\r\nThis server needs TLS: use https:// or wss://.\n")
	}
}

var (
	requestLine = regexp.MustCompile(`(?i)^\s*GET +(.*?) *HTTP/1\.[01]\s*$`)
	// handshakeHeader matches the headers that a handshake needs, and those of reverse proxies.
	// Any other may be malformed, and is dropped.
	handshakeHeader = regexp.MustCompile(`(?i)^(Upgrade|Authorization|Via|Forwarded|X-[a-z-]+|Sec-WebSocket-[a-z]+)\s*:\s*([ -~]*?)[\s\x00]*$`)
	// urlOrigin matches a scheme and host in front of the path, and captures any "user:password" in them.
	urlOrigin = regexp.MustCompile(`(?i)^/?(?:ws|http)s?://([^/@]*@)?[^/]*`)
	// escapeOrUnsafe matches a valid escape, or else a character that needs one.
	escapeOrUnsafe = regexp.MustCompile(`%[[:xdigit:]]{2}|[^!-$&-~]`)
)

// repairHead rewrites a WebSocket request so that net/http can read it: with a Host, a path that begins with a
// slash and is escaped, and no malformed header. Anything else is returned as it is.
func repairHead(data []byte) []byte {
	end := endOfHead.FindIndex(data)
	if end == nil {
		return data
	}
	lines := strings.Split(string(data[:end[0]]), "\n")
	target := requestLine.FindStringSubmatch(lines[0])
	header := http.Header{}
	for _, line := range lines[1:] {
		if field := handshakeHeader.FindStringSubmatch(line); field != nil {
			header.Add(field[1], field[2])
		}
	}
	if target == nil || !isUpgrade(header) {
		return data
	}
	path, userInfo := target[1], ""
	if origin := urlOrigin.FindStringSubmatch(path); origin != nil {
		path, userInfo = path[len(origin[0]):], origin[1]
	}
	if userInfo != "" && header.Get("Authorization") == "" {
		user, password, _ := strings.Cut(strings.TrimSuffix(userInfo, "@"), ":")
		(&http.Request{Header: header}).SetBasicAuth(user, password)
	}
	path = escapeOrUnsafe.ReplaceAllStringFunc(strings.TrimLeft(path, "/"), func(match string) string {
		if len(match) == 3 && match[0] == '%' {
			return match
		}
		return "%" + strings.ReplaceAll(fmt.Sprintf("% X", match), " ", "%")
	})
	repaired := bytes.NewBufferString("GET /" + path + " HTTP/1.1\r\nHost: charger\r\n")
	_ = header.Write(repaired) // a buffer does not fail
	repaired.WriteString("\r\n")
	return append(repaired.Bytes(), data[end[1]:]...)
}
