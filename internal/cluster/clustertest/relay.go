package clustertest

import (
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// Relay passes connections on to a server, and holds back what they send after so many bytes. A run cannot get past
// that point, so a test can cause a fault in the middle of it however fast or slow the machine is.
type Relay struct {
	Address string

	room     atomic.Int64
	holding  atomic.Bool
	released chan struct{}
	release  func()
}

// NewRelay stops with the test.
func NewRelay(t testing.TB, target string, holdAfterBytes int) *Relay {
	t.Helper()
	listener := listen(t)
	r := &Relay{Address: listener.Addr().String(), released: make(chan struct{})}
	r.room.Store(int64(holdAfterBytes))
	r.release = sync.OnceFunc(func() { close(r.released) })
	t.Cleanup(func() {
		listener.Close()
		r.release()
	})
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go r.pass(client, target)
		}
	}()
	return r
}

func (r *Relay) pass(client net.Conn, target string) {
	defer client.Close()
	server, err := net.DialTimeout("tcp", target, time.Minute)
	if err != nil {
		return
	}
	defer server.Close()
	go func() {
		_, _ = io.Copy(client, server) // Either side may close at any time.
		client.Close()
	}()
	_, _ = io.Copy(server, gate{client, r})
}

type gate struct {
	io.Reader
	*Relay
}

func (g gate) Read(p []byte) (int, error) {
	n, err := g.Reader.Read(p)
	if g.room.Add(-int64(n)) < 0 {
		g.holding.Store(true)
		<-g.released
	}
	return n, err
}

// AwaitHold returns once something is being held back.
func (r *Relay) AwaitHold(t testing.TB) {
	t.Helper()
	Eventually(t, "the run is under way", r.holding.Load)
}

// Release lets everything through from now on, what was held back first.
func (r *Relay) Release() { r.release() }
