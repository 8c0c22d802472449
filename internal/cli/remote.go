package cli

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"syscall"

	"crabdb/client"
)

// remote holds the flags of every subcommand that talks to a running server.
type remote struct {
	Addr string `default:"127.0.0.1:7227" env:"CRABDB_ADDR" placeholder:"ADDR" group:"Connection" help:"The server: HOST:PORT, unix:PATH, or a crab:// or crabs:// URL. The default is ${default}."`
	credentials
}

// with runs f on a connection to the server.
func (r remote) with(ctx context.Context, f func(*client.Client) error) error {
	dialer, err := r.dialer()
	if err != nil {
		return err
	}
	db, err := dialer.Dial(ctx, r.Addr)
	if err != nil {
		return explainDial(err)
	}
	defer db.Close()
	return f(db)
}

// withConn is like with, for commands that may keep state in their connection.
func (r remote) withConn(ctx context.Context, f func(*client.Conn) error) error {
	dialer, err := r.dialer()
	if err != nil {
		return err
	}
	conn, err := dialer.DialConn(ctx, r.Addr)
	if err != nil {
		return explainDial(err)
	}
	defer conn.Close()
	return f(conn)
}

// order runs one command whose result says only that it was done.
func (r remote) order(ctx context.Context, std *streams, name string, args ...any) error {
	return r.with(ctx, func(db *client.Client) error {
		if _, err := db.Call(ctx, name, args...); err != nil {
			return err
		}
		return std.say("OK")
	})
}

// explainDial adds the remedy to an error from connecting.
func explainDial(err error) error {
	_, untrusted := errors.AsType[x509.UnknownAuthorityError](err)
	_, plain := errors.AsType[tls.RecordHeaderError](err)
	switch {
	case !errors.Is(err, client.ErrNotApplied): // it did not get as far as trying
		return usageError{err}
	case errors.Is(err, client.ErrAuth):
		return fmt.Errorf("%w (give the password in CRABDB_PASSWORD or --password-file)", err)
	case errors.Is(err, syscall.ECONNREFUSED), errors.Is(err, os.ErrNotExist):
		return fmt.Errorf("%w (start a server with crabdb serve, or name another with --addr)", err)
	case untrusted:
		return fmt.Errorf("%w (name its authority with --tls-ca)", err)
	case plain:
		return fmt.Errorf("%w (use the port of the server's --tls-listen)", err)
	default:
		return err
	}
}
