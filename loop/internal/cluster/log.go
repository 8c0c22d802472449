package cluster

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/hashicorp/raft"
)

// strictLog stops the node at the first write that fails. Raft would try again, but
// after a failed sync there is no telling what a later one vouches for.
type strictLog struct {
	raft.LogStore
	node *Node
}

// StoreLogs implements [raft.LogStore].
func (l strictLog) StoreLogs(logs []*raft.Log) error {
	return l.write(func() error { return l.LogStore.StoreLogs(logs) })
}

// DeleteRange implements [raft.LogStore].
func (l strictLog) DeleteRange(first, last uint64) error {
	return l.write(func() error { return l.LogStore.DeleteRange(first, last) })
}

func (l strictLog) write(change func() error) error {
	err := context.Cause(l.node.life)
	if err == nil {
		if err = change(); err != nil {
			l.node.end(fmt.Errorf("writing the Raft log in %s: %w", l.node.dir.within(), err))
		}
	}
	return err
}

// loggedState is the state machine of a node that has a log.
type loggedState struct {
	*state
	dir *directory
	log raft.LogStore
}

// Restore implements [raft.FSM]. It also drops the entries that the snapshot has overtaken.
// Raft would keep the last few, which may never have been committed, and send them on as leader.
func (s loggedState) Restore(saved io.ReadCloser) error {
	if err := s.state.Restore(saved); err != nil {
		return err
	}
	latest := s.dir.latestSnapshot()
	if latest == nil {
		return errors.New("the snapshot has vanished")
	}
	var last raft.Log
	if err := s.log.GetLog(latest.Index, &last); err == nil && last.Term == latest.Term {
		return nil
	}
	return s.log.DeleteRange(0, latest.Index)
}
