package trial

import (
	"context"
	"math/rand/v2"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"crabdb/internal/crabtest"
	"crabdb/internal/wiretest"
)

// workload keeps clients busy, each on one node, through whatever befalls it.
type workload struct {
	t       *testing.T
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup
	clients uint64
}

// step is a client's next piece of work. After an error it gets a new connection.
type step func(c *wiretest.Conn, random *rand.Rand) error

func newWorkload(t *testing.T) *workload {
	w := &workload{t: t}
	w.ctx, w.cancel = context.WithCancel(t.Context())
	t.Cleanup(w.stop)
	return w
}

// add starts a client. Successive ones take turns over the protocols.
func (w *workload) add(n *node, next step) {
	const breath = 5 * time.Millisecond // leaves the servers some of the machine
	w.clients++
	native, random := w.clients%2 == 0, rand.New(rand.NewPCG(1, w.clients))
	w.running.Go(func() {
		for ; w.ctx.Err() == nil; time.Sleep(10 * breath) {
			c, err := n.dial(native)
			if err != nil {
				continue
			}
			release := context.AfterFunc(w.ctx, func() { c.Close() })
			for ; err == nil; time.Sleep(breath) {
				err = next(c, random)
			}
			if word := code(err); word != "" && word != "NOTAPPLIED" && word != "UNKNOWN" {
				w.t.Errorf("%s answers %v", n.id, err)
			}
			release()
			c.Close()
		}
	})
}

func (w *workload) stop() {
	w.cancel()
	w.running.Wait()
}

// awaitMore waits until a count has grown by n.
func awaitMore(t *testing.T, count *atomic.Int64, n int64, what string) {
	t.Helper()
	goal := count.Load() + n
	crabtest.Eventually(t, "there are more "+what, func() bool { return count.Load() >= goal })
}

// pipeline sends requests together, and returns the last reply, or the first error.
func pipeline(c *wiretest.Conn, requests ...[]string) (last string, err error) {
	if err := c.Send(requests...); err != nil {
		return "", err
	}
	for range requests {
		reply, err := c.Receive()
		if err != nil {
			return "", err
		}
		last = plain(reply)
	}
	return last, nil
}

// medley writes what would come out differently if a node went by its own clock, hash seed or
// settings. Only the key "brief" ever has a short life.
func medley(rounds *atomic.Int64) step {
	return func(c *wiretest.Conn, random *rand.Rand) error {
		n := strconv.Itoa(random.IntN(200))
		if _, err := c.Do("SET", "brief", n, "PX", strconv.Itoa(1+random.IntN(30))); err != nil {
			return err
		}
		_, err := pipeline(c,
			[]string{"MULTI"}, []string{"RANDOMKEY"}, []string{"COPY", "brief", "outlived:" + n, "REPLACE"}, []string{"INFO"},
			[]string{"PERSIST", "outlived:" + n}, []string{"SCAN", "0"}, []string{"APPEND", "outlived:" + n, "."}, []string{"EXEC"},
			[]string{"SET", "lease:" + n, n, "EX", "100000"}, []string{"HINCRBY", "tally", n, "1"}, []string{"LINK", "link:" + n, "lease:" + n},
			[]string{"JSON.SET", "document:" + n, "$", `{"n":[` + n + `]}`}, []string{"JSON.ARRAPPEND", "document:" + n, "$.n", "0.5"},
		)
		if err == nil {
			rounds.Add(1)
		}
		return err
	}
}
