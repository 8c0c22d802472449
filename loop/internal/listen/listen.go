// Package listen opens the server's ports, and accepts connections on them.
package listen

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"syscall"
	"time"
)

const unixPrefix = "unix:"

// keepAlive finds a peer that has vanished within two minutes.
var keepAlive = net.KeepAliveConfig{Enable: true, Idle: time.Minute, Interval: 15 * time.Second, Count: 4}

// Open listens on HOST:PORT or unix:PATH.
func Open(addr string) (l net.Listener, err error) {
	if path, ok := strings.CutPrefix(addr, unixPrefix); ok {
		l, err = openUnix(path)
	} else {
		config := net.ListenConfig{KeepAliveConfig: keepAlive}
		config.SetMultipathTCP(false)
		l, err = config.Listen(context.Background(), "tcp", addr)
	}
	if failed, ok := errors.AsType[*net.OpError](err); ok {
		err = failed.Err
	}
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return nil, fmt.Errorf("cannot listen on %s: it is in use; stop what listens there, or name another address", addr)
	case err != nil:
		return nil, fmt.Errorf("cannot listen on %s: %w", addr, err)
	}
	return l, nil
}

// Name returns a listener's address as [Open] takes it.
func Name(l net.Listener) string {
	if l.Addr().Network() == "unix" {
		return unixPrefix + l.Addr().String()
	}
	return l.Addr().String()
}

// Local reports whether only this machine can reach an address that [Open] takes.
func Local(addr string) (bool, error) {
	if strings.HasPrefix(addr, unixPrefix) {
		return true, nil
	}
	resolved, err := net.ResolveTCPAddr("tcp", addr)
	if err != nil || addr == "" {
		return false, fmt.Errorf("%q is not an address to listen on: use HOST:PORT or unix:PATH", addr)
	}
	return resolved.IP.IsLoopback(), nil
}
