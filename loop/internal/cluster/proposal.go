package cluster

import (
	"errors"
	"fmt"
	"sync"
	"time"
)

// The ways in which a request can fail for want of a leader or a majority.
var (
	ErrNotApplied = errors.New("the cluster has no leader or no majority within this node's reach; the request had no effect")
	ErrUnknown    = errors.New("the cluster did not confirm the write in time; it may or may not take effect")
	errLoading    = fmt.Errorf("this node is loading a snapshot, or %w", ErrNotApplied)
)

// slowestCopy, in bytes a second, earns a large write more patience.
const slowestCopy = 4 << 20

// proposal is one connection's writes, or with none, its wish to read.
type proposal struct {
	writes []byte
	own    func() error
	done   chan struct{}

	mu    sync.Mutex
	stage stage
	err   error // once over
}

type stage uint8

const (
	queued   stage = iota // in no entry that could be applied
	sent                  // in one that could
	applying              // so its owner must wait, however long that takes
	over
)

// Write replicates writes. When their turn comes, this node calls own in place of
// [Machine.Apply]. That has happened, and a majority has them on disk, if Write returns
// nil. Its errors are [ErrNotApplied] and [ErrUnknown], and own is not called after them.
//
// Writes whose outcome is unknown take effect, if at all, before any later ones from this node.
func (n *Node) Write(writes []byte, own func() error) error {
	p := &proposal{writes: writes, own: own, done: make(chan struct{})}
	timeout := time.NewTimer(patience + time.Duration(len(writes))*time.Second/slowestCopy)
	defer timeout.Stop()
	if !n.proposer.add(p) {
		return ErrNotApplied
	}
	select {
	case <-p.done:
		return p.err
	case <-timeout.C:
	case <-n.life.Done():
	}
	p.giveUp()
	<-p.done
	return p.err
}

// Sync returns once the store holds every write that any node had acknowledged when it was called.
func (n *Node) Sync() error { return n.Write(nil, nil) }

// BeginRead keeps snapshots from replacing the store until [Node.EndRead].
func (n *Node) BeginRead() error {
	if !n.state.whole.TryRLock() {
		return errLoading
	}
	return nil
}

// EndRead follows a [Node.BeginRead] that succeeded.
func (n *Node) EndRead() { n.state.whole.RUnlock() }

// Loads counts the snapshots loaded, each of which may skip any number of writes.
func (n *Node) Loads() uint64 { return n.state.loads.Load() }

// move reports whether the proposal was at one stage, and so is now at the other.
func (p *proposal) move(from, to stage) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.stage != from {
		return false
	}
	p.stage = to
	return true
}

func (p *proposal) isOver() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.stage == over
}

// giveUp ends a proposal, unless it is being applied.
func (p *proposal) giveUp() {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.stage == sent && p.writes != nil:
		p.end(ErrUnknown)
	case p.stage == sent || p.stage == queued:
		p.end(ErrNotApplied)
	default:
		return
	}
	p.stage = over
}

// end is for whoever moves the proposal to over.
func (p *proposal) end(err error) {
	p.err = err
	close(p.done)
}
