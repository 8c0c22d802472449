package cluster

import (
	"errors"
	"time"

	"github.com/hashicorp/raft"
)

const (
	// A snapshot is due once the log has grown by as much as the last one took, and by this much.
	leastGrowth = 64 << 20
	// entryOverhead is about what an entry takes beyond its own bytes.
	entryOverhead = 256
	// keptLog stays behind a snapshot, so that a follower that lags a little needs none.
	keptLog = leastGrowth / 4
)

// boundLog keeps the log from growing without end.
func (n *Node) boundLog() {
	n.every(time.Second, func(r *raft.Raft) {
		entries := n.state.logged.entries.Load()
		growth := n.state.logged.bytes.Load() + entries*entryOverhead
		var err error
		if n.compactSoon.Swap(false) {
			err = n.Compact()
		} else if growth >= leastGrowth && growth >= n.dir.snapshotSize() {
			err = n.trim(r, uint64(keptLog*entries/growth))
		}
		if err != nil && n.life.Err() == nil {
			n.log.Error("could not take a snapshot", "error", err)
			n.pause(10 * time.Second)
		}
	})
}

// Compact takes a snapshot on this node, and drops all but the end of its log.
func (n *Node) Compact() error {
	if r := n.raft.Load(); r != nil {
		return n.trim(r, entriesPerMessage)
	}
	return nil
}

// CompactSoon makes a snapshot due.
func (n *Node) CompactSoon() { n.compactSoon.Store(true) }

func (n *Node) trim(r *raft.Raft, keptEntries uint64) error {
	n.trimming.Lock()
	defer n.trimming.Unlock()
	logged := &n.state.logged
	entries, bytes := logged.entries.Load(), logged.bytes.Load()
	config := r.ReloadableConfig()
	config.TrailingLogs = keptEntries
	err := r.ReloadConfig(config)
	if err == nil {
		err = await(n.life, r.Snapshot())
	}
	if err != nil && !errors.Is(err, raft.ErrNothingNewToSnapshot) {
		return err
	}
	logged.entries.Add(-entries)
	logged.bytes.Add(-bytes)
	n.snapshots.Add(1)
	return nil
}
