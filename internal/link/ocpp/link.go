package ocpp

import (
	"bufio"
	"crypto/sha1" //nolint:gosec // The WebSocket handshake prescribes it.
	"encoding/base64"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
)

// Limits on one charger. Past a rate it is read more slowly rather than refused, so that nothing is lost when it
// replays days of queued messages.
const (
	maxMessageBytes   = 1 << 20
	messagesPerSecond = 25
	messageBurst      = 500
	// bytesPerMessage is the size, once inflated, that counts as one more message.
	bytesPerMessage   = 4 << 10
	bytesPerSecond    = messagesPerSecond * bytesPerMessage
	connectsPerSecond = 1
	connectBurst      = 30
)

// link is the socket under a charger's WebSocket. It sees every byte, also those of frames that the WebSocket
// library never shows, so it is where activity is noted and rates are limited.
type link struct {
	net.Conn
	messages, bytes *rate.Limiter
	// heard is set by any byte, and cleared by whoever watches for silence.
	heard atomic.Bool
	// heardAfter is when the last byte came, as a time.Duration since opened.
	opened     time.Time
	heardAfter atomic.Int64
	closed     chan struct{}
	closing    sync.Once
}

func newLink() *link {
	return &link{
		messages: rate.NewLimiter(messagesPerSecond, messageBurst),
		bytes:    rate.NewLimiter(bytesPerSecond, 2*maxMessageBytes),
		opened:   time.Now(),
		closed:   make(chan struct{}),
	}
}

func (l *link) Read(buffer []byte) (int, error) {
	n, err := l.Conn.Read(buffer)
	if n > 0 { // the error that ends a dead link is no sign of life
		l.wait(l.bytes, n)
	}
	return n, err
}

func (l *link) silentFor() time.Duration {
	return time.Since(l.opened) - time.Duration(l.heardAfter.Load())
}

// pace holds the reader back by what a message of this size costs.
func (l *link) pace(size int) { l.wait(l.messages, 1+size/bytesPerMessage) }

func (l *link) wait(limiter *rate.Limiter, cost int) {
	l.heard.Store(true)
	l.heardAfter.Store(int64(time.Since(l.opened)))
	if delay := limiter.ReserveN(time.Now(), cost).Delay(); delay > 0 {
		sleep(delay, l.closed)
	}
}

// Close does not wait, although closing TLS may block for seconds on a peer that has stopped reading.
func (l *link) Close() error {
	l.closing.Do(func() {
		close(l.closed)
		go l.Conn.Close()
	})
	return nil
}

// hijacker puts a link between the HTTP server and the WebSocket library.
type hijacker struct {
	http.ResponseWriter
	link *link
	// key is the charger's own Sec-WebSocket-Key.
	key string
}

// WriteHeader answers the charger's key, of whatever length. The library takes only 16 bytes, and saw a stand-in.
func (h hijacker) WriteHeader(status int) {
	if status == http.StatusSwitchingProtocols {
		digest := sha1.Sum([]byte(h.key + "258EAFA5-E914-47DA-95CA-C5AB0DC85B11")) // RFC 6455, section 1.3
		h.Header().Set("Sec-WebSocket-Accept", base64.StdEncoding.EncodeToString(digest[:]))
	}
	h.ResponseWriter.WriteHeader(status)
}

func (h hijacker) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	conn, buffers, err := http.NewResponseController(h.ResponseWriter).Hijack()
	h.link.Conn = conn
	// Most messages fit in this, and the HTTP server's own buffers would be most of a connection's memory.
	const bufferBytes = 1 << 10
	if err == nil && buffers.Reader.Buffered() == 0 {
		buffers = bufio.NewReadWriter(bufio.NewReaderSize(h.link, bufferBytes), bufio.NewWriterSize(h.link, bufferBytes))
	}
	return h.link, buffers, err
}

func sleep(duration time.Duration, cancel <-chan struct{}) {
	select {
	case <-time.After(duration):
	case <-cancel:
	}
}
