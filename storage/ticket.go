package storage

import "crabdb/storage/internal/aof"

// Ticket stands for what some operations wrote and read. It is ready once the log
// holds all of that, as safely as [Options.Fsync] asks. The zero Ticket is ready.
type Ticket struct {
	store *Store
	group uint64
}

// Ready reports whether the ticket is ready. It writes the log if that is all
// that is missing and will be quick, and never waits for a sync.
func (t Ticket) Ready() bool {
	switch {
	case t.group == 0:
		return true
	case t.store.options.Fsync == FsyncAlways:
		return t.store.log.Synced() >= t.group
	default:
		return t.write(aof.NoWait) == nil
	}
}

// Wait makes the ticket ready. Callers that wait together share one write and one sync.
func (t Ticket) Wait() error {
	switch {
	case t.group == 0:
		return nil
	case t.store.options.Fsync == FsyncAlways:
		return t.store.log.Sync(t.group)
	default:
		return t.write(aof.MayWait)
	}
}

// write fails after a failed sync even if the group was written: the kernel may have dropped it.
func (t Ticket) write(patience aof.Patience) error {
	if err := t.store.log.Write(t.group, patience); err != nil {
		return err
	}
	return t.store.log.Err()
}
