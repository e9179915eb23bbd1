package peertest

import (
	"bufio"
	"net"
	"os/exec"
	"strings"
	"sync"

	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

// Broker is an MQTT broker, reached through Mosquitto's own clients.
type Broker struct {
	*Peer
	password string
}

func (b Broker) client(program string, args ...string) *exec.Cmd {
	host, port, _ := net.SplitHostPort(b.Address)
	if args = append(args, "-h", host, "-p", port); b.password != "" {
		args = append(args, "-u", "site", "-P", b.password)
	}
	return exec.CommandContext(b.t.Context(), sharedtest.Program(b.t, program), args...)
}

// Publish returns once the broker has the message.
func (b Broker) Publish(topic, payload string, flags ...string) {
	b.t.Helper()
	if output, err := b.client("mosquitto_pub", append(flags, "-q", "1", "-t", topic, "-m", payload)...).CombinedOutput(); err != nil {
		b.t.Fatal(err, string(output))
	}
}

// Topics follows every topic, and returns a function that gives the last payload of one.
func (b Broker) Topics() func(topic string) string {
	b.t.Helper()
	command := b.client("mosquitto_sub", "-t", "#", "-F", "%t\t%p")
	output, err := command.StdoutPipe()
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		b.t.Fatal(err)
	}
	var last sync.Map
	go func() {
		lines := bufio.NewScanner(output)
		for lines.Buffer(nil, 1<<20); lines.Scan(); {
			topic, payload, _ := strings.Cut(lines.Text(), "\t")
			last.Store(topic, payload)
		}
		_ = command.Wait() // It ends with the test.
	}()
	get := func(topic string) string {
		payload, _ := last.Load(topic)
		text, _ := payload.(string)
		return text
	}
	Eventually(b.t, "the subscriber listens", func() bool {
		b.Publish("probe", "here")
		return get("probe") != ""
	})
	return get
}
