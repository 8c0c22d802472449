package reactor

import (
	"io"
	"log/slog"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"go.uber.org/goleak"

	"crabdb/internal/crabtest"
	"crabdb/loop/internal/clients"
	"crabdb/loop/internal/command"
	"crabdb/loop/internal/tally"
	"crabdb/storage"
)

// These tests force orders of events that clients of the whole server meet only by chance.

func TestMain(m *testing.M) { goleak.VerifyTestMain(m, goleak.IgnoreCurrent()) }

// rig is one loop that gives every job to a worker.
type rig struct {
	*Reactor
	t        *testing.T
	listener net.Listener
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newRig(t *testing.T, password string) *rig {
	config := command.Config{Counters: new(tally.Counters), Log: slog.New(slog.DiscardHandler), MaxRequest: 1 << 20, Password: password}
	config.Clients = clients.NewRegistry(clients.Limits{Connections: 100, Buffers: 1 << 30, Password: password != ""}, config.Counters, config.Log)
	r := &rig{t: t}
	var err error
	config.Store, err = storage.Open("", storage.Options{Engine: storage.EngineMemory})
	must(t, err)
	r.Reactor, err = Start(command.NewServer(config), Config{Loops: 1, Workers: 1})
	must(t, err)
	r.listener, err = net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() {
		must(t, r.listener.Close())
		r.Drain()
		must(t, r.Stop())
		must(t, config.Store.Close())
	})
	return r
}

// connect returns both ends of a new connection.
func (r *rig) connect() (net.Conn, *conn) {
	client, err := net.Dial("tcp", r.listener.Addr().String())
	must(r.t, err)
	r.t.Cleanup(func() { client.Close() })
	must(r.t, client.SetDeadline(time.Now().Add(crabtest.Patience)))
	socket, err := r.listener.Accept()
	must(r.t, err)
	must(r.t, r.Serve(socket))
	all := r.server.Clients.All()
	return client, all[len(all)-1].Peer.(*conn)
}

func (r *rig) exchange(client net.Conn, request, want string) {
	r.t.Helper()
	_, err := io.WriteString(client, request)
	must(r.t, err)
	got := make([]byte, len(want))
	if _, err := io.ReadFull(client, got); err != nil || string(got) != want {
		r.t.Fatalf("got %q (%v), want %q", got, err, want)
	}
}

// on runs f on a connection's loop, and waits for it.
func on(c *conn, f func()) {
	done := make(chan struct{})
	c.loop.post(task(func() {
		f()
		close(done)
	}))
	<-done
}

// stranded returns a connection whose slow request waits for a worker until the test ends.
func (r *rig) stranded() *conn {
	locked, unlock, unlocked := make(chan struct{}), make(chan struct{}), make(chan error)
	go func() {
		store := r.server.Store
		unlocked <- store.Pipeline().Update([]storage.Key{store.Key([]byte("locked"))}, func(*storage.Tx) error {
			close(locked)
			<-unlock
			return nil
		})
	}()
	<-locked
	r.t.Cleanup(func() {
		close(unlock)
		must(r.t, <-unlocked)
	})
	var c *conn
	for range r.slowQuota() + 1 {
		var client net.Conn
		client, c = r.connect()
		r.exchange(client, "PING\r\nGET locked\r\n", "+PONG\r\n")
	}
	crabtest.Eventually(r.t, "the request is in the backlog", func() (yes bool) {
		on(c, func() { yes = len(c.loop.backlog) == 1 && c.loop.backlog[0] == c })
		return yes
	})
	return c
}

func TestWorkThatAlwaysLeadsToMoreDoesNotStarveInput(t *testing.T) {
	r := newRig(t, "")
	client, c := r.connect()
	var over atomic.Bool
	defer over.Store(true)
	var again task
	again = func() {
		if !over.Load() {
			c.loop.post(again)
		}
	}
	on(c, again)
	r.exchange(client, "PING\r\n", "+PONG\r\n")
}

func TestAPasswordThatArrivesDuringAJobCoversWhatFollowsIt(t *testing.T) {
	r := newRig(t, "secret")
	client, c := r.connect()
	on(c, func() {
		c.receive([]byte("AUTH sec"))
		c.loop.Run()
		c.receive([]byte("ret\r\nSET a " + strings.Repeat("v", 32<<10) + "\r\n"))
	})
	r.exchange(client, "STRLEN a\r\n", "+OK\r\n+OK\r\n:32768\r\n")
}

func TestQuickRequestsAreServedWhileEveryWorkerIsBusy(t *testing.T) {
	r := newRig(t, "")
	r.stranded()
	client, _ := r.connect()
	r.exchange(client, "PING\r\n", "+PONG\r\n")
}

func TestInputIsLimitedAndThenFreedWhileAConnectionWaitsForAWorker(t *testing.T) {
	r := newRig(t, "")
	c := r.stranded()
	on(c, func() {
		for piece := make([]byte, 1<<20); c.In.Len() <= r.server.MaxPending(); {
			c.receive(piece)
		}
	})
	if n := r.server.Counters.Dropped[tally.InputLimit].Load(); n != 1 {
		t.Errorf("%d connections were dropped for their input", n)
	}
	on(c, func() {
		if held := c.Held(); held > 0 {
			t.Errorf("the dropped connection holds %d bytes that the budget does not count", held)
		}
	})
}

func TestAConnectionStaysInItsSizeClass(t *testing.T) {
	if size := unsafe.Sizeof(conn{}); size > 320 {
		t.Errorf("a connection takes %d bytes", size)
	}
}
