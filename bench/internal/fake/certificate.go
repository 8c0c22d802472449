package fake

import (
	"crypto/tls"
	"testing"

	"crabdb/internal/crabtest"
)

// MutualTLS returns settings, for either end, that present a new certificate for
// loopback and demand one of the same authority from the peer.
func MutualTLS(t testing.TB) *tls.Config {
	t.Helper()
	authority := crabtest.NewAuthority(t)
	config := authority.ClientConfig(authority.Issue("either end"))
	config.ServerName = "" // left to the target's address
	config.ClientCAs, config.ClientAuth = config.RootCAs, tls.RequireAndVerifyClientCert
	return config
}
