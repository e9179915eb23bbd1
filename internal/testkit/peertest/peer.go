// Package peertest runs programs that others wrote, for tests to talk to: Mosquitto, nginx and npm's modbus-serial.
// Each listens on loopback, and can be stopped and started again on the same port.
package peertest

import (
	"bytes"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// patience is long, for a machine under load. No test that passes waits for it.
const patience = 30 * time.Second

// Peer is a server in a process of its own. It is stopped when the test ends.
type Peer struct {
	// Address is host:port.
	Address string

	t       testing.TB
	dir     string
	command func() *exec.Cmd
	running *exec.Cmd
	exited  chan struct{}
}

func newPeer(t testing.TB) *Peer {
	p := &Peer{Address: FreeAddress(t), t: t, dir: t.TempDir()}
	t.Cleanup(p.Stop)
	return p
}

// FreeAddress returns a loopback address on which nothing listens.
func FreeAddress(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}

// write replaces a file in the peer's folder in one step, and returns its path.
func (p *Peer) write(name, content string) string {
	p.t.Helper()
	path := filepath.Join(p.dir, name)
	if err := os.WriteFile(path+".new", []byte(content), 0o600); err != nil {
		p.t.Fatal(err)
	}
	if err := os.Rename(path+".new", path); err != nil {
		p.t.Fatal(err)
	}
	return path
}

// Start returns once the peer takes connections.
func (p *Peer) Start() {
	p.t.Helper()
	var output bytes.Buffer
	command, exited := p.command(), make(chan struct{})
	command.Stdout, command.Stderr = &output, &output
	if err := command.Start(); err != nil {
		p.t.Fatal(err)
	}
	p.running, p.exited = command, exited
	go func() {
		defer close(exited)
		_ = command.Wait() // It ends by being killed.
	}()
	Eventually(p.t, command.Path+" listens", func() bool {
		select {
		case <-exited:
			p.t.Fatalf("%s ended: %s", command.Path, &output)
		default:
		}
		link, err := net.Dial("tcp", p.Address)
		return err == nil && link.Close() == nil
	})
}

// Stop kills the peer, as a power cut would.
func (p *Peer) Stop() {
	if p.running != nil {
		_ = p.running.Process.Kill() // It may have ended already.
		<-p.exited
		p.running = nil
	}
}

// Signal sends the running peer a signal, such as one that freezes it.
func (p *Peer) Signal(signal os.Signal) {
	p.t.Helper()
	if err := p.running.Process.Signal(signal); err != nil {
		p.t.Fatal(err)
	}
}

// Eventually waits until a condition holds, and ends the test if it never does.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain until %s", what)
		}
	}
}
