package client

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"crabdb/client/internal/pipeline"
)

const (
	defaultPort         = "7227"
	defaultDialTimeout  = 10 * time.Second
	defaultReplyTimeout = time.Minute
	noTimeout           = -1
)

// Dialer holds the settings for connecting. Its zero value is ready to use.
type Dialer struct {
	// Password, if set, is sent on every new connection.
	Password string
	// TLS, if set, secures the connection whatever the form of the address.
	// Without it, a crabs:// address trusts the system's roots.
	TLS *tls.Config
	// DialTimeout bounds connecting and authenticating. The default is 10 seconds.
	DialTimeout time.Duration
	// ReplyTimeout is how long the server may stay silent while it owes a reply
	// before the connection counts as lost. The default is a minute; a negative value
	// waits for ever. COMPACT and the calls of a [Conn] heed only their contexts.
	ReplyTimeout time.Duration
}

// Dial connects with the zero [Dialer].
func Dial(ctx context.Context, addr string) (*Client, error) { return Dialer{}.Dial(ctx, addr) }

// Dial connects to addr, which is HOST:PORT, crab://HOST:PORT, crabs://HOST:PORT for
// TLS, or unix:PATH. The port defaults to 7227. The context bounds only this call.
func (d Dialer) Dial(ctx context.Context, addr string) (*Client, error) {
	server, err := d.endpoint(addr)
	if err != nil {
		return nil, err
	}
	conn, err := server.connect(ctx, server.ReplyTimeout)
	if err != nil {
		return nil, err
	}
	return newClient(server, conn), nil
}

// DialConn is like [Dialer.Dial], but returns a [Conn].
func (d Dialer) DialConn(ctx context.Context, addr string) (*Conn, error) {
	server, err := d.endpoint(addr)
	if err != nil {
		return nil, err
	}
	conn, err := server.connect(ctx, noTimeout)
	if err != nil {
		return nil, err
	}
	return &Conn{conn}, nil
}

// endpoint is a server and how to reach it, with every default filled in.
type endpoint struct {
	Dialer
	network, address string
}

func (d Dialer) endpoint(addr string) (*endpoint, error) {
	d.DialTimeout = cmp.Or(d.DialTimeout, defaultDialTimeout)
	d.ReplyTimeout = cmp.Or(d.ReplyTimeout, defaultReplyTimeout)
	d.TLS = d.TLS.Clone()
	if path, ok := strings.CutPrefix(addr, "unix:"); ok && path != "" {
		return &endpoint{d, "unix", path}, nil
	}
	if strings.Contains(addr, "@") { // not echoed, since it may hold a password
		return nil, errors.New("an address takes no user or password; give the password separately")
	}
	if _, err := strconv.ParseUint(addr, 10, 16); err == nil { // it would be looked up as a host
		return nil, fmt.Errorf("the address %q is only a port; write 127.0.0.1:%[1]s", addr)
	}
	full := addr
	if !strings.Contains(addr, "://") {
		full = "crab://" + addr
	}
	u, err := url.Parse(full)
	if err != nil || u.Scheme != "crab" && u.Scheme != "crabs" || u.Host == "" ||
		strings.HasSuffix(u.Host, ":") || len(u.Path) > 1 || u.RawQuery != "" {
		return nil, fmt.Errorf("the address %q is not HOST:PORT, unix:PATH, crab://HOST:PORT or crabs://HOST:PORT", addr)
	}
	if u.Scheme == "crabs" && d.TLS == nil {
		d.TLS = new(tls.Config)
	}
	return &endpoint{d, "tcp", net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), defaultPort))}, nil
}

// connect returns a connection on which the server has accepted a command.
func (e *endpoint) connect(ctx context.Context, replyTimeout time.Duration) (*pipeline.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, e.DialTimeout)
	defer cancel()
	dial := new(net.Dialer).DialContext
	if e.TLS != nil {
		dial = (&tls.Dialer{Config: e.TLS}).DialContext
	}
	socket, err := dial(ctx, e.network, e.address)
	if err == nil {
		conn := pipeline.New(socket, replyTimeout)
		if err = e.greet(ctx, conn); err == nil {
			return conn, nil
		}
		conn.Close(err)
	}
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "dial" {
		err = op.Err // the rest repeats the address
	}
	return nil, repeatable{fmt.Errorf("connecting to %s: %w", e.address, err)}
}

func (e *endpoint) greet(ctx context.Context, conn *pipeline.Conn) (err error) {
	if e.Password == "" {
		_, err = callOn(ctx, conn, reads, "PING")
	} else {
		_, err = callOn(ctx, conn, reads, "AUTH", e.Password)
	}
	if e.TLS == nil && errors.Is(err, pipeline.ErrHungUp) {
		return fmt.Errorf("%w; check the port, and whether it needs TLS", err)
	}
	return err
}
