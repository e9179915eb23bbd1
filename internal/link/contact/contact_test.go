package contact

import (
	"fmt"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/mqtt"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/testkit/peertest"
)

// watch returns a function that waits for the contact to be "true", "false" or "silent".
func watch(t *testing.T, config model.Contact, broker *mqtt.Client) func(want string) {
	var last atomic.Value
	go Watch(t.Context(), &config, broker, 20*time.Millisecond, func(signals bool, err error) {
		if err != nil {
			last.Store("silent")
		} else {
			last.Store(fmt.Sprint(signals))
		}
	})
	return func(want string) {
		t.Helper()
		peertest.Eventually(t, "the contact is "+want, func() bool { return last.Load() == want })
	}
}

func TestFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "value")
	is := watch(t, model.Contact{File: path, Invert: true}, nil)
	is("silent")
	for _, c := range [][2]string{{"0\n", "true"}, {"1\n", "false"}, {"2", "silent"}} {
		if err := os.WriteFile(path, []byte(c[0]), 0o600); err != nil {
			t.Fatal(err)
		}
		is(c[1])
	}
}

func TestModbus(t *testing.T) {
	server := peertest.Modbus(t, map[uint8]peertest.Device{1: {Discrete: peertest.Registers{3: 1}, Coil: peertest.Registers{3: 0}}})
	watch(t, model.Contact{Modbus: &model.ModbusContact{Address: server.Address, Table: "coil", Register: 3}}, nil)("false")
	is := watch(t, model.Contact{Modbus: &model.ModbusContact{Address: server.Address, Register: 3}}, nil)
	is("true")
	server.Stop()
	is("silent")
}

func TestHTTP(t *testing.T) {
	server := peertest.Nginx(t, `return 200 '{"id": 0, "state": true}';`)
	watch(t, model.Contact{HTTP: &model.HTTPContact{HTTPDevice: model.HTTPDevice{URL: "http://" + server.Address}, Path: "state"}}, nil)("true")
}

func TestMQTT(t *testing.T) {
	server := peertest.Mosquitto(t, "")
	server.Publish("relay", "ON", "--retain")
	broker := mqtt.NewClient(&model.MQTT{URL: "mqtt://" + server.Address})
	go broker.Run(t.Context(), func(error) {})
	is := watch(t, model.Contact{MQTT: &model.MQTTContact{Topic: "relay"}}, broker)
	is("true")
	server.Publish("relay", "OFF")
	is("false")
	server.Stop()
	is("silent")
}
