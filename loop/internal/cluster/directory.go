package cluster

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"
	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"crabdb/storage"
)

// A member's data directory holds:
//
//	MEMBER           says whose it is, and makes package storage refuse it
//	raft/log.db      Raft's log, term and vote
//	raft/snapshots/  the latest snapshot
//	raft/values/     the disk engine's files, made afresh at each start
const (
	memberFile   = "MEMBER"
	memberFormat = "crabdb member, format %d\nnode-id %s\nmax-request %d\n"
	formatNumber = 1
)

type directory struct {
	path      string
	log       *raftboltdb.BoltStore // which also locks the directory
	snapshots *raft.FileSnapshotStore
}

func openDirectory(path string, log *slog.Logger) (d *directory, err error) {
	d = &directory{path: path}
	if _, _, err := d.member(); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	above := parentsToSync(path)
	if err := os.MkdirAll(d.within("snapshots"), 0o700); err != nil {
		return nil, err
	}
	d.log, err = raftboltdb.New(raftboltdb.Options{
		Path:        d.within("log.db"),
		BoltOptions: &bbolt.Options{Timeout: 100 * time.Millisecond, NoFreelistSync: true, FreelistType: bbolt.FreelistMapType},
	})
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, fmt.Errorf("%s is in use by another process: %w", path, storage.ErrLocked)
	} else if err != nil {
		return nil, d.damaged(err)
	}
	if d.snapshots, err = raft.NewFileSnapshotStoreWithLogger(d.within(), 1, raftLogger(context.Background(), log)); err == nil {
		err = errors.Join(d.sweep(), syncPath(d.within()), syncPath(path), syncParents(above))
	}
	if err != nil {
		return nil, errors.Join(err, d.log.Close())
	}
	return d, nil
}

func (d *directory) within(names ...string) string {
	return filepath.Join(d.path, "raft", filepath.Join(names...))
}

// sweep removes what is derived, and snapshots that were being written at a crash.
func (d *directory) sweep() error {
	entries, err := os.ReadDir(d.within("snapshots"))
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) == ".tmp" {
			err = errors.Join(err, os.RemoveAll(d.within("snapshots", entry.Name())))
		}
	}
	return errors.Join(err, os.RemoveAll(d.within("values")))
}

func (d *directory) close() error {
	return errors.Join(os.RemoveAll(d.within("values")), d.log.Close())
}

func (d *directory) damaged(err error) error {
	return fmt.Errorf("cannot load %s: %w; if the other members are well, remove this one from the cluster, and add it again with an empty directory", d.within(), err)
}

// member reads the marker.
func (d *directory) member() (id string, maxValue int, err error) {
	path := filepath.Join(d.path, memberFile)
	text, err := os.ReadFile(path)
	if err != nil {
		return "", 0, err
	}
	var number int
	_, err = fmt.Sscanf(string(text), memberFormat, &number, &id, &maxValue)
	switch {
	case number > formatNumber:
		return "", 0, fmt.Errorf("%s has format %d, and this release reads up to %d; use a newer release", path, number, formatNumber)
	case err != nil:
		return "", 0, fmt.Errorf("%s is damaged: %w", path, err)
	}
	return id, maxValue, nil
}

// checkMember refuses a directory that belongs to another node, or to other settings.
func (d *directory) checkMember(id string, maxValue int) error {
	switch owner, limit, err := d.member(); {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case owner != id:
		return fmt.Errorf("%s belongs to the node %q, not to %q; check --node-id and --data-dir", d.path, owner, id)
	case limit != maxValue:
		return fmt.Errorf("the cluster of %s has --max-request %d, which cannot change: replaying its log would give other results", d.path, limit)
	}
	return nil
}

func (d *directory) markMember(id string, maxValue int) error {
	if _, _, err := d.member(); err == nil {
		return nil
	}
	draft := d.within(memberFile)
	if err := os.WriteFile(draft, fmt.Appendf(nil, memberFormat, formatNumber, id, maxValue), 0o600); err != nil {
		return err
	}
	if err := syncPath(draft); err != nil {
		return err
	}
	if err := os.Rename(draft, filepath.Join(d.path, memberFile)); err != nil {
		return err
	}
	return syncPath(d.path)
}

// latestSnapshot returns nil if there is none.
func (d *directory) latestSnapshot() *raft.SnapshotMeta {
	if all, err := d.snapshots.List(); err == nil && len(all) > 0 {
		return all[0]
	}
	return nil
}

func (d *directory) snapshotSize() int64 {
	if latest := d.latestSnapshot(); latest != nil {
		return latest.Size
	}
	return 0
}

func (d *directory) logSize() int64 {
	if info, err := os.Stat(d.within("log.db")); err == nil {
		return info.Size()
	}
	return 0
}
