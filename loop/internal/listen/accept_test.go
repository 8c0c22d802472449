package listen

import (
	"io"
	"log/slog"
	"net"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"crabdb/loop/internal/clients"
	"crabdb/loop/internal/tally"
)

// door is a listener of pipes, which can be made to fail.
type door struct {
	net.Listener
	arrivals  chan net.Conn
	exhausted atomic.Bool
	failures  atomic.Int32
	done      chan struct{} // Accept has returned
}

func (d *door) Accept() (net.Conn, error) {
	if d.exhausted.Load() {
		d.failures.Add(1)
		return nil, syscall.EMFILE
	}
	if socket, open := <-d.arrivals; open {
		return socket, nil
	}
	return nil, net.ErrClosed
}

func (d *door) accept(room int, serve func(net.Conn) error) {
	d.arrivals, d.done = make(chan net.Conn), make(chan struct{})
	log := slog.New(slog.DiscardHandler)
	go func() {
		Accept(d, clients.NewRegistry(clients.Limits{Connections: room}, new(tally.Counters), log), log, serve)
		close(d.done)
	}()
}

func (d *door) dial() net.Conn {
	client, socket := net.Pipe()
	d.arrivals <- socket
	return client
}

func TestAcceptingBacksOffWhileItFailsAndThenResumes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var d door
		d.exhausted.Store(true)
		d.accept(1, net.Conn.Close)
		defer close(d.arrivals)
		time.Sleep(time.Minute)
		if n := d.failures.Load(); n > acceptors*(4*60+10) {
			t.Errorf("it tried %d times in a minute", n)
		}
		d.exhausted.Store(false)
		began := time.Now()
		if d.dial(); time.Since(began) > longestPause {
			t.Errorf("it resumed after %v", time.Since(began))
		}
		time.Sleep(longestPause)
	})
}

func TestAcceptReturnsOnlyOnceEveryConnectionIsHandedOver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var d door
		d.accept(1, func(socket net.Conn) error {
			time.Sleep(time.Hour)
			return socket.Close()
		})
		began := time.Now()
		d.dial()
		close(d.arrivals)
		if <-d.done; time.Since(began) < time.Hour {
			t.Error("it returned early")
		}
	})
}

func TestSilentClientsPastTheLimitHoldFewDescriptorsAndNotForLong(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var d door
		d.accept(0, func(net.Conn) error { panic("a connection past the limit is served") })
		defer close(d.arrivals)
		var open atomic.Int32
		for range 100 {
			client := d.dial()
			open.Add(1)
			go func() {
				_, _ = io.Copy(io.Discard, client)
				open.Add(-1)
			}()
		}
		if synctest.Wait(); open.Load() != refusals {
			t.Errorf("%d are open at first", open.Load())
		}
		time.Sleep(refusalTime)
		if synctest.Wait(); open.Load() != 0 {
			t.Errorf("%d stay open", open.Load())
		}
	})
}
