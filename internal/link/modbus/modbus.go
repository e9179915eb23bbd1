// Package modbus talks to a device on Modbus TCP, and decodes the numbers in its registers.
package modbus

import (
	"context"
	"errors"
	"fmt"

	wire "github.com/simonvetter/modbus"
)

// Table is one of a device's four address spaces.
type Table string

// The tables. Coils and discrete inputs hold bits.
const (
	Holding  Table = "holding"
	Input    Table = "input"
	Coil     Table = "coil"
	Discrete Table = "discrete"
)

// Client talks to one unit. It connects when it is first used, and again after a failure.
type Client struct {
	connection *connection
	unitID     uint8
	stopped    <-chan struct{}
}

// NewClient makes a client for host:port, which makes no more requests once ctx has ended. A nil unitID is the usual, 1.
func NewClient(ctx context.Context, address string, unitID *uint8) *Client {
	c := &Client{connection: join(address), unitID: 1, stopped: ctx.Done()}
	if unitID != nil {
		c.unitID = *unitID
	}
	return c
}

// Close must be called once. The last client of an address hangs up.
func (c *Client) Close() { c.connection.leave() }

// Read returns registers from one request, so that they belong to one measurement. A bit comes as 0 or 1.
func (c *Client) Read(table Table, first, count uint16) (words []uint16, err error) {
	err = c.call(first, func(link *wire.ModbusClient) (err error) {
		switch table {
		case Coil:
			words, err = asWords(link.ReadCoils(first, count))
		case Discrete:
			words, err = asWords(link.ReadDiscreteInputs(first, count))
		case Input:
			words, err = link.ReadRegisters(first, count, wire.INPUT_REGISTER)
		default:
			words, err = link.ReadRegisters(first, count, wire.HOLDING_REGISTER)
		}
		return err
	})
	return words, err
}

// Write sets holding registers in one request.
func (c *Client) Write(first uint16, words ...uint16) error {
	return c.call(first, func(link *wire.ModbusClient) error { return link.WriteRegisters(first, words) })
}

// IsRefusal reports whether the device itself answered that it has no such register.
func IsRefusal(err error) bool {
	return errors.Is(err, wire.ErrIllegalDataAddress) || errors.Is(err, wire.ErrIllegalDataValue) || errors.Is(err, wire.ErrServerDeviceFailure)
}

func (c *Client) call(register uint16, request func(*wire.ModbusClient) error) error {
	if !c.connection.takeTurn(c.stopped) {
		return context.Canceled
	}
	defer c.connection.endTurn()
	link, err := c.connection.open(c.unitID)
	if err != nil {
		return err
	}
	if err = request(link); err == nil {
		return nil
	}
	if !IsRefusal(err) {
		// A late answer must not be taken for the next one, and a gateway that restarted needs a new link.
		c.connection.hangUp()
	}
	return fmt.Errorf("register %d: %w", register, err)
}

func asWords(bits []bool, err error) ([]uint16, error) {
	words := make([]uint16, len(bits))
	for i, set := range bits {
		if set {
			words[i] = 1
		}
	}
	return words, err
}
