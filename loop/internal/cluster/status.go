package cluster

import (
	"context"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"crabdb/loop/internal/cluster/peer"
)

// Status is what a node says of itself.
type Status struct {
	ID     string
	Role   string // leader, follower or candidate; or waiting, until it is in a cluster
	Leader string // or ""
	Term   uint64
	// Committed is the highest index that the node knows to be committed, and Applied the highest that its store reflects.
	Committed, Applied uint64
	Members            int
	DiskBytes          int64
	Snapshots          int64 // taken since the start

	Cluster  uint64 // or 0
	Founders map[string]string
	Seeded   bool // it has data from before the cluster
	Abstains bool // its directory is new, and has yet to catch up
}

// Lag returns the number of entries that are committed, and not yet in the node's store.
func (s Status) Lag() uint64 { return s.Committed - s.Applied }

// Status describes this node.
func (n *Node) Status() Status {
	s := Status{
		ID: n.config.ID, Role: "waiting", Leader: n.leader().id, Applied: n.state.applied.Load(), Members: len(n.members()),
		DiskBytes: n.dir.logSize() + n.dir.snapshotSize(), Snapshots: n.snapshots.Load(),
		Cluster: n.state.cluster.Load(), Founders: n.config.Founders, Seeded: n.seeded, Abstains: !n.votes.Load(),
	}
	if r := n.raft.Load(); r != nil {
		s.Term, s.Committed = r.CurrentTerm(), r.CommitIndex()
		if s.Cluster != 0 {
			s.Role = strings.ToLower(r.State().String())
		}
		s.Applied = n.passOverOwn(s.Applied, s.Committed)
	}
	s.Committed = max(s.Committed, s.Applied)
	return s
}

// passOverOwn counts as applied the entries that Raft keeps to itself, which come a few at a time.
func (n *Node) passOverOwn(applied, committed uint64) uint64 {
	if !n.state.mu.TryLock() { // it is busy with the next entry, which may be a long one to read
		return applied
	}
	n.state.mu.Unlock()
	for range entriesPerMessage {
		var next raft.Log
		if applied >= committed || n.dir.log.GetLog(applied+1, &next) != nil || next.Type == raft.LogCommand {
			break
		}
		applied++
	}
	return applied
}

// Ready says why the node would not take a request.
func (n *Node) Ready() error {
	switch leader := n.leader(); {
	case leader.id == "":
		return errors.New("the cluster has no leader within reach")
	case n.isLoading():
		return errors.New("loading a snapshot")
	case !n.proposer.isProven(leader):
		return errors.New("catching up with the leader")
	}
	return nil
}

func (n *Node) isLoading() bool {
	if n.state.cluster.Load() == 0 || n.BeginRead() != nil {
		return true
	}
	n.EndRead()
	return false
}

// Member is a node as the cluster lists it.
type Member struct {
	ID, Addr string
	Voter    bool
	Status   Status
	Err      error // why there is no Status
}

// canVote reports whether the member would count in an election now.
func (m Member) canVote() bool { return m.Voter && m.Err == nil && !m.Status.Abstains }

// Members asks every member for its status.
func (n *Node) Members() []Member {
	var members []Member
	for _, server := range n.members() {
		id, addr := peer.Address(server.Address).Split()
		members = append(members, Member{ID: id, Addr: addr, Voter: server.Suffrage == raft.Voter})
	}
	if members == nil {
		members = []Member{{ID: n.config.ID, Addr: n.config.Listener.Addr().String()}}
	}
	n.survey(members)
	return members
}

// survey fills in the members' status.
func (n *Node) survey(members []Member) {
	ctx, cancel := context.WithTimeout(n.life, time.Second)
	defer cancel()
	var asking sync.WaitGroup
	for i := range members {
		if m := &members[i]; m.ID == n.config.ID {
			m.Status = n.Status()
		} else {
			asking.Go(func() { m.Err = n.ask(ctx, peer.At(m.ID, m.Addr), "Describe", true, &m.Status) })
		}
	}
	asking.Wait()
}
