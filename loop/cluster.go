package loop

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"

	"crabdb/loop/internal/cluster"
	"crabdb/loop/internal/command"
	"crabdb/loop/internal/tally"
	"crabdb/storage"
)

func (c Config) checkCluster() error {
	_, listed := c.Peers[c.NodeID]
	switch {
	case c.NodeID == "" && (c.RaftListen != "" || len(c.Peers) > 0 || c.RaftTLS):
		return errors.New("--raft-listen, --peers and --raft-tls need --node-id")
	case c.NodeID == "":
		return nil
	case len(c.Peers) > 0 && !listed:
		return fmt.Errorf("--peers must include this node, %.80q", c.NodeID)
	case c.RaftListen == "" || strings.HasPrefix(c.RaftListen, "unix:"):
		return errors.New("--node-id needs --raft-listen HOST:PORT")
	case c.Storage.Engine == storage.EngineMemory:
		return errors.New("a member of a cluster must keep its data on disk: use --engine aof or disk")
	case c.RaftTLS && c.TLSClientCA == "":
		return errors.New("--raft-tls needs --tls-client-ca, the authority of the members' certificates")
	case len(slices.Compact(slices.Sorted(maps.Values(c.Peers)))) < len(c.Peers):
		return errors.New("--peers gives two members one address")
	}
	err := cluster.CheckID(c.NodeID)
	for _, id := range slices.Sorted(maps.Keys(c.Peers)) {
		err = cmp.Or(err, cluster.CheckID(id), cluster.CheckAddr(c.Peers[id]))
	}
	if err != nil || c.RaftTLS {
		return err
	}
	return c.checkExposure(c.RaftListen)
}

func (s *server) openNode(options storage.Options) (err error) {
	c := s.config
	config := cluster.Config{ID: c.NodeID, Dir: c.Dir, Listener: s.ports.raft, Founders: c.Peers, Storage: options, Password: c.Password}
	if c.RaftTLS {
		config.TLS = s.ports.certs.Config
	}
	if s.node, err = cluster.Open(config); err == nil {
		s.store, s.data = s.node.Store(), s.node
	}
	return err
}

// Extract writes the data of a stopped member of a cluster to a new directory, which a
// single node can serve or a new cluster be founded from. It returns the number of keys.
// After an error that directory may hold a part of the data, and should be removed.
func Extract(memberDir, newDir string) (keys int, err error) {
	log := slog.New(slog.DiscardHandler)
	machine := func(store *storage.Store) cluster.Machine {
		return command.NewServer(command.Config{Store: store, Counters: new(tally.Counters), Log: log, MaxRequest: store.Options().MaxValue}).Machine()
	}
	err = cluster.Extract(memberDir, storage.Options{Engine: storage.EngineDisk, Logger: log}, machine, func(store *storage.Store) error {
		backup := store.Backup()
		defer backup.Close()
		keys = store.Stats().Keys
		return storage.Restore(newDir, backup.Next)
	})
	return keys, err
}
