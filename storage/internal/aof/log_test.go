package aof

import (
	"bytes"
	"maps"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"

	"golang.org/x/sync/errgroup"

	"crabdb/codec"
	"crabdb/storage/internal/format"
	"crabdb/storage/internal/memfs"
	"crabdb/storage/internal/vfs"
)

func TestConcurrentWritersEachFindTheirOwnRecords(t *testing.T) {
	for _, options := range []Options{{Shards: 1, Indexed: true}, {Shards: 3, Compression: format.S2, Indexed: true, Padded: true}} {
		f, err := tryOpen(t, memfs.New(), options)
		check(t, err)
		var writers errgroup.Group
		for w := range 6 {
			writers.Go(func() error {
				for i := range 150 {
					size := i * 13
					if i == 20*w {
						size = groupSize
					}
					value := numbered(w, i) + strings.Repeat("x", size)
					at, err := f.add(numbered(w, i%20), value)
					if err == nil && i%25 == 0 {
						err = f.Sync(uint64(at.Block))
					}
					if err == nil && i%3 == 0 {
						var got []byte
						if got, err = f.Read(at); !bytes.Equal(got, codec.AppendString(nil, value)) {
							t.Errorf("read %.20q, want %.20q", got, value)
						}
					}
					if err != nil {
						return err
					}
				}
				return f.Vouch()
			})
		}
		check(t, writers.Wait(), f.Close())
		if !maps.Equal(open(t, f.dir, 2).keys, f.keys) {
			t.Errorf("%+v: the keys differ after a restart", options)
		}
	}
}

func TestALargeBufferIsNotKept(t *testing.T) {
	f := open(t, memfs.New(), 2)
	f.set("large", strings.Repeat("x", maxBuffer))
	if n := max(cap(f.spare.buf), cap(f.open.Load().buf)); n > maxBuffer {
		t.Errorf("a buffer of %d bytes is kept", n)
	}
}

func TestAnImpatientCallerIsNotHeldBehindALargeWrite(t *testing.T) {
	f := open(t, memfs.New(), 2)
	at, err := f.add("large", strings.Repeat("x", groupSize))
	check(t, err)
	wantError(t, f.Write(uint64(at.Block), NoWait), ErrWouldBlock)

	reached, release := stall(f.dir, memfs.OpWrite)
	done := background(func() error { return f.Write(uint64(at.Block), MayWait) })
	<-reached
	wantError(t, f.Write(uint64(at.Block), NoWait), ErrWouldBlock)
	release()
	check(t, <-done, f.Write(uint64(at.Block), NoWait))
}

func TestCallersThatArriveDuringASyncShareTheNext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := open(t, memfs.New(), 2)
		_, release := stall(f.dir, memfs.OpSync)
		var callers errgroup.Group
		for i := range 10 {
			at, err := f.add(numbered(i), "")
			check(t, err)
			callers.Go(func() error { return f.Sync(uint64(at.Block)) })
			synctest.Wait()
		}
		release()
		if check(t, callers.Wait()); f.Stats().Syncs != 2 || f.Stats().Groups != 2 {
			t.Errorf("ten callers took %+v", f.Stats())
		}
		f.wantDurable()
	})
}

func TestAfterAFailedWriteOrSyncNothingMoves(t *testing.T) {
	for _, op := range []memfs.Op{memfs.OpWrite, memfs.OpSync} {
		f := open(t, memfs.New(), 2)
		f.write("a")
		check(t, f.SyncAll())
		at, err := f.add("b", "")
		check(t, err)
		f.dir.SetHook(failing(op, ".log", syscall.EIO))
		wantError(t, f.Sync(uint64(at.Block)), syscall.EIO)
		f.dir.SetHook(nil)

		<-f.Failed()
		_, err = f.add("c", "")
		for _, err := range []error{err, f.Sync(uint64(at.Block)), f.SyncAll(), f.Vouch(), f.compact(), f.Close()} {
			wantError(t, err, ErrFailed)
		}
		if got := open(t, f.dir, 2).letters(); f.Synced() != 1 || got != "a" && got != "ab" {
			t.Errorf("after a failed %s, group %d is called synced and %q is recovered", op, f.Synced(), got)
		}
	}
}

func TestAnAppendThatWasAcceptedIsWrittenHoweverFullTheDisk(t *testing.T) {
	for room := int64(0); room < 700; room += 7 {
		f := open(t, memfs.New(), int(1+room%3))
		f.dir.SetRoom(room)
		var err error
		for i := 0; err == nil; i++ {
			if _, err = f.add(numbered(i), strings.Repeat("x", i*9)); i%2 == 0 {
				check(t, f.SyncAll(), f.Vouch())
			}
		}
		wantError(t, err, ErrDiskFull)
		check(t, f.SyncAll(), f.Vouch(), f.Close())

		again := open(t, f.dir, 5)
		f.dir.SetRoom(memfs.Unlimited)
		again.write("z")
		if delete(again.keys, "z"); !maps.Equal(again.keys, f.keys) {
			t.Fatalf("with room for %d bytes, recovered %q, want %q", room, again.letters(), f.letters())
		}
	}
}

func TestCloseWaitsForASyncInFlight(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := open(t, memfs.New(), 2)
		f.write("a")
		_, release := stall(f.dir, memfs.OpSync)
		synced := background(f.SyncAll)
		synctest.Wait()
		closed := background(f.Close)
		synctest.Wait()
		release()
		check(t, <-synced, <-closed)
		f.wantDurable()
	})
}

func TestAClosedLogRefusesEverythingAndHoldsNothing(t *testing.T) {
	f := open(t, memfs.New(), 2)
	at, err := f.add("a", "")
	check(t, err, f.Close())
	if names := f.dir.OpenFiles(); len(names) > 0 || f.dir.Used() > 1000 {
		t.Errorf("%q are open, and %d bytes used", names, f.dir.Used())
	}

	open(t, f.dir, 2).wantLetters("a")
	_, added := f.add("b", "")
	_, read := f.Read(at)
	for _, err := range []error{added, read, f.SyncAll(), f.compact(), f.Close()} {
		wantError(t, err, ErrClosed)
	}
	_, err = tryOpen(t, f.dir, Options{Shards: 2})
	wantError(t, err, vfs.ErrLocked) // the second Close did not release the new owner's lock
}
