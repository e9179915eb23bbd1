// Package clustertest sets up brokers, relays and fleets for the tests of the cluster packages, all on loopback.
package clustertest

import (
	"log/slog"
	"net"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/evenwatt/evenwatt/internal/cluster/cohort"
)

// Patience is far beyond what anything in a test takes, even on a loaded machine.
const Patience = 2 * time.Minute

// Quiet drops what it is told.
var Quiet = slog.New(slog.DiscardHandler)

// Open needs no credentials.
var Open = cohort.Access{Group: "test"}

// Broker starts a plain NATS server on a free port, unless the options name one, and stops it with the test.
func Broker(t testing.TB, options server.Options) *server.Server {
	t.Helper()
	options.Host, options.NoSigs, options.AuthTimeout = "127.0.0.1", true, Patience.Seconds()
	if options.Port == 0 {
		options.Port = server.RANDOM_PORT
	}
	broker, err := server.NewServer(&options)
	if err != nil {
		t.Fatal(err)
	}
	broker.Start()
	t.Cleanup(broker.Shutdown)
	if !broker.ReadyForConnections(Patience) {
		t.Fatal("the broker did not start")
	}
	return broker
}

// Host embeds a server as a coordinator does, and stops it with the test.
func Host(t testing.TB, access cohort.Access) *cohort.Link {
	t.Helper()
	link, err := cohort.Host("127.0.0.1:0", access, Quiet)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(link.Close)
	return link
}

// Dialer fails the test on a bad address.
func Dialer(t testing.TB, address string, access cohort.Access) *cohort.Dialer {
	t.Helper()
	dialer, err := cohort.NewDialer(address, access)
	if err != nil {
		t.Fatal(err)
	}
	return dialer
}

// Dial connects, and disconnects with the test.
func Dial(t testing.TB, address string, access cohort.Access) *cohort.Link {
	t.Helper()
	link, err := Dialer(t, address, access).Dial(t.Context(), Patience, Quiet)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(link.Close)
	return link
}

func listen(t testing.TB) net.Listener {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	return listener
}

// FreeAddress is for a server that must come back on the same port.
func FreeAddress(t testing.TB) string {
	t.Helper()
	listener := listen(t)
	defer listener.Close()
	return listener.Addr().String()
}

// Eventually waits for a condition.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for began := time.Now(); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Since(began) > Patience {
			t.Fatalf("still waiting until %s", what)
		}
	}
}
