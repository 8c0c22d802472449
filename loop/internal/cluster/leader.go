package cluster

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"crabdb/loop/internal/cluster/peer"
)

// errRefused marks the failures after which an entry is certainly not in any log.
var errRefused = errors.New("the leader did not take the entry")

// leader is a node's belief about who leads. It is zero if the node knows of nobody.
type leader struct {
	id   string
	term uint64
}

func (n *Node) leader() leader {
	if r := n.raft.Load(); r != nil {
		if _, id := r.LeaderWithID(); id != "" {
			return leader{string(id), r.CurrentTerm()}
		}
	}
	return leader{}
}

// deliver gets an entry to the leader, and returns once it is committed.
func (n *Node) deliver(ctx context.Context, l *link, to leader, e entry) error {
	if to.id == n.config.ID {
		_, err := n.append(ctx, e)
		return err
	}
	if err := l.connect(ctx, n.port, n.addressOf(to.id)); err != nil {
		n.log.Debug("could not reach the leader", "leader", to.id, "error", err)
		return errRefused
	}
	var taken bool
	if err := l.call(ctx, "Append", []byte(e), &taken); err != nil || taken {
		return err
	}
	return errRefused
}

func (n *Node) addressOf(id string) peer.Address {
	for _, member := range n.members() {
		if string(member.ID) == id {
			return peer.Address(member.Address)
		}
	}
	return peer.At(id, n.config.Founders[id])
}

func (n *Node) members() []raft.Server {
	if r := n.raft.Load(); r != nil {
		return r.GetConfiguration().Configuration().Servers
	}
	return nil
}

// fence is the number of each origin's latest entry in the term that this node leads.
type fence struct {
	mu     sync.Mutex
	term   uint64
	latest map[uint64]uint64
}

// append adds an entry to the log, as the leader, and returns its index once it is applied.
func (n *Node) append(ctx context.Context, e entry) (uint64, error) {
	future := n.admit(e)
	if future == nil {
		return 0, errRefused
	}
	switch err := await(ctx, future); {
	case errors.Is(err, raft.ErrNotLeader), errors.Is(err, raft.ErrEnqueueTimeout), errors.Is(err, raft.ErrLeadershipTransferInProgress):
		return 0, fmt.Errorf("%w: %w", errRefused, err)
	case err != nil:
		return 0, err
	}
	return future.Index(), nil
}

// admit returns nil for an entry that is meant for another term, or comes after its successor.
func (n *Node) admit(e entry) raft.ApplyFuture {
	r, f, id := n.raft.Load(), &n.fence, e.id()
	f.mu.Lock()
	defer f.mu.Unlock()
	if r == nil || r.State() != raft.Leader || r.CurrentTerm() != e.term() {
		return nil
	}
	if f.term != e.term() {
		f.term, f.latest = e.term(), map[uint64]uint64{}
	}
	if id.number <= f.latest[id.origin] {
		return nil
	}
	f.latest[id.origin] = id.number
	e.stamp(time.Now().UnixMilli())
	return r.Apply(e, silence)
}

// abdicate spares the others an election when the leader stops.
func (n *Node) abdicate() {
	if r := n.raft.Load(); r != nil && r.State() == raft.Leader {
		_ = n.transfer(r, n.Members(), "") // they hold one if it fails
	}
}

// keepHouse notes changes of leader. On the leader it also keeps the log's time
// going while there are no requests, so that expired keys are freed.
func (n *Node) keepHouse() {
	const interval, tick = 50 * time.Millisecond, time.Second
	var known leader
	var ticked time.Time
	n.every(interval, func(*raft.Raft) {
		now := n.leader()
		switch {
		case now == known:
		case now.id == "":
			n.proposer.leaderless.Store(time.Now().UnixNano())
			n.proposer.proven.Store(nil)
			n.log.Warn("lost the leader", "leader", known.id, "term", known.term)
		default:
			n.proposer.leaderless.Store(0)
			n.log.Info("the cluster has a leader", "leader", now.id, "term", now.term)
		}
		if now.id != "" && !n.proposer.isProven(now) {
			n.proposer.rouse()
		}
		known = now
		if now.id == n.config.ID && time.Since(ticked) > tick {
			ticked = time.Now()
			if ticked.Sub(time.UnixMilli(n.state.millis.Load())) > tick && n.state.store.Stats().Expiring > 0 {
				n.tasks.Go(func() { _ = n.Sync() }) // the next tick tries again
			}
		}
	})
}
