package dial

import (
	"crypto/tls"
	"errors"
	"io"
	"net"
	"os"
	"syscall"

	"github.com/valyala/bytebufferpool"
	"golang.org/x/sys/unix"
)

var unsentPool bytebufferpool.Pool

// Socket is a connection that never blocks, for one goroutine at a time. It holds
// a buffer only while the kernel is behind.
type Socket struct {
	fd      int
	tls     *tls.Conn
	unsent  *bytebufferpool.ByteBuffer
	flushed int // how much of unsent has left since
}

// detach takes a session's connection out of the hands of Go's own poller.
func detach(s *session) (*Socket, error) {
	raw, err := s.link.Conn.(syscall.Conn).SyscallConn()
	if err != nil {
		return nil, err
	}
	socket := &Socket{tls: s.tls}
	var dupErr error
	err = raw.Control(func(fd uintptr) { socket.fd, dupErr = unix.FcntlInt(fd, unix.F_DUPFD_CLOEXEC, 0) })
	if err := errors.Join(err, os.NewSyscallError("dup", dupErr)); err != nil {
		return nil, err
	}
	s.link.socket = socket
	return socket, nil
}

// FD returns the descriptor to poll.
func (s *Socket) FD() int { return s.fd }

// Receive reads what has arrived, which may be nothing. If it fills p, call it
// again: TLS may hold more that no poller can see. The n bytes count even on an error.
func (s *Socket) Receive(p []byte) (n int, err error) {
	if s.tls == nil {
		n, err = s.read(p)
	}
	for s.tls != nil && err == nil && n < len(p) {
		var more int
		more, err = s.tls.Read(p[n:])
		n += more
	}
	if err != nil && errors.Is(err, unix.EAGAIN) {
		return n, nil
	}
	return n, err
}

// Send takes all of p. What the kernel has no room for waits for [Socket.Flush].
func (s *Socket) Send(p []byte) error {
	if s.tls != nil {
		_, err := s.tls.Write(p)
		return err
	}
	return s.send(p)
}

// Congested reports whether bytes are waiting for [Socket.Flush].
func (s *Socket) Congested() bool { return s.unsent != nil }

// Flush sends as many of the waiting bytes as the kernel will take.
func (s *Socket) Flush() error {
	if s.unsent == nil {
		return nil
	}
	n, err := s.write(s.unsent.B[s.flushed:])
	s.flushed += n
	if s.flushed == s.unsent.Len() {
		unsentPool.Put(s.unsent)
		s.unsent, s.flushed = nil, 0
	}
	return err
}

// Close ends the connection as a client would.
func (s *Socket) Close() {
	if s.tls != nil {
		_ = s.tls.CloseWrite() // a courtesy to a peer that may be gone
	}
	_ = unix.Close(s.fd) // the descriptor is released whatever it says
}

// Reset ends the connection and leaves no TIME_WAIT behind to hold its port.
func (s *Socket) Reset() {
	_ = unix.SetsockoptLinger(s.fd, unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1}) // else it closes in order
	s.Close()
}

func (s *Socket) send(p []byte) error {
	if s.unsent == nil {
		n, err := s.write(p)
		p = p[n:]
		if err != nil || len(p) == 0 {
			return err
		}
		s.unsent = unsentPool.Get()
	}
	s.unsent.B = append(s.unsent.B, p...)
	return nil
}

func (s *Socket) read(p []byte) (int, error) {
	n, err := unix.Read(s.fd, p)
	if n == 0 && err == nil {
		return 0, io.EOF
	}
	return max(n, 0), err
}

func (s *Socket) write(p []byte) (int, error) {
	n, err := unix.Write(s.fd, p)
	if err != nil && errors.Is(err, unix.EAGAIN) {
		return 0, nil
	}
	return max(n, 0), err
}

// link is what crypto/tls runs over: a blocking connection for the handshake, and
// its Socket afterwards. That works because a tls.Conn survives a temporary error
// in Read, which EAGAIN is, and because a Socket takes every write whole.
type link struct {
	net.Conn
	socket *Socket
}

func (l *link) Read(p []byte) (int, error) {
	if l.socket != nil {
		return l.socket.read(p)
	}
	return l.Conn.Read(p)
}

func (l *link) Write(p []byte) (int, error) {
	if l.socket != nil {
		return len(p), l.socket.send(p)
	}
	return l.Conn.Write(p)
}
