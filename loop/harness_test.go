package loop_test

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"crabdb/internal/crabtest"
)

func TestMain(m *testing.M) { crabtest.Main(m) }

// way is one of the paths that a request can take through the server.
type way string

const (
	auto    way = "auto"
	pooled  way = "pool"
	overTLS way = "tls"
)

func eachWay(t *testing.T, test func(*testing.T, way)) {
	t.Parallel()
	for _, w := range []way{auto, pooled, overTLS} {
		t.Run(string(w), func(t *testing.T) {
			t.Parallel()
			test(t, w)
		})
	}
}

// server is the real binary, and the way to reach it.
type server struct {
	*crabtest.Server
	t    *testing.T
	addr string
	tls  *tls.Config // or nil
}

func (w way) start(t *testing.T, flags ...string) *server {
	t.Helper()
	return w.startUnder(t, nil, flags...)
}

func (w way) startUnder(t *testing.T, wrapper []string, flags ...string) *server {
	t.Helper()
	s := &server{t: t}
	flags = append(slices.Clip(flags), "--admin-listen", "127.0.0.1:0")
	if w != overTLS {
		s.Server = crabtest.StartUnder(t, wrapper, append(flags, "--dispatch", string(w))...)
		s.addr = s.Addr
		return s
	}
	authority := crabtest.NewAuthority(t)
	s.Server = crabtest.StartUnder(t, wrapper, append(flags, authority.Issue("server").ServerFlags()...)...)
	s.addr, s.tls = s.Logged("ready", "tls_listen"), authority.ClientConfig()
	return s
}

// metric returns the value of a series, named with its labels. It needs no connection to the data port.
func (s *server) metric(series string) int {
	s.t.Helper()
	value, ok := s.Metrics()[series]
	if !ok {
		s.t.Fatalf("there is no metric %s", series)
	}
	return int(value)
}

// await waits until a series has a value.
func (s *server) await(series string, want int) {
	s.t.Helper()
	crabtest.Eventually(s.t, series+" is "+strconv.Itoa(want), func() bool { return s.metric(series) == want })
}

// awaitAtLeast waits until a series has reached a value.
func (s *server) awaitAtLeast(series string, least int) {
	s.t.Helper()
	crabtest.Eventually(s.t, series+" reaches "+strconv.Itoa(least), func() bool { return s.metric(series) >= least })
}

// awaitAtMost waits until a series has fallen to a value.
func (s *server) awaitAtMost(series string, most int) {
	s.t.Helper()
	crabtest.Eventually(s.t, series+" falls to "+strconv.Itoa(most), func() bool { return s.metric(series) <= most })
}

func dropped(reason string) string {
	return `crabdb_connections_dropped_total{reason="` + reason + `"}`
}

// refusal runs a server that must not start, and returns what it said.
func refusal(t *testing.T, status int, flags ...string) string {
	t.Helper()
	if !slices.Contains(flags, "--listen") {
		flags = append(flags, "--listen", "127.0.0.1:0")
	}
	if !slices.Contains(flags, "--data-dir") {
		flags = append(flags, "--data-dir", t.TempDir())
	}
	binary := crabtest.Binary(t)
	ctx, cancel := context.WithTimeout(t.Context(), crabtest.Patience)
	defer cancel()
	said, err := exec.CommandContext(ctx, binary, append([]string{"serve"}, flags...)...).CombinedOutput()
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != status {
		t.Fatalf("serve %q: %v, want status %d:\n%s", flags, err, status, said)
	}
	return string(said)
}

const password = "correct-horse-7227"

// withPassword returns the flags that require the password.
func withPassword(t *testing.T, flags ...string) []string {
	path := filepath.Join(t.TempDir(), "password")
	must(t, os.WriteFile(path, []byte(password+"\n"), 0o600))
	return append(flags, "--password-file", path)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func mentions(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%.2000s", part, text)
		}
	}
}

// gone reports whether an error says that the other end has closed, however abruptly.
func gone(err error) bool {
	failed, ok := errors.AsType[*net.OpError](err)
	return ok && !failed.Timeout() || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}
