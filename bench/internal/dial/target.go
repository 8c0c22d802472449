// Package dial opens connections to a target and hands them over as non-blocking
// sockets. Connecting, the TLS handshake and signing in block a goroutine, and
// nothing after them does.
package dial

import (
	"cmp"
	"errors"
	"net"
	"net/url"
	"strconv"
	"strings"

	"crabdb/bench/internal/wire"
)

// Target is a server to be measured.
type Target struct {
	URL      string // without the user, so fit to show
	Name     string // what follows # in the URL, or else the URL
	Protocol wire.Protocol

	network, address string
	tlsName          string // empty without TLS
	user, database   string
}

var schemes = map[string]struct {
	protocol wire.Protocol
	port     string // empty for a unix socket
	tls      bool
}{
	"crab":       {wire.Native, "7227", false},
	"crabs":      {wire.Native, "7227", true},
	"redis":      {wire.RESP, "6379", false},
	"rediss":     {wire.RESP, "6379", true},
	"unix":       {protocol: wire.Native},
	"redis+unix": {protocol: wire.RESP},
}

// errForm quotes nothing, since any part of a malformed URL may be a password.
var errForm = errors.New("write it as crab://HOST:PORT, redis://HOST:PORT, crabs://, rediss://, unix:PATH or redis+unix:PATH")

// ParseTarget reads a target's URL. A bare HOST:PORT is native.
func ParseTarget(s string) (Target, error) {
	scheme, rest, found := strings.Cut(s, ":")
	kind, known := schemes[scheme]
	if !found {
		return Target{}, errForm
	}
	t := Target{Protocol: kind.protocol}
	if known && kind.port == "" {
		t.network = "unix"
		t.address, t.Name, _ = strings.Cut(strings.TrimPrefix(rest, "//"), "#")
		t.URL = scheme + ":" + t.address
		return t.named()
	}
	if !strings.HasPrefix(rest, "//") {
		return ParseTarget("crab://" + s)
	}
	u, err := url.Parse(s)
	if !known || err != nil || u.Hostname() == "" || u.RawQuery != "" || strings.Contains(u.Fragment, "@") {
		return Target{}, errForm
	}
	if _, given := u.User.Password(); given {
		return Target{}, errors.New("other users can read a command line: put the password in CRABDB_PASSWORD or --password-file")
	}
	port := cmp.Or(u.Port(), kind.port)
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
		return Target{}, errors.New("a port is between 1 and 65535")
	}
	t.network, t.address = "tcp", net.JoinHostPort(u.Hostname(), port)
	t.URL, t.Name = scheme+"://"+t.address, u.Fragment
	t.database = strings.TrimPrefix(u.Path, "/")
	if t.database != "" {
		if _, err := strconv.ParseUint(t.database, 10, 16); err != nil {
			return Target{}, errors.New("only a database number may follow the port")
		}
		t.URL += "/" + t.database
	}
	if kind.tls {
		t.tlsName = u.Hostname()
	}
	t.user = u.User.Username()
	return t.named()
}

func (t Target) named() (Target, error) {
	if t.address == "" {
		return Target{}, errForm
	}
	t.Name = cmp.Or(t.Name, t.URL)
	return t, nil
}

// TLS reports whether connections to t are encrypted.
func (t Target) TLS() bool { return t.tlsName != "" }
