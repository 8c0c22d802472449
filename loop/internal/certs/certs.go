// Package certs loads TLS certificates from files, and can load them again while in use.
package certs

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"os"
	"sync/atomic"
)

// Keeper holds a certificate with its key, and perhaps the authorities that peers must answer to.
type Keeper struct {
	certFile, keyFile, caFile string
	current                   atomic.Pointer[tls.Config]
}

// Load reads PEM files. If caFile is not "", peers must present a certificate that it vouches for.
func Load(certFile, keyFile, caFile string) (*Keeper, error) {
	k := &Keeper{certFile: certFile, keyFile: keyFile, caFile: caFile}
	return k, k.Reload()
}

// Reload reads the files again, for connections from now on. If it fails, nothing changes.
func (k *Keeper) Reload() error {
	identity, err := tls.LoadX509KeyPair(k.certFile, k.keyFile)
	if err != nil {
		return fmt.Errorf("loading the TLS certificate %s and key %s: %w", k.certFile, k.keyFile, err)
	}
	config := &tls.Config{Certificates: []tls.Certificate{identity}, MinVersion: tls.VersionTLS12}
	if k.caFile != "" {
		pem, err := os.ReadFile(k.caFile)
		if err != nil {
			return fmt.Errorf("loading the TLS authorities: %w", err)
		}
		authorities := x509.NewCertPool()
		if !authorities.AppendCertsFromPEM(pem) {
			return fmt.Errorf("loading the TLS authorities: %s holds no PEM certificate", k.caFile)
		}
		config.ClientCAs, config.RootCAs, config.ClientAuth = authorities, authorities, tls.RequireAndVerifyClientCert
	}
	k.current.Store(config)
	return nil
}

// Config returns the configuration for one connection, which the caller must not change.
func (k *Keeper) Config() *tls.Config { return k.current.Load() }

// Listener returns l with each connection a [*tls.Conn], under the certificates of its moment.
func (k *Keeper) Listener(l net.Listener) net.Listener { return listener{l, k} }

type listener struct {
	net.Listener
	keeper *Keeper
}

func (l listener) Accept() (net.Conn, error) {
	socket, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return tls.Server(socket, l.keeper.Config()), nil
}
