package storage

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"crabdb/codec"
	"crabdb/storage/internal/format"
)

// restored opens what Restore makes of some chunks.
func (f *fixture) restored(next func() ([]byte, error)) *fixture {
	f.t.Helper()
	dir := filepath.Join(f.t.TempDir(), "restored")
	must(f.t, Restore(dir, next))
	return openCopy(f.t, dir, Options{})
}

func chunks(all ...[]byte) func() ([]byte, error) {
	return func() (chunk []byte, err error) {
		if len(all) == 0 {
			return nil, io.EOF
		}
		chunk, all = all[0], all[1:]
		return chunk, nil
	}
}

func TestABackupIsOfOneMomentThoughWritesGoOn(t *testing.T) {
	onEngines(t, allEngines, Options{CacheSize: 1}, func(t *testing.T, f *fixture) {
		const keys = 200
		f.fill(0, keys, padded("a", 20_000), time.Hour)
		b, d, p := f.Backup(), newDice(1, 8), f.Pipeline()
		defer b.Close()
		var want contents
		rounds := 0
		backup := f.restored(func() ([]byte, error) {
			chunk, err := b.Next()
			if want == nil && b.walker.done() {
				want = f.contents()
			}
			for range 20 {
				written := change{key: string(numberedKey(d.IntN(keys))), held: held{value: oneOf(d, d.value(), "")}}
				must(t, applyChanges(p, []change{written, {key: d.key(), held: held{value: d.value()}}}))
			}
			if rounds++; rounds == 2 {
				must(t, f.Compact())
			}
			return chunk, err
		})
		if rounds < 4 {
			t.Fatalf("only %d rounds of writes fell within the backup", rounds-2)
		}
		backup.wantContents(want)
	})
}

func TestABackupFollowsAClearAndSplitsALargeTransaction(t *testing.T) {
	f := newFixture(t, Options{Engine: EngineMemory})
	large := codec.AppendBytes(nil, make([]byte, 1<<20))
	must(t, fill(f.Store, 0, 3, large, Never))
	b := f.Backup()
	defer b.Close()
	first, err := b.Next()
	must(t, err, f.Update(func(tx *Tx) (err error) {
		tx.Clear()
		for n := 10; n < 19; n++ {
			err = errors.Join(err, tx.Set(numberedKey(n), large, Never))
		}
		return err
	}))
	all := [][]byte{first}
	for chunk, err := b.Next(); !errors.Is(err, io.EOF); chunk, err = b.Next() {
		if must(t, err); len(chunk) > maxChunkBytes {
			t.Fatalf("a chunk has %d bytes", len(chunk))
		}
		all = append(all, chunk)
	}
	f.restored(chunks(all...)).wantContents(f.contents())
}

func TestABackupOfNothingOpens(t *testing.T) {
	f := newFixture(t, Options{})
	b := f.Backup()
	defer b.Close()
	f.restored(b.Next).wantContents(contents{})
}

func TestABackupShowsNoWriteThatAPowerCutCouldUndo(t *testing.T) {
	f := newFixture(t, Options{Fsync: FsyncAlways})
	must(t, f.Pipeline().Swap(f.Key([]byte("a")), object("1"), Never, nil))
	b := f.Backup()
	defer b.Close()
	_, err := b.Next()
	must(t, err)
	wantEqual(t, "synced", f.survivesPowerCut(), true)
}

func TestABackupThatCannotFinishNeverEndsAsIfWhole(t *testing.T) {
	f := newFixture(t, Options{Engine: EngineMemory, MaxValue: 1000})
	behind, closed := f.Backup(), f.Backup()
	closed.Close()
	behind.waiting = maxLag // as if that much were queued
	f.fill(0, 20, long("a"), 0)
	wantEqual(t, "chunks held", len(behind.queue)+len(closed.queue), 0)
	_, err := behind.Next()
	wantError(t, err, errLag)
	_, err = closed.Next()
	wantMention(t, err, "closed")

	behind.Close()
	wantEqual(t, "backups", f.backups.Load(), nil)
	orphan := f.Backup()
	must(t, f.Close())
	_, err = orphan.Next()
	wantError(t, err, ErrClosed)
}

func TestRestoreRefusesBadChunksAndADirectoryInUse(t *testing.T) {
	good, _ := (&format.Record{Op: format.Set, Key: []byte("a"), Value: object("1")}).Append([]byte{format.Version})
	for cause, bad := range map[string][]byte{
		"no chunk of 0 bytes": {},
		"upgrade":             slices.Concat([]byte{format.Version + 1}, good[1:]),
		"malformed record":    good[:len(good)-1],
		"unknown tag":         {format.Version, 1, 1, 'a', 1, 0x7f},
	} {
		wantMention(t, Restore(t.TempDir(), chunks(good, bad)), cause)
	}
	wantError(t, Restore(t.TempDir(), func() ([]byte, error) { return nil, io.ErrUnexpectedEOF }), io.ErrUnexpectedEOF)

	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "mine"), nil, 0o600))
	wantMention(t, Restore(dir, chunks(good)), "not empty")
}
