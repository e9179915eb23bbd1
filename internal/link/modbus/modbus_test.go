package modbus

import (
	"context"
	"errors"
	"io"
	"net"
	"sync"
	"testing"

	"github.com/evenwatt/evenwatt/internal/testkit/peertest"
)

// admitOne passes its first caller on to a server, and refuses all others. hungUp closes when that caller leaves.
func admitOne(t *testing.T, server string) (address string, hungUp <-chan struct{}) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	behind, err := net.Dial("tcp", server)
	if err != nil {
		t.Fatal(err)
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer behind.Close()
		caller, err := listener.Accept()
		if listener.Close(); err == nil {
			defer caller.Close()
			go func() { _, _ = io.Copy(caller, behind) }()
			_, _ = io.Copy(behind, caller)
		}
	}()
	return listener.Addr().String(), done
}

func TestUnitsAtOneAddressShareAConnection(t *testing.T) {
	server := peertest.Modbus(t, map[uint8]peertest.Device{1: {Holding: peertest.Registers{7: 100}}, 2: {Holding: peertest.Registers{7: 200}}})
	address, hungUp := admitOne(t, server.Address)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	first, second := NewClient(ctx, address, nil), NewClient(t.Context(), address, new(uint8(2)))
	reads := func(client *Client, want uint16) {
		for range 10 {
			if words, err := client.Read(Holding, 7, 1); err != nil || words[0] != want {
				t.Errorf("got %v, %v; want %d", words, err, want)
				return
			}
		}
	}
	var both sync.WaitGroup
	both.Go(func() { reads(first, 100) })
	both.Go(func() { reads(second, 200) })
	both.Wait()

	stop()
	if _, err := first.Read(Holding, 7, 1); !errors.Is(err, context.Canceled) {
		t.Errorf("a stopped client got %v", err)
	}
	first.Close()
	reads(second, 200)
	second.Close()
	<-hungUp
}
