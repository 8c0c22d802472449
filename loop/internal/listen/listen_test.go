package listen

import (
	"net"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, addr string) net.Listener {
	t.Helper()
	l, err := Open(addr)
	must(t, err)
	t.Cleanup(func() { l.Close() })
	return l
}

func expectRefusal(t *testing.T, addr, reason string) {
	t.Helper()
	if _, err := Open(addr); err == nil || !strings.Contains(err.Error(), addr) || !strings.Contains(err.Error(), reason) {
		t.Errorf("opening %s: %v, want %q", addr, err, reason)
	}
}

func TestOnlyLoopbackAndUnixAddressesAreLocal(t *testing.T) {
	for addr, want := range map[string]bool{
		"127.0.0.1:7227": true, "127.8.9.10:0": true, "[::1]:7227": true, "[::ffff:127.0.0.1]:1": true, "unix:crab.sock": true,
		":7227": false, "0.0.0.0:7227": false, "[::]:7227": false, "192.0.2.1:7227": false, "[2001:db8::1]:7227": false,
	} {
		if got, err := Local(addr); got != want || err != nil {
			t.Errorf("%s is local: %t, %v", addr, got, err)
		}
	}
	for _, addr := range []string{"", "7227", "127.0.0.1", "127.0.0.1:65536", "::1:7227"} {
		if got, err := Local(addr); got || err == nil {
			t.Errorf("%q is taken for an address", addr)
		}
	}
}

func TestAPortInUseIsRefusedByName(t *testing.T) {
	expectRefusal(t, Name(open(t, "127.0.0.1:0")), "in use")
}

func TestAcceptedConnectionsAreKeptAlive(t *testing.T) {
	l := open(t, "127.0.0.1:0")
	client, err := net.Dial("tcp", Name(l))
	must(t, err)
	defer client.Close()
	socket, err := l.Accept()
	must(t, err)
	defer socket.Close()
	raw, err := socket.(*net.TCPConn).SyscallConn()
	must(t, err)
	must(t, raw.Control(func(fd uintptr) {
		on, _ := unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_KEEPALIVE)
		probes, _ := unix.GetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_KEEPCNT)
		if on == 0 || probes != 4 {
			t.Errorf("keep-alive is %d, with %d probes", on, probes)
		}
	}))
}

func TestOnlyAStaleSocketIsRemovedToMakeWay(t *testing.T) {
	t.Chdir(t.TempDir())
	stale, err := net.ListenUnix("unix", &net.UnixAddr{Name: "stale", Net: "unix"})
	must(t, err)
	stale.SetUnlinkOnClose(false)
	must(t, stale.Close())
	must(t, os.WriteFile("file", nil, 0o600))
	must(t, os.Mkdir("directory", 0o700))
	must(t, os.Symlink("stale", "link"))
	open(t, "unix:live")

	for path, reason := range map[string]string{"file": "not a socket", "directory": "not a socket", "link": "not a socket", "live": "in use"} {
		expectRefusal(t, "unix:"+path, reason)
		if _, err := os.Lstat(path); err != nil {
			t.Error(err)
		}
	}
	expectRefusal(t, "unix:", "no path")
	expectRefusal(t, "unix:absent/socket", "no such file")
	if name := Name(open(t, "unix:stale")); name != "unix:stale" {
		t.Errorf("the listener is named %s", name)
	}
}

func TestClosingRemovesTheSocketAndNothingThatTookItsPlace(t *testing.T) {
	t.Chdir(t.TempDir())
	first := open(t, "unix:socket")
	must(t, os.Remove("socket"))
	second := open(t, "unix:socket")
	must(t, first.Close())
	if _, err := os.Lstat("socket"); err != nil {
		t.Errorf("the first listener removed the second one's socket: %v", err)
	}
	must(t, second.Close())
	if _, err := os.Lstat("socket"); err == nil {
		t.Error("the socket outlived its listener")
	}
}
