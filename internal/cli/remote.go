package cli

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"syscall"

	"crabdb/client"
	"crabdb/internal/display"
	"crabdb/internal/textfile"
)

// remote holds the flags of every subcommand that talks to a running server.
type remote struct {
	Addr string `default:"127.0.0.1:7227" env:"CRABDB_ADDR" placeholder:"ADDR" group:"Connection" help:"The server: HOST:PORT, unix:PATH, or a crab:// or crabs:// URL. The default is ${default}."`
	credentials
}

// credentials are the flags that prove who we are, and who the server is.
type credentials struct {
	PasswordFile string `env:"CRABDB_PASSWORD_FILE" placeholder:"FILE" group:"Connection" help:"Read the password from this file, not from CRABDB_PASSWORD."`
	TLSCA        string `name:"tls-ca" placeholder:"FILE" group:"Connection" help:"Use TLS, and trust these PEM certificates in place of the system's."`
	TLSCert      string `name:"tls-cert" and:"identity" placeholder:"FILE" group:"Connection" help:"Use TLS, and present this PEM certificate."`
	TLSKey       string `name:"tls-key" and:"identity" placeholder:"FILE" group:"Connection" help:"The private key for --tls-cert."`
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
		return display.For(std.out).Prose("OK")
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

func (c credentials) dialer() (d client.Dialer, err error) {
	if d.Password, err = readPassword(c.PasswordFile); err != nil {
		return d, err
	}
	d.TLS, err = c.tlsConfig()
	return d, err
}

// readPassword returns the text of a file without its line end, or if no file is
// named, CRABDB_PASSWORD.
func readPassword(path string) (string, error) {
	if path == "" {
		return os.Getenv("CRABDB_PASSWORD"), nil
	}
	text, err := os.ReadFile(path)
	if err == nil {
		text, err = textfile.Decode(text)
	}
	if err != nil {
		return "", fmt.Errorf("reading the password: %w", err)
	}
	if text = bytes.TrimRight(text, "\r\n"); len(text) == 0 {
		return "", fmt.Errorf("the password file %s is empty", path)
	}
	// Unseen in an editor, these would make a password that nobody can type.
	if bytes.ContainsAny(text, "\r\n") || len(bytes.TrimSpace(text)) < len(text) {
		return "", fmt.Errorf("the password file %s has stray white space: make it one line, with no space at either end", path)
	}
	return string(text), nil
}

// tlsConfig returns nil if no flag asks for TLS.
func (c credentials) tlsConfig() (*tls.Config, error) {
	if c.TLSCA == "" && c.TLSCert == "" {
		return nil, nil
	}
	config := new(tls.Config)
	if c.TLSCA != "" {
		pem, err := os.ReadFile(c.TLSCA)
		if err != nil {
			return nil, fmt.Errorf("--tls-ca: %w", err)
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("--tls-ca: %s holds no PEM certificate", c.TLSCA)
		}
	}
	if c.TLSCert != "" {
		identity, err := tls.LoadX509KeyPair(c.TLSCert, c.TLSKey)
		if err != nil {
			return nil, fmt.Errorf("--tls-cert and --tls-key: %w", err)
		}
		config.Certificates = []tls.Certificate{identity}
	}
	return config, nil
}
