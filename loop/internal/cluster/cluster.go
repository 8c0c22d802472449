// Package cluster replicates a store with hashicorp/raft.
//
// Every node runs its own clients' requests. It gathers their writes into one entry,
// has the leader append that to the log, and answers them when the entry reaches its
// own state machine, as it reaches every other node's. For a read it does the same
// with no writes, and then reads its own store. So every answer rests on an entry
// that a majority took after the request came, and none on a clock or a lease.
//
// The leader stamps each entry with the time, which is the only clock that the store sees.
//
// Raft's log and snapshot are the durable data. The store is derived from them at each start.
package cluster

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"

	"crabdb/loop/internal/cluster/peer"
	"crabdb/storage"
)

const (
	// silence is how long a follower goes without the leader before it stands for
	// election. Raft waits up to three times that, at random.
	silence = 400 * time.Millisecond
	// patience is how long a request waits for a leader and a majority.
	patience = 4 * time.Second
)

// Config describes a node.
type Config struct {
	ID       string
	Dir      string
	Listener net.Listener
	// Founders are the first members, as ID to HOST:PORT. Only a node that has never
	// been a member looks at them. If there are none, it waits to be added.
	Founders map[string]string
	Storage  storage.Options // with a Logger
	Password string
	TLS      func() *tls.Config // or nil
}

// Machine runs the writes of the log, and may keep state of its own beside the store.
// Given the same writes, it must do the same on every node.
type Machine interface {
	// Apply fails only if this node cannot do what the others do.
	Apply(writes []byte) error
	// Settle follows the writes of each entry.
	Settle() error
	Save() []byte
	Load(saved []byte) error
}

// Node is this process's member of a cluster.
type Node struct {
	config Config
	log    *slog.Logger
	dir    *directory
	port   *peer.Port
	state  *state
	// raft is nil until the node has founded a cluster, found one, or begun waiting to be added.
	raft     atomic.Pointer[raft.Raft]
	seed     *storage.Store // data from before the cluster, until that is founded; or nil
	seeded   bool
	votes    atomic.Bool // see vote.go
	proposer proposer
	fence    fence

	trimming    sync.Mutex
	compactSoon atomic.Bool
	snapshots   atomic.Int64 // taken by this process

	life  context.Context
	end   context.CancelCauseFunc
	tasks sync.WaitGroup
}

var errStopping = errors.New("the node is stopping")

// Open opens a node's directory, with an empty store. The node must be closed.
func Open(config Config) (_ *Node, err error) {
	n := &Node{config: config, log: config.Storage.Logger}
	n.life, n.end = context.WithCancelCause(context.Background())
	if n.dir, err = openDirectory(config.Dir, n.log); err != nil {
		return nil, err
	}
	if n.state, err = newState(n.dir, config.Storage); err != nil {
		return nil, errors.Join(err, n.dir.close())
	}
	n.state.halt, n.state.own = n.end, &n.proposer
	n.proposer.init(n)
	maxValue := n.state.store.Options().MaxValue
	n.port = peer.NewPort(config.Listener, peer.Identity{
		ID: config.ID, Password: config.Password, MaxValue: maxValue, Cluster: n.state.cluster.Load, TLS: config.TLS,
	}, n.log)
	if err = cmp.Or(n.dir.checkMember(config.ID, maxValue), n.recallVote()); err == nil {
		err = n.openSeed()
	}
	if err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

// Start recovers the store from the latest snapshot, and joins the cluster in the background.
func (n *Node) Start(machine Machine) error {
	n.state.machine = machine
	known, err := raft.HasExistingState(n.dir.log, n.dir.log, n.dir.snapshots)
	switch {
	case err != nil:
	case known || len(n.config.Founders) == 0:
		err = n.startRaft()
	default:
		n.tasks.Go(n.found)
	}
	if err != nil {
		return err
	}
	n.tasks.Go(func() { n.port.Serve(n.serveControl) })
	n.tasks.Go(n.proposer.run)
	n.tasks.Go(n.keepHouse)
	n.tasks.Go(n.boundLog)
	return nil
}

func (n *Node) startRaft() error {
	if err := errors.Join(n.closeSeed(), n.dir.markMember(n.config.ID, n.state.store.Options().MaxValue)); err != nil {
		return err
	}
	logger := raftLogger(n.life, n.log)
	config := raft.DefaultConfig()
	config.LocalID, config.Logger, config.NoLegacyTelemetry = raft.ServerID(n.config.ID), logger, true
	config.HeartbeatTimeout, config.ElectionTimeout, config.LeaderLeaseTimeout = silence, silence, silence
	config.MaxAppendEntries, config.BatchApplyCh, config.ShutdownOnRemove = entriesPerMessage, true, false
	config.SnapshotThreshold = ^uint64(0) // boundLog decides, by bytes
	transport, log := newTransport(n, logger), strictLog{n.dir.log, n}
	r, err := raft.NewRaft(config, loggedState{n.state, n.dir, log}, log, n.dir.log, n.dir.snapshots, transport)
	if err != nil {
		_ = transport.Close() // never fails
		return n.dir.damaged(cmp.Or(context.Cause(n.life), err))
	}
	n.raft.Store(r)
	n.tasks.Go(func() { transport.screen(r) })
	return nil
}

// Store returns the replicated store, which only the [Machine] may write.
func (n *Node) Store() *storage.Store { return n.state.store }

// Failed is closed once the node cannot go on, after which [Node.Close] says why.
func (n *Node) Failed() <-chan struct{} { return n.life.Done() }

// Close hands over the leadership, fails the requests under way, and closes the store and the directory.
func (n *Node) Close() error {
	n.abdicate()
	n.end(errStopping)
	err := n.state.store.Close()
	_ = n.port.Close() // never fails
	n.stopRaft()
	n.tasks.Wait()
	n.stopRaft() // if it was just starting
	if cause := context.Cause(n.life); !errors.Is(cause, errStopping) {
		err = cause
	}
	return errors.Join(err, n.closeSeed(), n.dir.close())
}

func (n *Node) stopRaft() {
	if r := n.raft.Load(); r != nil {
		_ = r.Shutdown().Error() // always nil
	}
}

// every runs a chore at intervals, once Raft has started, until the node stops.
func (n *Node) every(interval time.Duration, chore func(*raft.Raft)) {
	for n.pause(interval) {
		if r := n.raft.Load(); r != nil {
			chore(r)
		}
	}
}

// pause reports whether the node is still running after d.
func (n *Node) pause(d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-n.life.Done():
		return false
	}
}

// await returns a future's outcome. Raft leaves some unanswered when it stops.
func await(ctx context.Context, future raft.Future) error {
	outcome := make(chan error, 1)
	go func() { outcome <- future.Error() }()
	select {
	case err := <-outcome:
		return err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
