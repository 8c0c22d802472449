package listen

import (
	"errors"
	"io/fs"
	"net"
	"os"
	"sync"
	"syscall"
)

// openUnix removes what is at path only if that is a socket on which nobody listens.
func openUnix(path string) (net.Listener, error) {
	if path == "" {
		return nil, errors.New("it names no path")
	}
	if info, err := os.Lstat(path); err == nil {
		if info.Mode().Type() != fs.ModeSocket {
			return nil, errors.New("the path exists and is not a socket; move it, or name another")
		}
		probe, err := net.Dial("unix", path)
		if err == nil {
			_ = probe.Close() // nothing was sent
		}
		if !errors.Is(err, syscall.ECONNREFUSED) {
			return nil, syscall.EADDRINUSE
		}
		if err := os.Remove(path); err != nil {
			return nil, err
		}
	}
	l, err := net.ListenUnix("unix", &net.UnixAddr{Name: path, Net: "unix"})
	if err != nil {
		return nil, err
	}
	l.SetUnlinkOnClose(false)
	own, _ := os.Lstat(path) // an abstract socket has no file
	return unixListener{l, sync.OnceFunc(func() {
		if found, err := os.Lstat(path); err == nil && os.SameFile(found, own) {
			_ = os.Remove(path) // what is left is stale, and the next start removes it
		}
	})}, nil
}

// unixListener removes its own socket when it closes, and nothing that has taken its place.
type unixListener struct {
	net.Listener
	remove func()
}

func (l unixListener) Close() error {
	l.remove()
	return l.Listener.Close()
}
