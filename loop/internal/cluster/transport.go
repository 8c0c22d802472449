package cluster

import (
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"
)

const (
	// entriesPerMessage bounds what Raft holds in memory for one follower.
	entriesPerMessage = 16
	// messageBytes bounds a message of several entries, which must cross within messageTime.
	messageBytes = entriesPerMessage * entryBytes
	messageTime  = 10 * time.Second
	// redial is how often the leader tries a member that is away.
	redial = 100 * time.Millisecond
)

// transport is Raft's own, with guards on what leaves, here, and on what arrives, in inbox.go.
type transport struct {
	*raft.NetworkTransport
	node  *Node
	inbox chan raft.RPC
}

func newTransport(n *Node, logger hclog.Logger) *transport {
	// With more in flight, a refused message can leave Raft's pipeline blocked for good.
	config := raft.NetworkTransportConfig{Stream: n.port, Logger: logger, MaxPool: 3, MaxRPCsInFlight: 1, Timeout: messageTime}
	return &transport{raft.NewNetworkTransportWithConfig(&config), n, make(chan raft.RPC, 1)}
}

// AppendEntries implements [raft.Transport]. Raft goes on from the last entry left in the request.
func (t *transport) AppendEntries(id raft.ServerID, to raft.ServerAddress, request *raft.AppendEntriesRequest, response *raft.AppendEntriesResponse) error {
	request.Entries = firstMessage(request.Entries)
	for _, next := range request.Entries {
		if next.Type != raft.LogCommand {
			continue
		}
		if err := entry(next.Data).check(); err != nil { // which would stop the follower too
			err = t.node.dir.damaged(fmt.Errorf("entry %d: %w", next.Index, err))
			t.node.end(err)
			return err
		}
	}
	err := t.NetworkTransport.AppendEntries(id, to, request, response)
	if isHeartbeat := request.PrevLogEntry == 0 && len(request.Entries) == 0; err != nil && !isHeartbeat {
		t.awaitReturn(to, request.Term)
	}
	return err
}

func firstMessage(entries []*raft.Log) []*raft.Log {
	var size int
	for i, next := range entries {
		size += len(next.Data)
		if size > messageBytes && i > 0 {
			return entries[:i]
		}
	}
	return entries
}

// InstallSnapshot implements [raft.Transport].
func (t *transport) InstallSnapshot(id raft.ServerID, to raft.ServerAddress, request *raft.InstallSnapshotRequest, response *raft.InstallSnapshotResponse, data io.Reader) error {
	err := t.NetworkTransport.InstallSnapshot(id, to, request, response, data)
	if err != nil {
		t.awaitReturn(to, request.Term)
	}
	return err
}

// awaitReturn makes a member's whole absence count as one failure. Raft doubles its pause
// with each, up to ten seconds, for which the member would be back and yet of no use.
func (t *transport) awaitReturn(to raft.ServerAddress, term uint64) {
	n, isWanted := t.node, func(s raft.Server) bool { return s.Address == to }
	for n.leader() == (leader{n.config.ID, term}) && slices.ContainsFunc(n.members(), isWanted) && n.pause(redial) {
		if conn, err := n.port.Dial(to, 0); err == nil {
			_ = conn.Close() // nothing was sent
			return
		}
	}
}

// RequestPreVote implements [raft.WithPreVote].
func (t *transport) RequestPreVote(id raft.ServerID, to raft.ServerAddress, request *raft.RequestPreVoteRequest, response *raft.RequestPreVoteResponse) error {
	if !t.node.votes.Load() {
		return errAbstains
	}
	return t.NetworkTransport.RequestPreVote(id, to, request, response)
}

// RequestVote implements [raft.Transport].
func (t *transport) RequestVote(id raft.ServerID, to raft.ServerAddress, request *raft.RequestVoteRequest, response *raft.RequestVoteResponse) error {
	if !t.node.votes.Load() {
		return errAbstains
	}
	return t.NetworkTransport.RequestVote(id, to, request, response)
}
