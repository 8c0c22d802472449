package command

import (
	"sync"
	"time"

	"crabdb/storage"
)

func init() {
	register(groupServer,
		&command{name: "compact", arity: 1, flags: slow | noTransaction | local, run: compact,
			summary: "Rewrites the data directory to hold only live keys, and answers when it has."},
		&command{name: "bgrewriteaof", arity: 1, flags: noTransaction | local, run: compactSoon,
			summary: "Asks for a compaction, and answers at once."},
	)
}

// A compaction may take minutes, so COMPACT holds no worker meanwhile. It pauses its
// connection, and is run again, for an eighth of the wait so far within these bounds.
const (
	shortestPause = time.Millisecond
	longestPause  = 100 * time.Millisecond // too short for the connection to count as idle
)

func compact(c *call) error {
	if c.client.compaction == nil {
		c.client.compaction = c.server.compactor.ask(c.server.compactable().Compact)
	}
	awaited := c.client.compaction
	select {
	case <-awaited.done:
		c.client.compaction = nil
		c.replyOK()
		return awaited.err
	default:
		c.client.Penalty = min(max(time.Since(awaited.asked)/8, shortestPause), longestPause)
		return storage.ErrWouldBlock
	}
}

func compactSoon(c *call) error {
	c.server.compactable().CompactSoon()
	c.replyStatus("Background append only file rewriting started")
	return nil
}

// compactable is what keeps the data on disk: the cluster's node, or else the store.
type compactable interface {
	Compact() error
	CompactSoon()
}

func (s *Server) compactable() compactable {
	if s.Cluster != nil {
		return s.Cluster
	}
	return s.Store
}

// compactor runs compactions one after another, in the background. The one under way may
// have copied what a client has since deleted, so all who ask during it share the next.
type compactor struct {
	running sync.Mutex // held throughout one

	mu   sync.Mutex
	next *compaction // asked for and not yet begun, or nil
}

type compaction struct {
	asked time.Time
	done  chan struct{}
	err   error // once done
}

// ask returns a compaction that has yet to begin.
func (c *compactor) ask(compact func() error) *compaction {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.next == nil {
		c.next = &compaction{asked: time.Now(), done: make(chan struct{})}
		go c.runNext(compact)
	}
	return c.next
}

func (c *compactor) runNext(compact func() error) {
	c.running.Lock()
	defer c.running.Unlock()
	c.mu.Lock()
	begun := c.next
	c.next = nil
	c.mu.Unlock()

	begun.err = compact()
	close(begun.done)
}
