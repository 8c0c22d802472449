package cluster

import (
	"context"

	"github.com/hashicorp/raft"

	"crabdb/loop/internal/cluster/peer"
)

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
