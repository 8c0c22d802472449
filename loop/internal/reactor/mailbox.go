package reactor

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/panjf2000/gnet/v2"
)

// rounds is how often a loop empties its mailbox before it polls again. gnet polls only
// once it has no task left, so work that keeps leading to more would starve all input.
const rounds = 3

// work is something for a loop to do.
type work interface{ Run() }

// task is a function to post.
type task func()

func (t task) Run() { t() }

// mailbox passes work to a loop, which runs it in the order posted.
type mailbox struct {
	log   *slog.Logger
	later *time.Timer
	taken []work // the loop's own

	mu      sync.Mutex
	waiting []work
	rung    bool // the loop will look again without being told

	ringing sync.RWMutex
	poller  gnet.EventLoop // nil once sealed
}

func newMailbox(poller gnet.EventLoop, log *slog.Logger) *mailbox {
	m := &mailbox{log: log, poller: poller, rung: true}
	m.later = time.AfterFunc(0, m.ring)
	return m
}

// post has the loop run w, once it has read from the connections that are ready.
func (m *mailbox) post(w work) {
	m.mu.Lock()
	rung := m.rung
	m.waiting, m.rung = append(m.waiting, w), true
	m.mu.Unlock()
	if !rung {
		m.ring()
	}
}

func (m *mailbox) ring() {
	m.ringing.RLock()
	defer m.ringing.RUnlock()
	if m.poller == nil {
		return
	}
	if err := m.poller.Execute(context.Background(), m); err != nil {
		m.log.Error("could not wake an event loop", "error", err)
	}
}

// Run is for gnet to call, on the loop.
func (m *mailbox) Run(context.Context) error {
	for round := 0; m.pending(); round++ {
		if round == rounds {
			m.later.Reset(0) // a ring from here would be answered before the next poll
			break
		}
		m.mu.Lock()
		m.taken, m.waiting = m.waiting, m.taken[:0]
		m.mu.Unlock()
		for _, w := range m.taken {
			w.Run()
		}
		clear(m.taken)
	}
	return nil
}

// pending reports whether there is work. If not, the next post rings.
func (m *mailbox) pending() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.rung = len(m.waiting) > 0
	return m.rung
}

// seal makes later posts do nothing, since gnet would write to a closed descriptor.
func (m *mailbox) seal() {
	m.ringing.Lock()
	defer m.ringing.Unlock()
	m.poller = nil
}
