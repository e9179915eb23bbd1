package server

import (
	"net"
	"testing"
)

func TestAListenerOnEveryInterfaceIsNamedByItsNetworkAddress(t *testing.T) {
	var own []net.Addr
	for _, ip := range []string{"127.0.0.1", "fe80::1", "169.254.0.7", "192.168.1.20"} {
		own = append(own, &net.IPNet{IP: net.ParseIP(ip)})
	}
	for _, c := range []struct {
		listening string
		own       []net.Addr
		want      string
	}{{"::", own, "192.168.1.20:80"}, {"0.0.0.0", own[:3], "127.0.0.1:80"}, {"::1", own, "[::1]:80"}} {
		if got := reachable(&net.TCPAddr{IP: net.ParseIP(c.listening), Port: 80}, c.own); got != c.want {
			t.Errorf("%s is reached at %s, want %s", c.listening, got, c.want)
		}
	}
}
