package loop_test

import (
	"errors"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"crabdb/internal/crabtest"
)

// No port is opened here even if the check is broken: the server's first address is one
// that the test holds, so settings that pass the check fail on that, with status 1.
func TestListeningBeyondLoopbackNeedsAPasswordOrConsent(t *testing.T) {
	t.Parallel()
	held, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer held.Close()
	_, port, _ := net.SplitHostPort(held.Addr().String())
	first, everywhere := []string{"--listen", held.Addr().String()}, "0.0.0.0:"+port
	authority := crabtest.NewAuthority(t)
	id := authority.Issue("server")
	secure := []string{"--tls-listen", everywhere, "--tls-cert", id.CertFile, "--tls-key", id.KeyFile}

	for _, flags := range [][]string{{"--listen", everywhere}, {"--listen", ":" + port}, {"--listen", "[::]:" + port}, secure} {
		mentions(t, refusal(t, 2, slices.Concat(first, flags)...), flags[1], "--password-file", "--no-auth")
	}
	for _, flags := range [][]string{
		{"--listen", everywhere, "--no-auth"},
		withPassword(t, "--listen", everywhere),
		append(secure, "--tls-client-ca", authority.File),
	} {
		mentions(t, refusal(t, 1, slices.Concat(first, flags)...), "cannot listen on "+held.Addr().String(), "in use")
	}
}

// socketPath is shorter than a test's own directory, which may be too long for a socket.
func socketPath(t *testing.T) string {
	dir, err := os.MkdirTemp("", "crab") //nolint:usetesting // as above
	must(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	return filepath.Join(dir, "socket")
}

func TestAUnixSocketIsServedBesideTCPAndTakenOverOnlyWhenStale(t *testing.T) {
	t.Parallel()
	path := socketPath(t)
	addr := "unix:" + path
	s := pooled.start(t, withPassword(t, "--listen", "127.0.0.1:0", "--listen", addr)...)
	p := dial(t, addr, nil).gives(set("a", integer(1)), bareError)
	p.send(call("AUTH", text(password)), set("a", integer(1))).closeWrite()
	p.expect(frame(text("OK")), frame(null)).expectEnd()
	s.dial().gives(call("AUTH", text(password)), text("OK")).gives(get("a"), integer(1))

	mentions(t, refusal(t, 1, "--listen", addr), path, "in use")
	mentions(t, dial(t, addr, nil).send("AUTH "+password+"\r\n").expect("+OK\r\n").do("CLIENT", "INFO").Text, "laddr="+path)

	s.Kill()
	s = auto.start(t, "--listen", addr, "--data-dir", s.Dir)
	s.dial().gives(get("a"), integer(1))
	s.Stop()
	if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("after a clean stop the socket is still there: %v", err)
	}

	must(t, os.WriteFile(path, []byte("precious"), 0o600))
	mentions(t, refusal(t, 1, "--listen", addr), path, "not a socket")
}

func TestDataFilesArePrivateWhateverTheUmask(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "data")
	s := auto.startUnder(t, []string{"sh", "-c", `umask 0 && exec "$@"`, "sh"}, "--data-dir", dir)
	s.dial().gives(set("a", integer(1)), null).gives(call("COMPACT"), text("OK")).gives(set("b", integer(2)), null)
	s.Stop()
	var names []string
	must(t, filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if names = append(names, path); err == nil && info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s has mode %v", path, info.Mode())
		}
		return err
	}))
	if len(names) < 4 {
		t.Errorf("there is no snapshot and log among %s", strings.Join(names, ", "))
	}
}
