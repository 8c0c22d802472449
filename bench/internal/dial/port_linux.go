package dial

import (
	"syscall"

	"golang.org/x/sys/unix"
)

// anyPort is the widest IP_LOCAL_PORT_RANGE, which the system's own range still narrows.
const anyPort = -1<<16 | 1

// easePortSearch keeps the kernel's search for a free local port short as the range
// fills. A kernel too old for either option connects all the same.
func easePortSearch(_, _ string, c syscall.RawConn) error {
	return c.Control(func(fd uintptr) {
		// A port chosen in bind, before the peer is known, must be free for every peer.
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_BIND_ADDRESS_NO_PORT, 1)
		// Without a range of its own, connect tries every even port before any odd one,
		// which takes milliseconds from about the 14,000th connection on.
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_LOCAL_PORT_RANGE, anyPort)
	})
}
