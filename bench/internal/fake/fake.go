// Package fake is a server for tests that misbehaves on demand. It holds strings,
// and speaks both the native protocol and RESP.
package fake

import (
	"bytes"
	"crypto/tls"
	"maps"
	"net"
	"sync"
	"testing"
)

// Fault is what the server does wrong with one request.
type Fault int

const (
	// None is a right answer.
	None Fault = iota
	// Refuse answers with an error.
	Refuse
	// HangUp closes the connection.
	HangUp
	// Swallow sends no reply.
	Swallow
	// Forget acknowledges a write and does not make it.
	Forget
	// Corrupt changes the last byte of a value that is read.
	Corrupt
	// Garble sends something that is no reply.
	Garble
	// Repeat sends the reply twice.
	Repeat
	// Swap sends the reply after the next one.
	Swap
)

// Request is a command as the server saw it.
type Request struct {
	Command, Key, Value string
	Peer                net.Addr
	Connection          int // counted from 0, in the order accepted
}

// Options are all optional.
type Options struct {
	Socket   string // the path of a unix socket to listen on, in place of loopback
	TLS      *tls.Config
	Password string
	// Before sees each request on its connection's goroutine, where it may sleep.
	Before func(Request) Fault
}

// Server is a running fake.
type Server struct {
	Addr string

	options  Options
	listener net.Listener
	serving  sync.WaitGroup

	mu     sync.Mutex
	values map[string]string
	conns  []net.Conn
	killed bool
}

// Start returns a server that runs until the test ends.
func Start(t testing.TB, options Options) *Server {
	t.Helper()
	network, address := "tcp", "127.0.0.1:0"
	if options.Socket != "" {
		network, address = "unix", options.Socket
	}
	listener, err := net.Listen(network, address)
	if err != nil {
		t.Fatal(err)
	}
	s := &Server{Addr: listener.Addr().String(), options: options, listener: listener, values: map[string]string{}}
	s.serving.Go(s.accept)
	t.Cleanup(func() {
		_ = listener.Close() // which ends accept
		s.Kill()
		s.serving.Wait()
	})
	return s
}

// Kill drops every connection, now and from now on. The port stays taken, so that
// nothing else can come to answer on it.
func (s *Server) Kill() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.killed = true
	for _, conn := range s.conns {
		_ = conn.Close() // it may be closed already
	}
}

// Values returns a copy of what the server holds.
func (s *Server) Values() map[string]string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return maps.Clone(s.values)
}

// Put stores a value behind the clients' backs.
func (s *Server) Put(key, value string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.values[key] = value
}

func (s *Server) accept() {
	for number := 0; ; number++ {
		conn, err := s.listener.Accept()
		if err != nil {
			return
		}
		s.mu.Lock()
		s.conns = append(s.conns, conn)
		if s.killed {
			_ = conn.Close() // so that serving it fails
		}
		s.mu.Unlock()
		if s.options.TLS != nil {
			conn = tls.Server(conn, s.options.TLS)
		}
		s.serving.Go(func() { s.serve(conn, number) })
	}
}

func (s *Server) serve(conn net.Conn, number int) {
	defer conn.Close()
	c := &client{conn: conn, signedIn: s.options.Password == ""}
	var held []byte
	for {
		r, ok := c.read()
		if !ok {
			return
		}
		r.Peer, r.Connection = conn.RemoteAddr(), number
		fault := None
		if s.options.Before != nil {
			fault = s.options.Before(r)
		}
		switch reply := s.answer(c, r, fault); fault {
		case HangUp:
			return
		case Swallow:
		case Garble:
			c.out = append(c.out, "HTTP/1.1 400 Bad Request\r\n"...)
		case Repeat:
			c.out = append(c.out, bytes.Repeat(reply, 2)...)
		case Swap:
			held = append(held, reply...)
		default:
			c.out, held = append(append(c.out, reply...), held...), nil
		}
	}
}

func (s *Server) answer(c *client, r Request, fault Fault) []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	old, found := s.values[r.Key]
	switch {
	case fault == Refuse:
		return c.refusal("ERR out of order \x1b[2J<b>")
	case r.Command == "AUTH" && r.Value != s.options.Password:
		return c.refusal("WRONGPASS not " + r.Value)
	case r.Command == "AUTH":
		c.signedIn = true
		return c.status()
	case !c.signedIn:
		return c.refusal("NOAUTH Authentication required.")
	case r.Command == "PING", r.Command == "SELECT":
		return c.status()
	case r.Command == "GET":
		if fault == Corrupt && found {
			old = old[:len(old)-1] + "!"
		}
		return c.value(old, found)
	case r.Command == "DEL":
		delete(s.values, r.Key)
	case r.Command != "SET":
		return c.refusal("ERR unknown command '" + r.Command + "'")
	case fault != Forget:
		s.values[r.Key] = r.Value
	}
	if c.native {
		return c.value(old, found)
	}
	return c.status()
}
