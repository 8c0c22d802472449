//go:build soak

package soak

import (
	"context"
	"crypto/tls"
	"errors"
	"math/rand/v2"
	"net"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"crabdb/internal/crabtest"
	"crabdb/internal/wiretest"
)

const (
	// eager clients hardly pause, so that writes are in flight at any moment.
	eager = 8
	// batchRate is how many batches the other clients send in a second, all together.
	batchRate = 3000
	// dialers bounds the handshakes under way, lest this process be too busy to finish them in time.
	dialers = 32
)

// crowd is the clients of one server process.
type crowd struct {
	t       *testing.T
	tally   *tally
	plain   []string
	secure  string
	trust   *tls.Config
	dialing chan struct{}

	ending  context.Context // from then on, connections may break
	end     func()
	running sync.WaitGroup
}

// tally is what the whole soak did.
type tally struct{ replies, connections, audits, inDoubt, faults atomic.Int64 }

func (r *rig) newCrowd(server *crabtest.Server) *crowd {
	c := &crowd{
		t: r.t, tally: &r.tally, trust: r.authority.ClientConfig(), dialing: make(chan struct{}, dialers),
		plain: strings.Split(server.Logged("ready", "listen"), ","), secure: server.Logged("ready", "tls_listen"),
	}
	c.ending, c.end = context.WithCancel(r.t.Context())
	r.t.Cleanup(c.running.Wait)
	return c
}

// repeat runs a client again and again until the end.
func (c *crowd) repeat(name string, client func() error) {
	c.running.Go(func() {
		for c.ending.Err() == nil {
			err := client()
			_, wrong := errors.AsType[wrongReply](err)
			if wrong || errors.Is(err, os.ErrDeadlineExceeded) || err != nil && c.ending.Err() == nil {
				if c.tally.faults.Add(1) <= 10 {
					c.t.Errorf("%s: %v", name, err)
				}
				c.end()
			}
		}
	})
}

// pause waits for the mean time, give or take all of it, and reports whether the crowd goes on.
func (c *crowd) pause(mean time.Duration) bool {
	select {
	case <-time.After(rand.N(2 * mean)):
		return true
	case <-c.ending.Done():
		return false
	}
}

func (c *crowd) dial(addr string) (net.Conn, error) {
	c.tally.connections.Add(1)
	return new(net.Dialer).DialContext(c.ending, "tcp", addr)
}

// login returns an authenticated connection. One in 50 is under TLS.
func (c *crowd) login(id int, native bool) (*conn, error) {
	c.dialing <- struct{}{}
	defer func() { <-c.dialing }()
	addr := c.plain[id%len(c.plain)]
	if id%50 == 1 {
		addr = c.secure
	}
	socket, err := c.dial(addr)
	if err != nil {
		return nil, err
	}
	if addr == c.secure {
		socket = tls.Client(socket, c.trust)
	}
	conn := &conn{wiretest.New(socket, native)}
	if _, err := conn.check(exchange{"AUTH " + password, "OK"}); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return conn, nil
}

// gather starts a client for each account, and returns once all have found their data intact.
func (c *crowd) gather(accounts []*account) {
	var auditing sync.WaitGroup
	begin := make(chan struct{})
	defer close(begin)
	for _, a := range accounts {
		think := time.Duration(len(accounts)) * time.Second / batchRate
		if a.id < eager {
			think = 2 * time.Millisecond
		}
		auditing.Add(1)
		audited := sync.OnceFunc(auditing.Done)
		context.AfterFunc(c.ending, audited)
		c.repeat(a.key("account"), func() error {
			return c.visit(a, think, func() { audited(); <-begin })
		})
	}
	auditing.Wait()
}

// visit is one connection of an account's, which lasts for about 20 batches.
func (c *crowd) visit(a *account, think time.Duration, audited func()) error {
	conn, err := c.login(a.id, a.random.IntN(2) == 0)
	if err != nil {
		return err
	}
	defer conn.Close()
	if len(a.possible) > 1 {
		c.tally.inDoubt.Add(1)
	}
	if err := a.audit(conn); err != nil {
		return err
	}
	c.tally.audits.Add(1)
	audited()
	for c.pause(think) && a.random.IntN(20) > 0 {
		n, err := a.work(conn)
		c.tally.replies.Add(int64(n))
		if err != nil {
			return err
		}
	}
	return nil
}

// compact asks for a compaction, and then rests.
func (c *crowd) compact(rest time.Duration) error {
	conn, err := c.login(0, false)
	if err != nil {
		return err
	}
	defer conn.Close()
	_, err = conn.check(exchange{"COMPACT", "OK"})
	c.pause(rest)
	return err
}
