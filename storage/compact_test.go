package storage

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"crabdb/storage/internal/memfs"
)

func (f *fixture) filesMention(text string) bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(f.dir.Files())), func(data []byte) bool { return bytes.Contains(data, []byte(text)) })
}

func (f *fixture) directorySize() (size int64) {
	for _, data := range f.dir.Files() {
		size += int64(len(data))
	}
	return size
}

func TestADeletedKeyStaysGoneThroughCompactions(t *testing.T) {
	onEngines(t, loggedEngines, Options{}, func(t *testing.T, f *fixture) {
		f.set("gone", long("a"))
		f.set("kept", long("b"))
		must(t, f.Compact())
		f.remove("gone")
		must(t, f.Compact())
		f.restart()
		f.want("gone", absent)
		f.want("kept", long("b"))
	})
}

func TestCompactionLeavesOnlyLiveDataAndOnlyItsOwnFiles(t *testing.T) {
	onEngines(t, loggedEngines, Options{}, func(t *testing.T, f *fixture) {
		f.set("a", long("replaced"))
		f.set("b", long("deleted"))
		f.setFor("c", long("expired"), time.Second)
		must(t, f.Compact())
		old := f.dir.OpenFiles()
		f.setFor("a", long("live"), time.Hour)
		f.remove("b")
		f.clock.advance(time.Second)
		want := f.contents()
		must(t, f.Compact())

		for word, there := range map[string]bool{"replaced": false, "deleted": false, "expired": false, "live": true} {
			wantEqual(t, word+" is in the files", f.filesMention(word), there)
		}
		for _, name := range old {
			if _, exists := f.dir.Files()[name]; exists || slices.Contains(f.dir.OpenFiles(), name) {
				t.Errorf("%s is still there, or still open", name)
			}
		}
		wantEqual(t, "DiskBytes", f.Stats().DiskBytes, f.directorySize()-int64(len(f.dir.Files()["MANIFEST"])))
		f.restart()
		f.wantContents(want)
	})
}

func TestCompactionStartsOnceEnoughIsStaleOrOnRequest(t *testing.T) {
	f := newFixture(t, Options{})
	f.compaction.leastStale = 1000
	for round, want := range []int64{0, 0, 1, 1, 2} {
		f.fill(0, 100, long("a"), 0)
		f.compactIfDue()
		wantEqual(t, fmt.Sprint("compactions after round ", round), f.Stats().Compactions, want)
	}
	f.CompactSoon()
	wantEqual(t, "requested", f.Stats().CompactionRequested, true)
	f.startChores()
	eventually(func() bool { return f.Stats().Compactions == 3 })
	wantEqual(t, "requested", f.Stats().CompactionRequested, false)
}

func TestCallsThatArriveDuringACompactionShareTheNext(t *testing.T) {
	f := newFixture(t, Options{})
	f.set("a", long("secret"))
	reached, release := f.stall(memfs.OpSync, ".snap")
	calls := []chan error{background(f.Compact)}
	<-reached
	f.remove("a")
	for range 10 {
		calls = append(calls, background(f.Compact))
	}
	eventually(func() bool { return goroutinesWaitingIn("(*Store).Compact") == len(calls) })
	release()
	for _, done := range calls {
		must(t, <-done)
	}
	wantEqual(t, "compactions", f.Stats().Compactions, 2)
	wantEqual(t, "the deleted value is in the files", f.filesMention("secret"), false)
}

func TestWritersThatOutrunCompactionWaitForItAndReadersDoNot(t *testing.T) {
	onEngines(t, loggedEngines, Options{}, func(t *testing.T, f *fixture) {
		const keys = 500
		f.compaction.leastStale, f.compaction.leastAllowance = 1, 1
		f.fill(0, keys, long("a"), 0)
		live := f.Stats().LiveBytes
		f.fill(0, keys, long("b"), 0)
		f.fill(0, keys/2, long("c"), 0)
		reached, release := f.stall(memfs.OpRename, "MANIFEST.new")
		compacted := background(f.Compact)
		<-reached

		p, written := f.Pipeline(), 0
		p.SetBlocking(false)
		for ; p.Swap(f.Key(numberedKey(written%keys)), object(long("d")), Never, nil) == nil; written++ {
			must(t, p.Commit().Wait())
			if f.log.Stats().DiskBytes > 4*live { // the snapshot is yet to come
				t.Fatal("writers are not held back")
			}
		}
		if written < keys/2 {
			t.Fatalf("writers were held back after only %d writes", written)
		}
		waiting := background(func() error { return f.Set([]byte("late"), object("1"), 0) })
		eventually(func() bool { return goroutinesWaitingIn("awaitCompaction") == 1 })
		f.want(string(numberedKey(0)), long("d"))
		release()
		must(t, <-compacted, <-waiting)
		f.want("late", "1")
	})
}

func TestOnlyTheirOwnWritesHoldWritersBack(t *testing.T) {
	for name, deleted := range map[string]int{"the new snapshot": 0, "a mass deletion": 450} {
		f := newFixture(t, Options{Engine: EngineDisk})
		f.compaction.leastStale, f.compaction.leastAllowance = 1, 1
		f.fill(0, 500, long("a"), 0)
		for n := range deleted {
			f.remove(string(numberedKey(n)))
		}
		reached, release := f.stall(memfs.OpRead, ".snap") // it is published, and the old files are still there
		compacted := background(f.Compact)
		<-reached
		p := f.Pipeline()
		p.SetBlocking(false)
		for range 3 {
			if err := errors.Join(p.Swap(f.Key([]byte("b")), object(long("b")), Never, nil), p.Commit().Wait()); err != nil {
				t.Errorf("after %s: %v", name, err)
			}
			f.remove("b")
		}
		release()
		must(t, <-compacted)
	}
}

func TestACompactionWithoutRoomChangesNothingAndIsNotRetriedAtOnce(t *testing.T) {
	onEngines(t, loggedEngines, Options{CacheSize: 1}, func(t *testing.T, f *fixture) {
		f.compaction.leastStale = 1
		for range 3 {
			f.fill(0, 200, long("a"), 0)
		}
		want := f.contents()
		f.fail(memfs.OpWrite, ".snap", syscall.ENOSPC)
		f.compactIfDue()
		wantError(t, f.Stats().CompactionErr, ErrDiskFull)
		f.dir.SetHook(nil)
		f.compactIfDue()
		wantEqual(t, "compactions", f.Stats().Compactions, 0)
		f.wantContents(want)
		must(t, f.Compact(), f.Stats().CompactionErr)
		f.wantContents(want)
	})
}

func TestCloseAbandonsACompaction(t *testing.T) {
	onEngines(t, loggedEngines, Options{}, func(t *testing.T, f *fixture) {
		f.fill(0, 100, long("a"), 0)
		want := f.contents()
		reached, release := f.stall(memfs.OpCreate, ".snap")
		compacted := background(f.Compact)
		<-reached
		closed := background(f.Close)
		eventually(func() bool { _, err := f.Contains(nil); return err != nil })
		release()
		wantError(t, <-compacted, ErrClosed)
		must(t, <-closed)
		f.open(f.options)
		f.wantContents(want)
	})
}

func TestCompactionsUnderLoadLoseNoWriteAndShowNoOldOne(t *testing.T) {
	onEngines(t, loggedEngines, Options{CacheSize: 16 << 10, Compression: CompressionS2}, func(t *testing.T, f *fixture) {
		const writers, keys = 3, 20
		var done atomic.Bool
		var clients sync.WaitGroup
		for w := range writers {
			clients.Go(func() {
				for round := 0; round < 2 || !done.Load(); round++ {
					for n := w * keys; n < (w+1)*keys; n++ {
						got, _ := f.Get(numberedKey(n))
						if want := long(fmt.Sprint(round - 1)); round > 0 && shown(got) != want {
							t.Errorf("key %d is %s, want %s", n, shown(got), want)
						}
						if err := f.Set(numberedKey(n), object(long(fmt.Sprint(round))), 0); err != nil {
							t.Error(err)
						}
					}
				}
			})
		}
		for range 8 {
			if err := f.Compact(); err != nil {
				t.Error(err)
			}
		}
		done.Store(true)
		clients.Wait()
		want := f.contents()
		f.restart()
		f.wantContents(want)
	})
}
