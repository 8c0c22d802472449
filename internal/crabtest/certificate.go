package crabtest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// Authority issues certificates that last for one test.
type Authority struct {
	File string // its own certificate, as PEM

	t    testing.TB
	root tls.Certificate
}

// Identity is a certificate with its key, in memory and as PEM files.
type Identity struct {
	Certificate       tls.Certificate
	CertFile, KeyFile string
}

// NewAuthority returns an authority that nobody trusts yet.
func NewAuthority(t testing.TB) *Authority {
	t.Helper()
	root := sign(t, nil, &x509.Certificate{
		Subject: pkix.Name{CommonName: "test authority"}, IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	})
	return &Authority{File: root.CertFile, t: t, root: root.Certificate}
}

// Issue returns an identity with this common name, good for a client or for a server on loopback.
func (a *Authority) Issue(name string) Identity {
	a.t.Helper()
	return sign(a.t, &a.root, &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, DNSNames: []string{"localhost"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback},
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	})
}

// ClientConfig trusts the authority's servers, and presents the identity if one is given.
func (a *Authority) ClientConfig(identity ...Identity) *tls.Config {
	config := &tls.Config{RootCAs: x509.NewCertPool(), ServerName: "localhost"}
	config.RootCAs.AddCert(a.root.Leaf)
	for _, id := range identity {
		config.Certificates = append(config.Certificates, id.Certificate)
	}
	return config
}

// ServerFlags make a server listen for TLS on a free port, which its "ready" line gives as "tls_listen".
func (id Identity) ServerFlags() []string {
	return []string{"--tls-listen", "127.0.0.1:0", "--tls-cert", id.CertFile, "--tls-key", id.KeyFile}
}

// sign completes a certificate. With no issuer, it signs itself.
func sign(t testing.TB, issuer *tls.Certificate, template *x509.Certificate) Identity {
	t.Helper()
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(err)
	if issuer == nil {
		issuer = &tls.Certificate{Leaf: template, PrivateKey: key}
	}
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(24*time.Hour)
	certDER, err := x509.CreateCertificate(rand.Reader, template, issuer.Leaf, key.Public(), issuer.PrivateKey)
	check(err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	check(err)

	dir := t.TempDir()
	id := Identity{CertFile: filepath.Join(dir, "cert.pem"), KeyFile: filepath.Join(dir, "key.pem")}
	check(os.WriteFile(id.CertFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER}), 0o600))
	check(os.WriteFile(id.KeyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}), 0o600))
	id.Certificate, err = tls.LoadX509KeyPair(id.CertFile, id.KeyFile)
	check(err)
	return id
}
