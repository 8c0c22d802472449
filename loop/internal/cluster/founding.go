package cluster

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/hashicorp/raft"

	"crabdb/loop/internal/cluster/peer"
	"crabdb/storage"
)

// A cluster is founded by one node, and only once it has heard from all the first
// members that none of them is in one. Else two nodes that had lost their disks could
// found a second cluster, or two empty ones outvote the one that has the data.
//
// The founder writes a snapshot of its data, or of none, at index 1. The others start
// empty, and get that from the leader as any new member would.

// openSeed opens the data of a single node, if that is what the directory holds.
func (n *Node) openSeed() error {
	if _, _, err := n.dir.member(); err == nil {
		return nil
	}
	if began, err := n.dir.dropUnusedSnapshot(); began || err != nil {
		return err
	}
	entries, err := os.ReadDir(n.config.Dir)
	if err != nil || !slices.ContainsFunc(entries, func(e os.DirEntry) bool { return !e.IsDir() }) {
		return err
	}
	if n.seed, err = storage.Open(n.config.Dir, n.config.Storage); err != nil {
		return err
	}
	n.seeded = n.seed.Stats().Keys > 0
	if n.seeded && len(n.config.Founders) == 0 {
		return n.errHiddenData()
	}
	return nil
}

// dropUnusedSnapshot undoes a founding that a crash cut short of the marker. Nobody has
// heard of it, and the directory may since have been served, and changed, as a single node's.
func (d *directory) dropUnusedSnapshot() (raftBegan bool, err error) {
	raftBegan, err = raft.HasExistingState(d.log, d.log, raft.NewDiscardSnapshotStore())
	if latest := d.latestSnapshot(); latest != nil && err == nil && !raftBegan {
		err = errors.Join(os.RemoveAll(d.within("snapshots", latest.ID)), syncPath(d.within("snapshots")))
	}
	return raftBegan, err
}

func (n *Node) errHiddenData() error {
	return fmt.Errorf("%s holds a single node's data, which joining a cluster would hide; use an empty directory, or found a new cluster from it with --peers", filepath.Clean(n.config.Dir))
}

func (n *Node) closeSeed() error {
	seed := n.seed
	n.seed = nil
	if seed == nil {
		return nil
	}
	return seed.Close()
}

// found waits until it is clear who founds the cluster, and starts Raft.
func (n *Node) found() {
	var members []Member
	for _, id := range slices.Sorted(maps.Keys(n.config.Founders)) {
		members = append(members, Member{ID: id, Addr: n.config.Founders[id]})
	}
	for pause := 5 * glance; ; pause = min(2*pause, 500*time.Millisecond) {
		asked := slices.Clone(members)
		n.survey(asked)
		founder, exists, err := n.chooseFounder(asked)
		if founder == n.config.ID && n.callWitnesses(members) {
			exists, err = true, n.writeFirstSnapshot(members)
		}
		if err == nil && exists {
			if err = n.startRaft(); err == nil {
				return
			}
		}
		if err != nil {
			n.end(err)
		}
		if !n.pause(pause) {
			return
		}
	}
}

// chooseFounder returns the member that has data, or else the first. It returns nobody
// if not all have answered, or if one says that the cluster exists.
func (n *Node) chooseFounder(members []Member) (founder string, exists bool, err error) {
	if slices.ContainsFunc(members, func(m Member) bool { return m.Err == nil && m.Status.Cluster != 0 }) {
		if n.seeded {
			return "", false, n.errHiddenData()
		}
		return "", true, nil
	}
	complete := true
	for _, m := range members {
		switch {
		case m.Err != nil:
			complete = false
			n.log.Info("waiting for all the first members", "member", m.ID, "error", m.Err)
		case !maps.Equal(m.Status.Founders, n.config.Founders):
			return "", false, fmt.Errorf("--peers differs between this node and %s; the first members must all be given the same", m.ID)
		case m.Status.Seeded && founder != "":
			return "", false, fmt.Errorf("both %s and %s have data from before the cluster; keep it on one, and empty the other's directory", founder, m.ID)
		case m.Status.Seeded:
			founder = m.ID
		}
	}
	switch {
	case !complete:
		founder = ""
	case founder == "":
		founder = members[0].ID
	}
	return founder, false, nil
}

// callWitnesses gives the other first members their votes, without which the founder could
// not be elected. It reports whether all have answered.
func (n *Node) callWitnesses(members []Member) bool {
	ctx, cancel := context.WithTimeout(n.life, patience)
	defer cancel()
	for _, m := range members {
		if m.ID != n.config.ID && n.ask(ctx, peer.At(m.ID, m.Addr), "Witness", true, new(bool)) != nil {
			return false
		}
	}
	return true
}

func (n *Node) writeFirstSnapshot(members []Member) error {
	if err := n.earnVote(); err != nil {
		return err
	}
	var first raft.Configuration
	for _, m := range members {
		first.Servers = append(first.Servers, raft.Server{ID: raft.ServerID(m.ID), Address: raft.ServerAddress(peer.At(m.ID, m.Addr))})
	}
	_, encoder := raft.NewInmemTransport("") // for a field that only older versions of Raft read
	sink, err := n.dir.snapshots.Create(raft.SnapshotVersionMax, 1, 1, first, 1, encoder)
	if err != nil {
		return err
	}
	// The cluster's number stays out of the real state until Raft loads it, since peers take it for the founding.
	origin, store := &state{machine: n.state.machine}, n.state.store
	origin.cluster.Store(rand.Uint64() | 1)
	origin.applied.Store(1)
	if n.seeded {
		store = n.seed
		n.log.Info("founding the cluster from this directory's data; its files are left as they are, and will not be read again", "keys", store.Stats().Keys)
	}
	if err := (snapshot{state: origin}).save(sink, store); err != nil {
		return errors.Join(err, sink.Cancel())
	}
	return sink.Close()
}
