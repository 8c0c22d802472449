package admin_test

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"crabdb/internal/crabtest"
	"crabdb/internal/resptest"
	"crabdb/loop"
	"crabdb/storage"
)

func TestMain(m *testing.M) { crabtest.Main(m) }

func start(t *testing.T, flags ...string) (*crabtest.Server, *resptest.Conn) {
	t.Helper()
	server := crabtest.Start(t, append(flags, "--admin-listen", "127.0.0.1:0")...)
	return server, resptest.Dial(t, "tcp", server.Addr)
}

// awaitReadiness waits for /readyz to give an answer, and checks that the rest of the port agrees.
func awaitReadiness(t *testing.T, server *crabtest.Server, answer string) {
	t.Helper()
	wantStatus, gauge := http.StatusServiceUnavailable, 0.0
	if answer == "ready" {
		wantStatus, gauge = http.StatusOK, 1
	}
	crabtest.Eventually(t, "/readyz says "+answer, func() bool {
		status, body := server.Admin("/readyz")
		return status == wantStatus && body == answer+"\n"
	})
	expect(t, server, map[string]float64{"crabdb_ready": gauge})
	if status, body := server.Admin("/healthz"); status != http.StatusOK || body != "alive\n" {
		t.Errorf("/healthz gives %d %q", status, body)
	}
}

// fill stores values under the keys 0, 1 and so on until one is refused, and returns the error.
func fill(t *testing.T, conn *resptest.Conn, size int) string {
	t.Helper()
	for i := range 10_000 {
		if reply := conn.Do("SET", strconv.Itoa(i), strings.Repeat("v", size)); reply.Type == '-' {
			return reply.Text
		}
	}
	t.Fatal("no write was refused")
	return ""
}

func TestAServerIsAliveButNotReadyWhileItRecovers(t *testing.T) {
	binary := crabtest.Binary(t)
	t.Chdir(t.TempDir()) // for short paths to the sockets
	// Recovery reads the clock to expire keys, and so waits here.
	recovering, proceed := make(chan struct{}), make(chan struct{})
	hold := sync.OnceFunc(func() {
		close(recovering)
		<-proceed
	})
	config := loop.Config{Listen: []string{"unix:data.sock"}, AdminListen: "unix:admin.sock"}
	config.Storage = storage.Options{Clock: func() time.Time { hold(); return time.Now() }}
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	served := make(chan error)
	go func() { served <- loop.Serve(ctx, config) }()
	select {
	case <-recovering:
	case err := <-served:
		t.Fatal(err)
	}

	health := func(flags ...string) string {
		cmd := exec.Command(binary, append([]string{"health", "--admin-listen", config.AdminListen, "--timeout", "1m"}, flags...)...)
		cmd.Env = []string{"GORACE=atexit_sleep_ms=0"}
		out, _ := cmd.CombinedOutput() // the status tells all
		return fmt.Sprint(cmd.ProcessState.ExitCode(), " ", string(out))
	}
	if got := health() + health("--alive"); got != "1 crabdb: not ready: recovering\n0 alive\n" {
		t.Errorf("during recovery, crabdb health gives %q", got)
	}
	close(proceed)
	crabtest.Eventually(t, "the server is ready", func() bool { return health() == "0 ready\n" })
	stop()
	if err := <-served; err != nil {
		t.Error(err)
	}
	if got := health("--alive"); !strings.HasPrefix(got, "1 crabdb: no answer from the admin port at unix:admin.sock: ") {
		t.Errorf("once the server has gone, crabdb health gives %q", got)
	}
}

func TestAServerIsNotReadyWhileItsMemoryIsFull(t *testing.T) {
	for _, size := range []int{100, 1000} {
		server, conn := start(t, "--max-memory", "512KiB")
		awaitReadiness(t, server, "ready")
		if refusal := fill(t, conn, size); !strings.HasPrefix(refusal, "OOM") {
			t.Fatalf("the write was refused with %q", refusal)
		}
		awaitReadiness(t, server, "--max-memory is reached")
		expect(t, server, map[string]float64{`crabdb_errors_total{cause="memory"}`: 1, "crabdb_memory_limit_bytes": 512 << 10})
		conn.Do("FLUSHALL")
		awaitReadiness(t, server, "ready")
	}
}

func TestAServerIsNotReadyWhileItStops(t *testing.T) {
	server, conn := start(t, "--stop-timeout", "1h")
	conn.Do("SET", "large", strings.Repeat("v", 1<<20))
	deaf, err := net.Dial("tcp", server.Addr)
	if err != nil {
		t.Fatal(err)
	}
	defer deaf.Close()
	if _, err := deaf.Write([]byte(strings.Repeat("GET large\r\n", 100))); err != nil {
		t.Fatal(err)
	}
	crabtest.Eventually(t, "replies pile up", func() bool { return server.Metrics()["crabdb_buffer_bytes"] > 1<<19 })
	if err := server.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	awaitReadiness(t, server, "stopping")
	_ = deaf.Close() // which lets the server finish
	if status := server.Wait(); status != 0 {
		t.Errorf("the exit status is %d", status)
	}
}

func TestProfilesAreServedOnlyWithPprof(t *testing.T) {
	for flag, want := range map[string]int{"--pprof=false": http.StatusNotFound, "--pprof": http.StatusOK} {
		server, _ := start(t, flag)
		for _, path := range []string{"", "heap", "goroutine?debug=2", "profile?seconds=1", "trace?seconds=0.01"} {
			if status, body := server.Admin("/debug/pprof/" + path); status != want || body == "" {
				t.Errorf("with %s, %q has status %d and %d bytes; want status %d", flag, path, status, len(body), want)
			}
		}
		for _, path := range []string{"/", "/debug/vars", "/debug/pprof/cmdline"} {
			if status, _ := server.Admin(path); status != http.StatusNotFound {
				t.Errorf("with %s, %s has status %d", flag, path, status)
			}
		}
	}
}
