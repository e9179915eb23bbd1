// Package modbus talks to a device on Modbus TCP, and decodes the numbers in its registers.
package modbus

import (
	"errors"
	"fmt"
	"io"
	"log"
	"time"

	wire "github.com/simonvetter/modbus"
)

const replyTimeout = 2 * time.Second

// Table is one of a device's four address spaces.
type Table string

// The tables. Coils and discrete inputs hold bits.
const (
	Holding  Table = "holding"
	Input    Table = "input"
	Coil     Table = "coil"
	Discrete Table = "discrete"
)

// Client connects when it is first used, and again after a failure. It is not safe for concurrent use.
type Client struct {
	address string
	unitID  uint8
	link    *wire.ModbusClient
}

// NewClient makes a client for host:port. A nil unitID is the usual, 1.
func NewClient(address string, unitID *uint8) *Client {
	if unitID == nil {
		return &Client{address: address, unitID: 1}
	}
	return &Client{address: address, unitID: *unitID}
}

// Close hangs up. The client may be used again.
func (c *Client) Close() {
	if c.link != nil {
		_ = c.link.Close() // The link is of no more use either way.
		c.link = nil
	}
}

// Read returns registers from one request, so that they belong to one measurement. A bit comes as 0 or 1.
func (c *Client) Read(table Table, first, count uint16) (words []uint16, err error) {
	err = c.call(first, func() (err error) {
		switch table {
		case Coil:
			words, err = asWords(c.link.ReadCoils(first, count))
		case Discrete:
			words, err = asWords(c.link.ReadDiscreteInputs(first, count))
		case Input:
			words, err = c.link.ReadRegisters(first, count, wire.INPUT_REGISTER)
		default:
			words, err = c.link.ReadRegisters(first, count, wire.HOLDING_REGISTER)
		}
		return err
	})
	return words, err
}

// Write sets holding registers in one request.
func (c *Client) Write(first uint16, words ...uint16) error {
	return c.call(first, func() error { return c.link.WriteRegisters(first, words) })
}

// IsRefusal reports whether the device itself answered that it has no such register.
func IsRefusal(err error) bool {
	return errors.Is(err, wire.ErrIllegalDataAddress) || errors.Is(err, wire.ErrIllegalDataValue) || errors.Is(err, wire.ErrServerDeviceFailure)
}

func (c *Client) call(register uint16, request func() error) error {
	if c.link == nil {
		if err := c.dial(); err != nil {
			return err
		}
	}
	err := request()
	if err == nil {
		return nil
	}
	if !IsRefusal(err) {
		// A late answer must not be taken for the next one, and a gateway that restarted needs a new link.
		c.Close()
	}
	return fmt.Errorf("register %d: %w", register, err)
}

func (c *Client) dial() error {
	link, err := wire.NewClient(&wire.ClientConfiguration{URL: "tcp://" + c.address, Timeout: replyTimeout, Logger: log.New(io.Discard, "", 0)})
	if err != nil {
		return err
	}
	if err := errors.Join(link.SetUnitId(c.unitID), link.Open()); err != nil {
		return err
	}
	c.link = link
	return nil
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
