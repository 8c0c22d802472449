package memfs

import (
	"bytes"
	"errors"
	"io/fs"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"testing"

	"crabdb/storage/internal/vfs"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func sectors(letters string) (b []byte) {
	for _, letter := range []byte(letters) {
		b = append(b, bytes.Repeat([]byte{letter}, SectorSize)...)
	}
	return b
}

// wantOutcomes requires the set of directories that power cuts leave, each written
// as its names with one letter a sector, and _ for a sector of zeros.
func wantOutcomes(t *testing.T, d *FS, want ...string) {
	t.Helper()
	seen, random := map[string]bool{}, rand.New(rand.NewPCG(1, 1))
	for range 1000 {
		var files []string
		for name, contents := range d.AfterPowerCut(random).Files() {
			name += "="
			for sector := range slices.Chunk(contents, SectorSize) {
				if !bytes.Equal(sector, sectors(string(sector[:1]))) {
					t.Fatalf("a sector is torn: %q", sector)
				}
				name += string(max(sector[0], '_'))
			}
			files = append(files, name)
		}
		slices.Sort(files)
		seen[strings.Join(files, " ")] = true
	}
	slices.Sort(want)
	if got := slices.Sorted(maps.Keys(seen)); !slices.Equal(got, want) {
		t.Errorf("power cuts leave %q, want %q", got, want)
	}
}

func TestAPowerCutKeepsAnySubsetOfUnsyncedSectors(t *testing.T) {
	d := From(map[string][]byte{"f": sectors("a")})
	f := must(d.Open("f"))
	must(f.WriteAt(sectors("bc"), SectorSize))
	every := []string{"f=a", "f=a_", "f=ab", "f=a__", "f=ab_", "f=a_c", "f=abc"}
	wantOutcomes(t, d, every...)
	wantOutcomes(t, d.AfterKill(), every...)
	check(t, f.Sync())
	wantOutcomes(t, d, "f=abc")
	check(t, f.Truncate(SectorSize))
	wantOutcomes(t, d, "f=abc", "f=a")
}

func TestAPowerCutKeepsAnySubsetOfUnsyncedNames(t *testing.T) {
	d := From(map[string][]byte{"f": sectors("a"), "old": nil})
	f := must(d.Create("new"))
	must(f.WriteAt(sectors("b"), 0))
	check(t, f.Sync(), d.Rename("new", "f"), d.Remove("old"))
	every := []string{"f=a old=", "f=a new=b old=", "f=b old=", "f=a", "f=a new=b", "f=b"}
	wantOutcomes(t, d, every...)
	wantOutcomes(t, d.AfterKill(), every...)
	check(t, must(d.Lock()).SyncNames())
	wantOutcomes(t, d, "f=b")
}

func TestASyncDoesNotCoverWritesMadeDuringIt(t *testing.T) {
	d := From(map[string][]byte{"f": nil})
	f := must(d.Open("f"))
	must(f.WriteAt(sectors("a"), 0))
	d.SetHook(func(op Op, _ string) error {
		if op == OpSync {
			must(f.WriteAt(sectors("b"), SectorSize))
		}
		return nil
	})
	check(t, f.Sync())
	wantOutcomes(t, d, "f=a", "f=a_", "f=ab")
}

func TestASkippedSyncSucceedsAndSavesNothing(t *testing.T) {
	d := New()
	f, lock := must(d.Create("f")), must(d.Lock())
	must(f.WriteAt(sectors("a"), 0))
	d.SetHook(func(Op, string) error { return ErrSkip })
	check(t, f.Sync(), lock.SyncNames())
	wantOutcomes(t, d, "", "f=", "f=_", "f=a")
}

func TestARetryDoesNotBringBackWhatAFailedSyncLost(t *testing.T) {
	d, written := From(map[string][]byte{"f": nil}), sectors("abcdefghijklmnop")
	f := must(d.Open("f"))
	must(f.WriteAt(written, 0))
	d.SetHook(func(Op, string) error { return syscall.EIO })
	if err := f.Sync(); !errors.Is(err, syscall.EIO) {
		t.Fatalf("Sync gave %v", err)
	}
	d.SetHook(nil)
	if check(t, f.Sync()); bytes.Equal(d.Files()["f"], written) {
		t.Error("nothing was lost")
	}
}

func TestAFullDiskTakesOnlyWhatWasReserved(t *testing.T) {
	d := New()
	d.SetRoom(100)
	a, b := must(d.Create("a")), must(d.Create("b"))
	check(t, a.Reserve(0, 60))
	if n, err := b.WriteAt(make([]byte, 50), 0); n != 40 || !vfs.IsFull(err) {
		t.Errorf("a write of 50 bytes into 40 gave %d, %v", n, err)
	}
	if err := a.Reserve(60, 1); !vfs.IsFull(err) {
		t.Errorf("a reservation on a full disk gave %v", err)
	}
	must(a.WriteAt(make([]byte, 60), 0))
	if check(t, d.Remove("a")); d.Used() != 100 {
		t.Errorf("with a removed file still open, %d bytes are used", d.Used())
	}
	if check(t, a.Close()); d.Used() != 40 {
		t.Errorf("after it is closed, %d bytes are used", d.Used())
	}
}

func TestMisuseFailsAsOnARealFileSystem(t *testing.T) {
	for _, d := range []vfs.FS{New(), vfs.Dir(t.TempDir())} {
		lock, f := must(d.Lock()), must(d.Create("f"))
		check(t, f.Close())
		readOnly := must(d.OpenRead("f"))
		_, locked := d.Lock()
		_, absent := d.Open("absent")
		_, closed := f.ReadAt(make([]byte, 1), 0)
		_, unwritable := readOnly.WriteAt([]byte{1}, 0)
		for want, got := range map[error]error{vfs.ErrLocked: locked, fs.ErrNotExist: absent, fs.ErrClosed: closed, syscall.EBADF: unwritable} {
			if !errors.Is(got, want) {
				t.Errorf("%T gave %v, want %v", d, got, want)
			}
		}
		check(t, readOnly.Close(), lock.Close(), must(d.Lock()).Close())
	}
}
