package dial

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"strings"
	"sync/atomic"
	"syscall"
	"time"
)

// Options apply to every connection of a [Dialer].
type Options struct {
	Timeout  time.Duration // for connecting and greeting together
	TLS      *tls.Config   // for a target that asks for TLS; nil trusts the system's roots
	Sources  []netip.Addr  // local addresses, used in turn
	Password string        // sent only to a target that asks for one or names a user
	ProbeKey string        // read once on each connection, to prove that it is served
}

// Dialer opens connections to one target. It is safe for concurrent use.
type Dialer struct {
	Target
	options Options
	signsIn bool
	dialed  atomic.Uint64
}

// New makes one trial connection. It settles whether the target wants a password
// and which address its name stands for, so that no later connection waits for DNS.
func New(ctx context.Context, target Target, options Options) (*Dialer, error) {
	d := &Dialer{Target: target, options: options, signsIn: target.user != ""}
	if d.signsIn && options.Password == "" {
		return nil, errNeedsPassword
	}
	if target.TLS() {
		d.options.TLS = options.TLS.Clone()
		if d.options.TLS == nil {
			d.options.TLS = new(tls.Config)
		}
		d.options.TLS.ServerName = cmp.Or(d.options.TLS.ServerName, target.tlsName)
	}
	pin := func(s *session) error {
		if d.network == "tcp" {
			d.address = s.link.RemoteAddr().String()
		}
		return nil
	}
	err := d.visit(ctx, pin)
	if errors.Is(err, errNeedsPassword) && options.Password != "" {
		d.signsIn = true
		err = d.visit(ctx, pin)
	}
	if err != nil {
		return nil, err
	}
	return d, nil
}

// Dial returns a connection that the server has answered once.
func (d *Dialer) Dial(ctx context.Context) (socket *Socket, err error) {
	err = d.visit(ctx, func(s *session) (err error) {
		socket, err = detach(s)
		return err
	})
	return socket, err
}

// Knows reports whether the target has the command, which must be one that reads a key.
func (d *Dialer) Knows(ctx context.Context, command string) (known bool, err error) {
	err = d.visit(ctx, func(s *session) (err error) {
		known, err = s.knows(command, d.options.ProbeKey)
		return err
	})
	return known, err
}

// visit connects, greets the server, calls use, and closes its own descriptor.
func (d *Dialer) visit(ctx context.Context, use func(*session) error) (err error) {
	ctx, cancel := context.WithTimeout(ctx, d.options.Timeout)
	defer cancel()
	defer func() { err = d.explain(err) }()

	dialer := net.Dialer{KeepAlive: -1, Control: easePortSearch}
	if sources := d.options.Sources; len(sources) > 0 && d.network == "tcp" {
		source := sources[d.dialed.Add(1)%uint64(len(sources))]
		dialer.LocalAddr = net.TCPAddrFromAddrPort(netip.AddrPortFrom(source, 0))
	}
	conn, err := dialer.DialContext(ctx, d.network, d.address)
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Now()) })() // fails only once closed

	s := newSession(conn, d.Protocol)
	if d.TLS() {
		s.tls = tls.Client(s.link, d.options.TLS)
	}
	if d.signsIn {
		if err := s.signIn(d.user, d.options.Password); err != nil {
			return err
		}
	}
	if err := s.greet(d.database, d.options.ProbeKey); err != nil {
		return err
	}
	return use(s)
}

// explain cuts an error down to its cause, and adds the remedy if there is one.
func (d *Dialer) explain(err error) error {
	call, isCall := errors.AsType[*os.SyscallError](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	_, plain := errors.AsType[tls.RecordHeaderError](err)
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded), errors.Is(err, context.DeadlineExceeded):
		return fmt.Errorf("no answer within %v: check the address and its scheme, or raise --timeout", d.options.Timeout)
	case errors.Is(err, io.EOF), errors.Is(err, syscall.ECONNRESET), errors.Is(err, syscall.EPIPE):
		return errors.New("the server hung up without an answer: check the scheme, and its limit on connections")
	case plain:
		return errors.New("the server answered without TLS: check the scheme, and its limit on connections")
	case untrusted:
		return fmt.Errorf("%w: name its authority with --tls-ca", err)
	case err != nil && strings.HasSuffix(err.Error(), "certificate required"): // crypto/tls does not export its alerts
		return errors.New("the server wants a client certificate: give --tls-cert and --tls-key")
	case !isCall:
		return err
	case call.Syscall == "bind" && errors.Is(err, syscall.EADDRNOTAVAIL):
		return errors.New("a --source address does not belong to this machine")
	case errors.Is(err, syscall.EADDRNOTAVAIL), errors.Is(err, syscall.EADDRINUSE):
		return errors.New("local ports ran out: add addresses with --source")
	default:
		return call.Err
	}
}
