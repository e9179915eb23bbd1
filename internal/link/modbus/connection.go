package modbus

import (
	"io"
	"log"
	"sync"
	"time"

	wire "github.com/simonvetter/modbus"
)

const replyTimeout = 2 * time.Second

// connection is shared by all the clients of one address, because some devices accept only one. A SolarEdge inverter
// does, and is read both for its own power and for the grid meter's.
type connection struct {
	address string
	// clients is guarded by connectionsMu.
	clients int
	// turn is full while a client uses link, which is nil until it has been opened.
	turn chan struct{}
	link *wire.ModbusClient
}

var (
	connectionsMu sync.Mutex
	connections   = map[string]*connection{}
)

func join(address string) *connection {
	connectionsMu.Lock()
	defer connectionsMu.Unlock()
	if connections[address] == nil {
		connections[address] = &connection{address: address, turn: make(chan struct{}, 1)}
	}
	connections[address].clients++
	return connections[address]
}

func (c *connection) leave() {
	connectionsMu.Lock()
	defer connectionsMu.Unlock()
	if c.clients--; c.clients == 0 {
		delete(connections, c.address)
		c.hangUp()
	}
}

// takeTurn waits for the other clients' requests. It reports false if stopped closes first.
func (c *connection) takeTurn(stopped <-chan struct{}) bool {
	// With both ready, the second select would choose at random.
	select {
	case <-stopped:
		return false
	default:
	}
	select {
	case <-stopped:
		return false
	case c.turn <- struct{}{}:
		return true
	}
}

func (c *connection) endTurn() { <-c.turn }

// open returns the link, addressed to a unit.
func (c *connection) open(unitID uint8) (*wire.ModbusClient, error) {
	if c.link == nil {
		link, err := wire.NewClient(&wire.ClientConfiguration{URL: "tcp://" + c.address, Timeout: replyTimeout, Logger: log.New(io.Discard, "", 0)})
		if err == nil {
			err = link.Open()
		}
		if err != nil {
			return nil, err
		}
		c.link = link
	}
	return c.link, c.link.SetUnitId(unitID)
}

func (c *connection) hangUp() {
	if c.link != nil {
		_ = c.link.Close() // The link is of no more use either way.
		c.link = nil
	}
}
