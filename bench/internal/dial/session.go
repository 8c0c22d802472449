package dial

import (
	"bytes"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"slices"

	"crabdb/bench/internal/wire"
)

// maxGreeting bounds a reply during the greeting, where every right one is short.
const maxGreeting = 64 << 10

var errNeedsPassword = errors.New("a password is needed: put it in CRABDB_PASSWORD or --password-file")

// session is a connection while it still blocks: one request, then its reply.
type session struct {
	link    *link
	tls     *tls.Conn // nil without TLS
	encoder wire.Encoder
	in      []byte
}

func newSession(conn net.Conn, protocol wire.Protocol) *session {
	return &session{link: &link{Conn: conn}, encoder: wire.Encoder{Protocol: protocol}}
}

// greet picks the database and reads one key. The kernel completes a TCP handshake
// before the server has accepted anything, so only a reply proves a connection.
func (s *session) greet(database, key string) error {
	if database != "" {
		switch reply, err := s.command("SELECT", database); {
		case err != nil:
			return err
		case wantsPassword(reply):
			return errNeedsPassword
		case reply.Kind == wire.Refusal:
			return fmt.Errorf("SELECT was answered with %s", reply.Quoted())
		}
	}
	reply, err := s.ask(s.encoder.Get(nil, []byte(key)))
	if err != nil || reply.Kind != wire.Refusal {
		return err
	}

	// A native error carries no reason, and a full server says why and hangs up.
	// One more request tells those from a server whose errors the run should count.
	refusal := reply.Quoted()
	if reply, err = s.command("PING"); err != nil {
		return fmt.Errorf("the server hung up after %s", refusal)
	}
	if wantsPassword(reply) {
		return errNeedsPassword
	}
	return nil
}

func wantsPassword(reply wire.Reply) bool {
	return reply.Kind == wire.Refusal && bytes.HasPrefix(reply.Body, []byte("NOAUTH"))
}

func (s *session) signIn(user, password string) error {
	words := []string{"AUTH", user, password}
	if user == "" {
		words = []string{"AUTH", password}
	}
	reply, err := s.command(words...)
	if err != nil || reply.Kind != wire.Refusal {
		return err
	}
	// Past its code word, an error may repeat the arguments.
	reply.Body, _, _ = bytes.Cut(reply.Body, []byte(" "))
	return fmt.Errorf("the server refused the password with %s", reply.Quoted())
}

func (s *session) knows(command, key string) (bool, error) {
	reply, err := s.command(command, key)
	return reply.Kind != wire.Refusal || !bytes.Contains(reply.Body, []byte("unknown command")), err
}

func (s *session) command(words ...string) (wire.Reply, error) {
	return s.ask(s.encoder.Command(nil, words...))
}

// ask returns a reply that is valid until the next call.
func (s *session) ask(request []byte) (wire.Reply, error) {
	var conn net.Conn = s.link
	if s.tls != nil {
		conn = s.tls
	}
	if _, err := conn.Write(request); err != nil {
		return wire.Reply{}, err
	}
	for s.in = s.in[:0]; ; {
		s.in = slices.Grow(s.in, 64)
		n, readErr := conn.Read(s.in[len(s.in):cap(s.in)])
		s.in = s.in[:len(s.in)+n]
		reply, size, err := s.encoder.Protocol.NextReply(s.in)
		switch {
		case err != nil:
			return reply, fmt.Errorf("%w: check the scheme", err)
		case size <= len(s.in):
			return reply, nil
		case size > maxGreeting:
			return reply, errors.New("the first reply is far too long: check the scheme")
		case readErr != nil:
			return reply, readErr
		}
	}
}
