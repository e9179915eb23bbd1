package peertest

import (
	"encoding/json"
	"fmt"
	"math"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"testing"

	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

// Mosquitto starts a broker that forgets everything when it stops. With a password, it admits only the user "site".
// Any further lines end its configuration file.
func Mosquitto(t testing.TB, password string, lines ...string) Broker {
	t.Helper()
	program, p := sharedtest.Program(t, "mosquitto", "/usr/sbin/mosquitto"), newPeer(t)
	me, err := user.Current()
	if err != nil {
		t.Fatal(err)
	}
	host, port, _ := net.SplitHostPort(p.Address)
	access := "allow_anonymous true"
	if password != "" {
		passwords := p.write("passwords", "site:"+password+"\n")
		if output, err := exec.Command(sharedtest.Program(t, "mosquitto_passwd"), "-U", passwords).CombinedOutput(); err != nil {
			t.Fatal(err, string(output))
		}
		access = "password_file " + passwords
	}
	config := p.write("mosquitto.conf", fmt.Sprintf("listener %s %s\nuser %s\n%s\n%s\n", port, host, me.Username, access, strings.Join(lines, "\n")))
	p.command = func() *exec.Cmd { return exec.Command(program, "-c", config) }
	p.Start()
	return Broker{p, password}
}

// Nginx starts a web server with these directives in its server block.
func Nginx(t testing.TB, directives string) *Peer {
	t.Helper()
	program, p := sharedtest.Program(t, "nginx", "/usr/sbin/nginx"), newPeer(t)
	var folders strings.Builder
	for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		fmt.Fprintf(&folders, "%s_temp_path %s; ", kind, filepath.Join(p.dir, kind))
	}
	config := p.write("nginx.conf", fmt.Sprintf("daemon off; master_process off; pid nginx.pid; events {}\nhttp { access_log off; %s\nserver { listen %s;\n%s\n} }",
		&folders, p.Address, directives))
	p.command = func() *exec.Cmd { return exec.Command(program, "-p", p.dir, "-e", "stderr", "-c", config) }
	p.Start()
	return p
}

// Registers holds 16-bit words by their address on the wire.
type Registers map[uint16]uint16

// Put sets registers that follow one another.
func (r Registers) Put(first uint16, words ...uint16) Registers {
	for i, word := range words {
		r[first+uint16(i)] = word
	}
	return r
}

// PutFloats sets float32 values that follow one another, high word first.
func (r Registers) PutFloats(first uint16, values ...float32) Registers {
	for i, value := range values {
		bits := math.Float32bits(value)
		r.Put(first+2*uint16(i), uint16(bits>>16), uint16(bits))
	}
	return r
}

// Device is one unit on a Modbus server. It refuses the addresses that it lacks.
type Device struct{ Holding, Input, Coil, Discrete Registers }

// ModbusPeer is a Modbus TCP server.
type ModbusPeer struct{ *Peer }

// Modbus starts a server with devices by their unit id.
func Modbus(t testing.TB, devices map[uint8]Device) ModbusPeer {
	t.Helper()
	node, root := sharedtest.Program(t, "node"), sharedtest.Root(t)
	modules := filepath.Join(root, ".ci", "node_modules")
	if _, err := os.Stat(filepath.Join(modules, "modbus-serial")); err != nil {
		sharedtest.Missing(t, "npm --prefix .ci ci")
	}
	p := ModbusPeer{newPeer(t)}
	p.Set(devices)
	p.command = func() *exec.Cmd {
		command := exec.Command(node, filepath.Join(root, "internal", "testkit", "peertest", "testdata", "modbus.cjs"), p.Address, p.dir)
		command.Env = append(os.Environ(), "NODE_PATH="+modules)
		return command
	}
	p.Start()
	return p
}

// Set replaces all the devices' registers, and undoes what clients have written.
func (p ModbusPeer) Set(devices map[uint8]Device) {
	text, _ := json.Marshal(devices) // Maps of numbers cannot fail.
	p.write("devices.json", string(text))
}
