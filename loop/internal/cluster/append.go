package cluster

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/hashicorp/raft"
)

// errRefused marks the failures after which an entry is certainly not in any log.
var errRefused = errors.New("the leader did not take the entry")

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
