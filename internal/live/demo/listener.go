package demo

import (
	"net"
	"sync"
)

// doors joins listeners into one. The virtual chargers come in by one of their own, so that the visitors' can stay
// shut until the site is worth seeing.
type doors struct {
	address net.Addr
	arrived chan arrivedConn
	closed  chan struct{}
	closing sync.Once
}

type arrivedConn struct {
	conn net.Conn
	err  error
}

func newDoors(address net.Addr) *doors {
	return &doors{address: address, arrived: make(chan arrivedConn), closed: make(chan struct{})}
}

// open passes on the listener's connections and errors until the doors are closed. Its owner closes the listener.
func (d *doors) open(listener net.Listener) {
	for {
		conn, err := listener.Accept()
		select {
		case d.arrived <- arrivedConn{conn, err}:
		case <-d.closed:
			if err == nil {
				conn.Close()
			}
			return
		}
	}
}

func (d *doors) Accept() (net.Conn, error) {
	select {
	case next := <-d.arrived:
		return next.conn, next.err
	case <-d.closed:
		return nil, net.ErrClosed
	}
}

func (d *doors) Close() error {
	d.closing.Do(func() { close(d.closed) })
	return nil
}

func (d *doors) Addr() net.Addr { return d.address }
