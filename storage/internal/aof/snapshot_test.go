package aof

import (
	"errors"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"

	"crabdb/storage/internal/format"
	"crabdb/storage/internal/memfs"
)

func (f *fixture) wantOnlyListedFiles() {
	f.t.Helper()
	listed := slices.Sorted(slices.Values(f.manifest.Names()))
	names, err := f.dir.List()
	check(f.t, err)
	names = slices.DeleteFunc(names, func(name string) bool { return strings.HasPrefix(name, format.ManifestName) })
	if !slices.Equal(names, listed) || !slices.Equal(f.dir.OpenFiles(), listed) {
		f.t.Fatalf("%q exist and %q are open, want %q", names, f.dir.OpenFiles(), listed)
	}
}

func TestASnapshotOfAnIdleLogKeepsTheWritesMadeDuringIt(t *testing.T) {
	f := open(t, memfs.New(), 2)
	f.write("a")
	check(t, f.compact())
	before := slices.Clone(f.active)
	s, err := f.beginSnapshot()
	check(t, err)
	f.write("b", "c")
	if check(t, s.Publish(), s.Finish(nil)); !slices.Equal(f.active, before) {
		t.Error("empty log files were replaced")
	}
	f.wantOnlyListedFiles()
	f.wantDurable()
}

func TestSnapshotsThatKeepFailingLeaveBoundedFilesAndReuseNoID(t *testing.T) {
	f, created := open(t, memfs.New(), 2), map[uint64]bool{}
	watch := func(op memfs.Op, name string) error {
		if id, ours := format.ParseName(name); ours && op == memfs.OpCreate {
			if created[id] {
				t.Errorf("the id of %s was used before", name)
			}
			created[id] = true
		}
		return failing(memfs.OpSync, ".snap", syscall.ENOSPC)(op, name)
	}
	f.dir.SetHook(watch)
	for i := range 3 * maxGenerations {
		f.write(numbered(i, 0), numbered(i, 1))
		wantError(t, f.compact(), ErrDiskFull)
		f.wantOnlyListedFiles()
	}
	if len(f.logs) > 2*maxGenerations || f.dir.Used() > 3*reserveStep {
		t.Errorf("%d log files take %d bytes", len(f.logs), f.dir.Used())
	}

	f.dir.SetHook(nil)
	for _, f := range []*fixture{open(t, f.dir.AfterKill(), 2), f} {
		check(t, f.compact())
		f.wantDurable()
	}
}

func TestASnapshotRefusedAtAnyStepLeavesTheLogWorking(t *testing.T) {
	creates := func(op memfs.Op) bool { return op == memfs.OpCreate }
	for refusal, applies := range map[syscall.Errno]func(memfs.Op) bool{
		syscall.EMFILE: creates,
		syscall.ENOSPC: func(op memfs.Op) bool { return creates(op) || op == memfs.OpWrite || op == memfs.OpSync },
	} {
		for step := 0; ; step++ {
			f, left := open(t, memfs.New(), 2), step
			f.write("a", "b", "c", "d", "e")
			check(t, f.SyncAll())
			f.dir.SetHook(func(op memfs.Op, _ string) error {
				if applies(op) {
					if left--; left < 0 {
						return refusal
					}
				}
				return nil
			})
			err := f.compact()
			if f.dir.SetHook(nil); left >= 0 {
				check(t, err)
				break
			}
			wantError(t, err, refusal)
			f.wantOnlyListedFiles()
			f.write("f")
			check(t, f.SyncAll())
			f.wantDurable()
			check(t, f.compact())
			f.wantDurable()
		}
	}
}

func TestReplacedFilesOutliveASyncInFlight(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := open(t, memfs.New(), 2)
		f.write("a", "b")
		_, release := stall(f.dir, memfs.OpSync)
		synced := background(f.SyncAll)
		synctest.Wait()
		compacted := background(f.compact)
		synctest.Wait()
		release()
		check(t, <-synced, <-compacted, f.Err())
		f.wantOnlyListedFiles()
	})
}

func TestSnapshotBlocksStaySmallHoweverRarelyTheCallerFlushes(t *testing.T) {
	f, value := open(t, memfs.New(), 2), strings.Repeat("x", snapshotBlockSize/4)
	for i := range 100 {
		f.keys[numbered(i)] = value
	}
	s, err := f.beginSnapshot()
	check(t, err, s.Publish(), s.EachWritten(func(_ BlockID, records []byte) error {
		if len(records) > snapshotBlockSize+len(value) {
			t.Errorf("a block holds %d bytes", len(records))
		}
		return nil
	}), s.Finish(nil))
	f.wantDurable()
}

func TestAReadInAReplacedFileIsWorthRetryingOnlyWhileTheLogWorks(t *testing.T) {
	for _, stuck := range []error{nil, errors.New("stuck")} {
		f := open(t, memfs.New(), 2)
		at, err := f.add("a", "")
		check(t, err)
		s, err := f.beginSnapshot()
		check(t, err, s.Publish())
		_, err = f.Read(at)
		check(t, err)

		want := ErrMoved
		if wantError(t, s.Finish(stuck), stuck); stuck != nil {
			want = ErrFailed
		}
		_, err = f.Read(at)
		wantError(t, err, want)
	}
}
