package loop_test

import (
	"crypto/tls"
	"io"
	"os"
	"syscall"
	"testing"

	"crabdb/internal/crabtest"
)

// served reports whether a TLS client gets an answer.
func served(t *testing.T, addr string, config *tls.Config) bool {
	p := dial(t, addr, config)
	defer p.Close()
	_, _ = io.WriteString(p, call("PING")) // the read fails too
	reply, _ := p.readFrame()
	return reply == text("PONG")
}

func TestTLSIsServedFromVersion12On(t *testing.T) {
	t.Parallel()
	s := overTLS.start(t)
	for version, want := range map[uint16]bool{tls.VersionTLS10: false, tls.VersionTLS11: false, tls.VersionTLS12: true, tls.VersionTLS13: true} {
		config := s.tls.Clone()
		config.MinVersion, config.MaxVersion = version, version
		if got := served(t, s.addr, config); got != want {
			t.Errorf("%s is served: %t", tls.VersionName(version), got)
		}
	}
	mentions(t, s.Logged("a TLS handshake failed", "error"), "unsupported versions")

	dial(t, s.addr, nil).send("SET plain 1\r\n").expectDrop()
	s.dial().gives(get("plain"), null)
}

func TestWithAClientAuthorityOnlyItsCertificatesAreServed(t *testing.T) {
	t.Parallel()
	servers, clients := crabtest.NewAuthority(t), crabtest.NewAuthority(t)
	s := crabtest.Start(t, append(servers.Issue("server").ServerFlags(), "--tls-client-ca", clients.File, "--listen", "none")...)
	addr := s.Logged("ready", "tls_listen")
	if !served(t, addr, servers.ClientConfig(clients.Issue("known"))) {
		t.Error("a client with a good certificate is refused")
	}
	if served(t, addr, servers.ClientConfig()) {
		t.Error("a client with no certificate is served")
	}
	if served(t, addr, servers.ClientConfig(servers.Issue("foreign"))) {
		t.Error("a client with another authority's certificate is served")
	}
}

func TestSIGHUPReloadsTheCertificatesAndKeepsOpenConnections(t *testing.T) {
	t.Parallel()
	old, fresh := crabtest.NewAuthority(t), crabtest.NewAuthority(t)
	installed, next := old.Issue("old"), fresh.Issue("fresh")
	s := crabtest.Start(t, append(installed.ServerFlags(), "--tls-client-ca", old.File)...)
	addr := s.Logged("ready", "tls_listen")
	oldClient := old.ClientConfig(old.Issue("client"))
	oldClient.ClientSessionCache = tls.NewLRUClientSessionCache(1)
	open := dial(t, addr, oldClient).ping()

	must(t, os.Rename(next.CertFile, installed.CertFile))
	must(t, s.Process.Signal(syscall.SIGHUP))
	mentions(t, s.Logged("kept the old TLS certificates", "error"), installed.KeyFile)
	if !served(t, addr, old.ClientConfig(old.Issue("client"))) {
		t.Error("a certificate without its key replaced the old pair")
	}

	must(t, os.Rename(next.KeyFile, installed.KeyFile))
	must(t, os.Rename(fresh.File, old.File))
	must(t, s.Process.Signal(syscall.SIGHUP))
	s.Logged("reloaded the TLS certificates", "")
	if !served(t, addr, fresh.ClientConfig(fresh.Issue("client"))) {
		t.Error("the new certificates are not in use")
	}
	if served(t, addr, fresh.ClientConfig(old.Issue("client"))) || served(t, addr, oldClient) {
		t.Error("a client of the old authority is still served")
	}
	open.ping()
}

func TestSIGHUPWithoutTLSChangesNothing(t *testing.T) {
	t.Parallel()
	s := auto.start(t)
	p := s.dial().ping()
	must(t, s.Process.Signal(syscall.SIGHUP))
	p.ping()
	s.Stop()
}

func TestUnusableTLSFilesAreNamedAtTheStart(t *testing.T) {
	t.Parallel()
	authority := crabtest.NewAuthority(t)
	id, other := authority.Issue("server"), authority.Issue("other")
	mentions(t, refusal(t, 1, append(id.ServerFlags(), "--tls-client-ca", id.KeyFile)...), id.KeyFile, "no PEM certificate")
	id.KeyFile = other.KeyFile
	mentions(t, refusal(t, 1, id.ServerFlags()...), id.CertFile, other.KeyFile, "does not match")
	mentions(t, refusal(t, 2, "--tls-listen", "127.0.0.1:0"), "--tls-cert")
}
