package aof

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"crabdb/storage/internal/format"
	"crabdb/storage/internal/vfs"
)

// Replayer takes recovered blocks. Recovery makes one for each snapshot file and
// uses those side by side; when all are flushed it makes one for the log.
type Replayer interface {
	// Replay must copy what it keeps of records.
	Replay(block BlockID, records []byte) error
	Flush()
}

// Recovery says what opening a directory found.
type Recovery struct {
	Groups  uint64 // replayed from the log
	Bytes   int64  // read from the snapshot and the log
	Trimmed []Trim
}

// Trim is a torn tail that was cut from a log file.
type Trim struct {
	Path          string
	Offset, Bytes int64
}

// Open locks a directory, replays what it holds, and readies it for writing. It
// changes no file unless all that was ever synced is intact.
func Open(dir vfs.FS, options Options, replayer func() Replayer) (*Log, Recovery, error) {
	l, err := lockDir(dir, options)
	if err != nil {
		return nil, Recovery{}, err
	}
	found, err := l.recover(replayer)
	if err == nil {
		err = l.resume()
	}
	if err != nil {
		return nil, Recovery{}, errors.Join(err, l.release())
	}
	return l, found, nil
}

// lockDir returns a log that has the directory's lock, and no files yet.
func lockDir(dir vfs.FS, options Options) (*Log, error) {
	lock, err := dir.Lock()
	if errors.Is(err, vfs.ErrLocked) {
		err = fmt.Errorf("%s is in use by another process: %w", dir.Path(""), err)
	}
	if err != nil {
		return nil, err
	}
	l := &Log{fs: dir, options: options, lock: lock, failed: make(chan struct{})}
	l.sealer.Compression, l.syncing.done.L = options.Compression, &l.syncing.mu
	if options.Indexed {
		l.index = newIndex()
	}
	return l, nil
}

func (l *Log) recover(replayer func() Replayer) (found Recovery, err error) {
	if l.manifest, err = readManifest(l.fs); err != nil {
		return found, err
	}
	l.nextID = l.manifest.NextID
	if err := l.openFiles(); err != nil {
		return found, err
	}
	var parts errgroup.Group
	for _, f := range l.snapshot {
		parts.Go(func() error { return l.replaySnapshot(f, replayer()) })
	}
	if err := parts.Wait(); err != nil {
		return found, err
	}
	ends, err := l.replayLogs(replayer())
	if err != nil {
		return found, err
	}

	// After a kill, what was just read may be in the page cache alone. Later blocks
	// will vouch for it, and a tail that came back would collide with them.
	for i, f := range l.logs {
		if torn := f.content - ends[i]; torn > 0 {
			found.Trimmed = append(found.Trimmed, Trim{f.path, ends[i], torn})
		}
		f.size, f.reserved = ends[i], ends[i]
		if err := f.Truncate(f.size); err != nil { // also gives back what was reserved
			return found, err
		}
		if err := f.Sync(); err != nil {
			return found, err
		}
	}
	l.synced.Store(l.written.Load())
	l.count(slices.Concat(l.snapshot, l.logs), 1)
	found.Groups, found.Bytes = l.written.Load()-l.manifest.Base, l.counts.diskBytes.Load()
	return found, nil
}

func (l *Log) openFiles() error {
	m := &l.manifest
	for _, part := range m.Snapshot {
		f, err := openFile(l.fs, l.fs.OpenRead, format.SnapshotName(part.ID), format.Identity{Salt: m.Salt, ID: part.ID})
		if f != nil {
			l.snapshot, err = append(l.snapshot, f), cmp.Or(err, f.checkSize(part.Size))
		}
		if err != nil {
			return err
		}
	}
	for _, generation := range m.Logs {
		for _, id := range generation {
			f, err := openFile(l.fs, l.fs.Open, format.LogName(id), format.Identity{Salt: m.Salt, ID: id})
			if f != nil {
				l.logs = append(l.logs, f)
			}
			if err != nil {
				return err
			}
		}
		l.active = slices.Clone(l.logs[len(l.logs)-len(generation):])
	}
	return nil
}

func (l *Log) replaySnapshot(f *file, to Replayer) error {
	defer to.Flush()
	var number uint64
	return f.eachBlock(func(b format.Block) error {
		number++
		if b.Number != number {
			return &format.Damage{Offset: b.Offset, Cause: "a block is out of order"}
		}
		f.raw += format.BlockHeaderSize + int64(b.Raw)
		l.index.add(snapshotBlock(f, number), f, b)
		return to.Replay(snapshotBlock(f, number), b.Records)
	})
}

// resume opens the first group. It succeeds on a full disk, so that the data can be read.
func (l *Log) resume() error {
	// The manifest that was read may not be durable yet, and an older one may list the strays.
	if err := l.lock.SyncNames(); err != nil {
		return err
	}
	if err := l.removeStrays(); err != nil {
		return err
	}
	if len(l.active) != l.options.Shards {
		switch m, files, err := l.addGeneration(); {
		case err == nil:
			l.manifest, l.logs, l.active, l.older = m, append(l.logs, files...), files, l.written.Load()
		case !errors.Is(err, ErrDiskFull) || len(l.active) == 0: // else the old shard count serves for now
			return err
		}
	}
	first, number := new(group), l.written.Load()+1
	first.start(number, l.active[number%uint64(len(l.active))], nil, 0)
	l.open.Store(first)
	l.spare = new(group)
	l.spare.state.Store(sealed)
	return nil
}

// count adds files to the directory's totals, or with sign -1 takes them away.
func (l *Log) count(files []*file, sign int64) {
	for _, f := range files {
		l.bytes.Add(sign * f.raw)
		l.counts.diskBytes.Add(sign * f.size)
	}
}
