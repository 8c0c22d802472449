package cli

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"

	"crabdb/client"
	"crabdb/internal/textfile"
)

// credentials are the flags that prove who we are, and who the server is.
type credentials struct {
	PasswordFile string `env:"CRABDB_PASSWORD_FILE" placeholder:"FILE" group:"Connection" help:"Read the password from this file, not from CRABDB_PASSWORD."`
	TLSCA        string `name:"tls-ca" placeholder:"FILE" group:"Connection" help:"Use TLS, and trust these PEM certificates in place of the system's."`
	TLSCert      string `name:"tls-cert" and:"identity" placeholder:"FILE" group:"Connection" help:"Use TLS, and present this PEM certificate."`
	TLSKey       string `name:"tls-key" and:"identity" placeholder:"FILE" group:"Connection" help:"The private key for --tls-cert."`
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
	text = bytes.TrimRight(text, "\r\n")
	if len(text) == 0 {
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
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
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
