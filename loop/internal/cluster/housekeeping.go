package cluster

import (
	"time"

	"github.com/hashicorp/raft"
)

// keepHouse follows the changes of leader, and on the leader keeps the log's time going.
func (n *Node) keepHouse() {
	const interval = 50 * time.Millisecond
	var known leader
	var ticked time.Time
	n.every(interval, func(*raft.Raft) {
		now := n.leader()
		if now != known {
			n.noteLeader(known, now)
			known = now
		}
		if now.id != "" && !n.proposer.isProven(now) {
			n.proposer.rouse()
		}
		if now.id == n.config.ID && time.Since(ticked) > clockTick {
			ticked = time.Now()
			n.advanceClock()
		}
	})
}

func (n *Node) noteLeader(before, now leader) {
	if now.id == "" {
		n.proposer.leaderless.Store(time.Now().UnixNano())
		n.proposer.proven.Store(nil)
		n.log.Warn("lost the leader", "leader", before.id, "term", before.term)
	} else {
		n.proposer.leaderless.Store(0)
		n.log.Info("the cluster has a leader", "leader", now.id, "term", now.term)
	}
}

// clockTick is how far the log's time may fall behind while there are keys to expire.
const clockTick = time.Second

// advanceClock appends an empty entry if no request has lately, so that expired keys are freed.
func (n *Node) advanceClock() {
	if time.Since(time.UnixMilli(n.state.millis.Load())) > clockTick && n.state.store.Stats().Expiring > 0 {
		n.tasks.Go(func() { _ = n.Sync() }) // the next tick tries again
	}
}
