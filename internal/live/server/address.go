package server

import (
	"net"
	"strconv"
)

// Reachable returns a host and port by which others can reach a listener. For one that listens on every interface,
// the host is the machine's first IPv4 address on a network.
func Reachable(listening *net.TCPAddr) string {
	own, _ := net.InterfaceAddrs() // Without them, loopback still works.
	return reachable(listening, own)
}

func reachable(listening *net.TCPAddr, own []net.Addr) string {
	if !listening.IP.IsUnspecified() {
		return listening.String()
	}
	host := "127.0.0.1"
	for _, address := range own {
		if network, ok := address.(*net.IPNet); ok && network.IP.To4() != nil && network.IP.IsGlobalUnicast() {
			host = network.IP.String()
			break
		}
	}
	return net.JoinHostPort(host, strconv.Itoa(listening.Port))
}
