package web

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"strconv"
	"strings"

	"github.com/starling-sim/starling/internal/refusal"
)

// Listener is a bound --http address.
type Listener struct {
	socket net.Listener
	hosts  hosts
}

// CheckAddress refuses what [Listen] could not understand, and binds nothing.
func CheckAddress(address string) error {
	_, _, err := splitAddress(address)
	return err
}

func splitAddress(address string) (host, port string, err error) {
	port = address
	if strings.Contains(address, ":") {
		host, port, err = net.SplitHostPort(address)
	}
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return "", "", refusal.New("--http %q: give a port up to 65535, such as 8080, or HOST:PORT to be seen from other machines", address)
	}
	if host == "" {
		host = "127.0.0.1"
	}
	return host, port, nil
}

// Listen binds HOST:PORT, or a port alone on loopback.
func Listen(address string) (*Listener, error) {
	host, port, err := splitAddress(address)
	if err != nil {
		return nil, err
	}
	socket, err := net.Listen("tcp", net.JoinHostPort(host, port))
	if err != nil {
		return nil, fmt.Errorf("--http %s: %w: choose another address, or port 0 for any free one", address, err)
	}
	machine, _ := os.Hostname()
	return &Listener{socket, newHosts(host, socket.Addr().(*net.TCPAddr).IP.IsLoopback(), machine)}, nil
}

// URL returns the page's address for a browser on this machine.
func (l *Listener) URL() string {
	bound := *l.socket.Addr().(*net.TCPAddr)
	if bound.IP.IsUnspecified() {
		bound.IP = net.IPv4(127, 0, 0, 1)
	}
	return "http://" + bound.String() + "/"
}

// Close frees an address that was never served.
func (l *Listener) Close() error { return l.socket.Close() }

// hosts are the Host headers to answer. Any web site can point a name of its own at
// this address and so have a visitor's browser read the page, but it cannot hide the name.
type hosts struct {
	names    map[string]bool
	loopback bool
}

func newHosts(given string, loopback bool, machine string) hosts {
	names := []string{"localhost", given}
	if !loopback && machine != "" {
		names = append(names, machine, machine+".local")
	}
	h := hosts{map[string]bool{}, loopback}
	for _, name := range names {
		h.names[canonicalName(name)] = true
	}
	return h
}

func canonicalName(name string) string { return strings.ToLower(strings.TrimSuffix(name, ".")) }

// allow ignores the port, which a tunnel may change.
func (h hosts) allow(header string) bool {
	name, _, err := net.SplitHostPort(header)
	if err != nil {
		name = strings.TrimSuffix(strings.TrimPrefix(header, "["), "]")
	}
	if ip, err := netip.ParseAddr(name); err == nil {
		return ip.IsLoopback() || !h.loopback
	}
	return h.names[canonicalName(name)]
}
