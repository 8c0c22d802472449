package cluster

import (
	"errors"
	"fmt"

	raftboltdb "github.com/hashicorp/raft-boltdb/v2"
)

// Raft trusts a voter to remember what it has acknowledged. One whose disk was replaced
// does not, and could help to elect a node that lacks a committed write. So a directory
// takes part in elections only once it has witnessed the founding, or has caught up.

var errAbstains = errors.New("the node has a new directory, and stays out of elections until it has caught up with a leader")

// voteKey is kept beside Raft's own term and vote.
var voteKey = []byte("MayVote")

func (n *Node) recallVote() error {
	switch _, err := n.dir.log.GetUint64(voteKey); {
	case err == nil:
		n.votes.Store(true)
	case !errors.Is(err, raftboltdb.ErrKeyNotFound):
		return n.dir.damaged(err)
	}
	return nil
}

func (n *Node) earnVote() error {
	if n.votes.Load() {
		return nil
	}
	if err := n.dir.log.SetUint64(voteKey, 1); err != nil {
		return fmt.Errorf("writing to %s: %w", n.dir.within(), err)
	}
	n.votes.Store(true)
	return nil
}
