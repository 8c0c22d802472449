package cluster

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/hashicorp/raft"

	"crabdb/storage"
)

// Extract replays the snapshot and the whole log in a stopped member's directory, and
// passes the resulting store to use. The log's last entries may never have been committed.
func Extract(dir string, options storage.Options, newMachine func(*storage.Store) Machine, use func(*storage.Store) error) (err error) {
	if _, options.MaxValue, err = (&directory{path: dir}).member(); errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s is not the directory of a cluster's member", dir)
	} else if err != nil {
		return err
	}
	d, err := openDirectory(dir, options.Logger)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, d.close()) }()
	s, err := newState(d, options)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.store.Close()) }()
	s.machine, s.own, s.halt = newMachine(s.store), new(proposer), func(error) {}
	if err := replay(d, s); err != nil {
		return fmt.Errorf("cannot read %s: %w", dir, err)
	}
	return use(s.store)
}

func replay(d *directory, s *state) error {
	latest := d.latestSnapshot()
	if latest == nil {
		return errors.New("the node never got the cluster's data")
	}
	_, saved, err := d.snapshots.Open(latest.ID)
	if err != nil {
		return err
	}
	if err := errors.Join(s.Restore(saved), saved.Close()); err != nil {
		return err
	}
	last, err := d.log.LastIndex()
	for index, term := latest.Index+1, latest.Term; index <= last && err == nil; index++ {
		var next raft.Log
		if err = d.log.GetLog(index, &next); err != nil || next.Term < term { // what a snapshot from a later leader has overtaken
			break
		}
		term = next.Term
		if next.Type == raft.LogCommand {
			s.Apply(&next)
			err = s.failure
		}
	}
	return err
}
