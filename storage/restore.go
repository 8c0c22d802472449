package storage

import (
	"errors"
	"fmt"
	"io"

	"crabdb/codec"
	"crabdb/storage/internal/aof"
	"crabdb/storage/internal/format"
	"crabdb/storage/internal/vfs"
)

// Restore writes the chunks of a [Backup] to dir, which must be empty or absent,
// and syncs it. The function next returns each chunk, and then io.EOF. After an
// error dir holds a part of the backup, and should be removed.
func Restore(dir string, next func() ([]byte, error)) error {
	fs, err := vfs.MakeDir(dir)
	if err != nil {
		return err
	}
	if names, err := fs.List(); err != nil {
		return err
	} else if len(names) > 0 {
		return fmt.Errorf("%s is not empty", dir)
	}
	options, _ := Options{}.withDefaults() // the defaults are valid
	log, _, err := aof.Open(fs, aof.Options{Shards: options.LogShards}, func() aof.Replayer { return noReplay{} })
	if err != nil {
		return err
	}
	err = eachChunk(next, func(records []byte) error {
		_, err := log.Append(records, aof.MayWait)
		return err
	})
	return errors.Join(err, log.Close())
}

// Load replaces all keys with those of a [Backup], whose chunks next returns as for
// [Restore]. It is not atomic, and ignores [Options.MaxMemory].
func (s *Store) Load(next func() ([]byte, error)) error {
	p := s.Pipeline()
	p.IgnoreMemoryLimit()
	if err := p.load(&format.Record{Op: format.Clear}); err != nil {
		return err
	}
	return eachChunk(next, func(records []byte) (err error) {
		var r format.Record
		for at := 0; at < len(records) && err == nil; {
			if _, at, err = r.Parse(records, at); err == nil {
				err = p.load(&r)
			}
		}
		return errors.Join(err, p.Commit().Wait())
	})
}

func (p *Pipeline) load(r *format.Record) error {
	if r.Op != format.Clear {
		return p.write(p.store.Key(r.Key), r, nil)
	}
	return p.Update(nil, func(tx *Tx) error {
		tx.Clear()
		return nil
	})
}

// eachChunk checks the chunks of a backup, and passes on their records.
func eachChunk(next func() ([]byte, error), use func(records []byte) error) error {
	for {
		chunk, err := next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = checkChunk(chunk)
		}
		if err == nil {
			err = use(chunk[1:])
		}
		if err != nil {
			return err
		}
	}
}

func checkChunk(chunk []byte) (err error) {
	if len(chunk) < 2 || len(chunk) > format.MaxPayload {
		return fmt.Errorf("a backup has no chunk of %d bytes", len(chunk))
	}
	if chunk[0] > format.Version {
		return format.NewerVersion(chunk[0])
	}
	var r format.Record
	for at := 1; at < len(chunk) && err == nil; {
		if _, at, err = r.Parse(chunk, at); err == nil && r.Op == format.Set {
			_, err = codec.Parse(r.Value)
		}
	}
	if err != nil {
		return fmt.Errorf("the backup is damaged: %w", err)
	}
	return nil
}

// noReplay is the replayer for a directory that was empty a moment ago.
type noReplay struct{}

func (noReplay) Replay(aof.BlockID, []byte) error {
	return errors.New("somebody else is writing to the directory")
}
func (noReplay) Flush() {}
