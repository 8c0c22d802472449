package dial

import (
	"errors"
	"syscall"

	"golang.org/x/sys/unix"
)

// deferPort leaves the choice of a local port to connect. Choosing it in bind,
// before the peer is known, takes a search that slows as the range fills.
func deferPort(_, _ string, c syscall.RawConn) error {
	var optErr error
	err := c.Control(func(fd uintptr) {
		optErr = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_BIND_ADDRESS_NO_PORT, 1)
	})
	return errors.Join(err, optErr)
}
