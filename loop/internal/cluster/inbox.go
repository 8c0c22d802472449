package cluster

import (
	"io"

	"github.com/hashicorp/raft"
)

// Consumer implements [raft.Transport].
func (t *transport) Consumer() <-chan raft.RPC { return t.inbox }

// SetHeartbeatHandler implements [raft.Transport], and sets Raft's handler aside. That one
// would change the term behind the back of Raft's main loop, so that a leader which is being
// deposed could write an entry under its successor's term, and keep it in place of the real one.
func (t *transport) SetHeartbeatHandler(func(raft.RPC)) {
	t.NetworkTransport.SetHeartbeatHandler(t.hearHeartbeat)
}

// hearHeartbeat answers the known leader at once, since the main loop may be waiting for the disk.
func (t *transport) hearHeartbeat(rpc raft.RPC) {
	beat := rpc.Command.(*raft.AppendEntriesRequest)
	if t.node.leader() != (leader{string(beat.ID), beat.Term}) {
		t.pass(rpc)
		return
	}
	rpc.Respond(&raft.AppendEntriesResponse{Term: beat.Term, Success: true}, nil)
	select {
	case t.inbox <- raft.RPC{Command: beat, RespChan: make(chan raft.RPCResponse, 1)}:
	default: // another follows soon
	}
}

// screen hands Raft the other messages, one at a time, so that each is judged by the outcome of the last.
func (t *transport) screen(r *raft.Raft) {
	for {
		select {
		case rpc := <-t.NetworkTransport.Consumer():
			t.judge(r, rpc)
		case <-t.node.life.Done():
			return
		}
	}
}

func (t *transport) judge(r *raft.Raft, rpc raft.RPC) {
	committed := r.AppliedIndex() // unlike CommitIndex, it counts a snapshot
	switch request := rpc.Command.(type) {
	case *raft.RequestPreVoteRequest, *raft.RequestVoteRequest:
		if !t.node.votes.Load() {
			rpc.Respond(nil, errAbstains)
			return
		}
	case *raft.AppendEntriesRequest:
		// Raft would commit up to the end of its log, though only this much is known to be the leader's.
		request.LeaderCommitIndex = min(request.LeaderCommitIndex, request.PrevLogEntry+uint64(len(request.Entries)))
		skipCommitted(request, committed)
	case *raft.InstallSnapshotRequest:
		// Raft would load it, and so take the store back to before what reads have waited for.
		if request.LastLogIndex <= committed {
			_, err := io.Copy(io.Discard, rpc.Reader)
			rpc.Respond(&raft.InstallSnapshotResponse{Term: r.CurrentTerm(), Success: true}, err)
			return
		}
	}
	t.pass(rpc)
}

// skipCommitted takes out of a request what is committed here, and so agrees with every leader
// that Raft would heed. Raft would look for it in the log, and refuse the request for ever if a
// snapshot has taken its place.
func skipCommitted(request *raft.AppendEntriesRequest, committed uint64) {
	if request.PrevLogEntry <= committed {
		request.Entries = request.Entries[min(committed-request.PrevLogEntry, uint64(len(request.Entries))):]
		request.PrevLogEntry, request.PrevLogTerm = 0, 0
	}
}

// pass returns once Raft has answered.
func (t *transport) pass(rpc raft.RPC) {
	sender, answer := rpc.RespChan, make(chan raft.RPCResponse, 1)
	rpc.RespChan = answer
	select {
	case t.inbox <- rpc:
	case <-t.node.life.Done():
	}
	select {
	case response := <-answer:
		sender <- response // it has room
	case <-t.node.life.Done():
	}
}
