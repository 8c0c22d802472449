package clients

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"crabdb/loop/internal/tally"
)

const (
	// Handshake is how long a connection may go without authenticating.
	Handshake = 5 * time.Second
	// LingerQuiet is the silence that the server waits for between shutting its side and
	// closing. Input that reaches a closed socket resets it, which can destroy replies on their way.
	LingerQuiet = 100 * time.Millisecond
	// LingerMost bounds that wait.
	LingerMost = 3 * time.Second
	// patrolInterval is the grain of the time-outs, and of the clock that traffic reads.
	patrolInterval = 250 * time.Millisecond
)

// Limits bound all connections together.
type Limits struct {
	Connections int
	Buffers     int64         // bytes
	Idle        time.Duration // 0 for none
	Password    bool          // clients start out unauthenticated
}

// Registry is the set of open connections.
type Registry struct {
	limits   Limits
	counters *tally.Counters
	log      *slog.Logger
	began    time.Time
	coarse   atomic.Int64 // time, as counted in patrols
	held     atomic.Int64

	mu      sync.Mutex
	clients map[int64]*Client
	lastID  int64
}

// NewRegistry returns an empty registry.
func NewRegistry(limits Limits, counters *tally.Counters, log *slog.Logger) *Registry {
	return &Registry{limits: limits, counters: counters, log: log, began: time.Now(), clients: map[int64]*Client{}}
}

func (r *Registry) now() time.Duration { return time.Since(r.began) }

// Limits returns the registry's limits.
func (r *Registry) Limits() Limits { return r.limits }

// Admit fills in c and adds it, unless there are as many connections as allowed.
func (r *Registry) Admit(c *Client, peer Peer) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.clients) >= r.limits.Connections {
		r.counters.Rejected.Add(1)
		return false
	}
	r.counters.Accepted.Add(1)
	r.lastID++
	c.ID, c.Peer, c.registry, c.born = r.lastID, peer, r, r.now()
	c.active.Store(r.coarse.Load())
	c.authenticated.Store(!r.limits.Password)
	r.clients[c.ID] = c
	return true
}

// Refuses reports whether there is no room for a connection that has come, and counts it if so.
func (r *Registry) Refuses() bool {
	full := r.Len() >= r.limits.Connections
	if full {
		r.counters.Rejected.Add(1)
	}
	return full
}

// Remove forgets a client whose connection has closed.
func (r *Registry) Remove(c *Client) {
	c.writeOff()
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.clients, c.ID)
}

// Len returns the number of open connections.
func (r *Registry) Len() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.clients)
}

// Held returns the bytes of buffers held for all clients.
func (r *Registry) Held() int64 { return r.held.Load() }

// All returns the clients, oldest first.
func (r *Registry) All() []*Client {
	r.mu.Lock()
	all := slices.Collect(maps.Values(r.clients))
	r.mu.Unlock()
	slices.SortFunc(all, func(a, b *Client) int { return cmp.Compare(a.ID, b.ID) })
	return all
}

func (r *Registry) shed() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for r.held.Load() > r.limits.Buffers {
		var worst *Client
		for _, c := range r.clients {
			if c.Held() > 0 && (worst == nil || c.Held() > worst.Held()) {
				worst = c
			}
		}
		if worst == nil {
			return
		}
		worst.Drop(tally.BufferBudget)
	}
}

// Patrol closes connections that are idle, or slow to authenticate, until ctx ends.
func (r *Registry) Patrol(ctx context.Context) {
	ticker := time.NewTicker(patrolInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			r.patrol()
		case <-ctx.Done():
			return
		}
	}
}

func (r *Registry) patrol() {
	// Count patrols and not seconds, so that a stall of the whole process, during
	// which clients could not be heard, does not count against them.
	now := r.coarse.Add(int64(patrolInterval))
	if r.limits.Idle == 0 && !r.limits.Password {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, c := range r.clients {
		// The client may have been heard just before the patrol after the one it noted.
		switch idle := time.Duration(now-c.active.Load()) - patrolInterval; {
		case !c.Authenticated() && idle > Handshake:
			c.Drop(tally.NoHandshake)
		case r.limits.Idle > 0 && idle > r.limits.Idle && !c.busy.Load():
			c.Drop(tally.Idle)
		}
	}
}
