package aof

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"testing"

	"crabdb/storage/internal/format"
	"crabdb/storage/internal/memfs"
)

var firstLog = format.LogName(1)

// openPadded returns a log of one file, with a group large enough for some padding to follow.
func openPadded(t *testing.T) *fixture {
	f, err := tryOpen(t, memfs.New(), Options{Shards: 1, Padded: true})
	check(t, err)
	f.set("a", strings.Repeat("a", 2000))
	return f
}

// paddingOf returns how many bytes follow the last block of the first log file.
func (f *fixture) paddingOf() int { return len(f.dir.Files()[firstLog]) - int(f.logs[0].size) }

// wantWhole requires that a directory holds the fixture's keys, and that neither Check nor Open finds fault with it.
func (f *fixture) wantWhole(dir *memfs.FS) {
	f.t.Helper()
	report, err := Check(dir)
	check(f.t, err)
	after := open(f.t, dir, 1)
	if len(report.Faults)+len(after.found.Trimmed) > 0 || !maps.Equal(after.keys, f.keys) {
		f.t.Fatalf("Check says %+v; Open trims %+v and finds %q", report.Faults, after.found.Trimmed, after.letters())
	}
}

func TestSmallGroupsSeldomChangeTheSizeOfAPaddedFile(t *testing.T) {
	f, sizes := openPadded(t), map[int]bool{}
	for i := range 1000 {
		f.set(numbered(i), strings.Repeat("v", 1000))
		sizes[len(f.dir.Files()[firstLog])] = true
		if got := f.paddingOf(); got > min(format.MaxPadding, int(f.logs[0].size)/2) {
			t.Fatalf("%d bytes of padding follow %d of blocks", got, f.logs[0].size)
		}
	}
	if len(sizes) > 20 {
		t.Errorf("the file had %d sizes", len(sizes))
	}
}

func TestNoPaddingFollowsALargeGroupOrIsWrittenUnasked(t *testing.T) {
	large, unasked := openPadded(t), open(t, memfs.New(), 1)
	large.set("b", strings.Repeat("b", paddedGroup))
	unasked.set("a", strings.Repeat("a", 2000))
	if got := [2]int{large.paddingOf(), unasked.paddingOf()}; got != [2]int{} {
		t.Errorf("the padding has %d bytes", got)
	}
}

func TestPaddingLeftByAKillIsNoFault(t *testing.T) {
	f := openPadded(t)
	for _, value := range []string{"plain", "ends as padding does \xa5\xa5\xa5"} {
		f.set("b", value)
		if f.paddingOf() == 0 {
			t.Fatal("there is no padding")
		}
		f.wantWhole(f.dir.AfterKill())
	}
	contents := f.dir.Files()[firstLog]
	for _, left := range []int64{1, format.BlockHeaderSize - 1, format.BlockHeaderSize} {
		f.wantWhole(with(f.dir.Files(), firstLog, contents[:f.logs[0].size+left]))
	}
}

func TestAFileLosesItsPaddingWhenItIsLeft(t *testing.T) {
	for name, leave := range map[string]func(*fixture) error{
		"a stop":       func(f *fixture) error { return f.Close() },
		"a compaction": func(f *fixture) error { _, err := f.BeginSnapshot(); return err },
		"a restart":    func(f *fixture) error { f.dir = open(t, f.dir.AfterKill(), 1).dir; return nil },
	} {
		f := openPadded(t)
		check(t, leave(f))
		if contents := f.dir.Files()[firstLog]; bytes.HasSuffix(contents, format.Padding(1)) {
			t.Errorf("there is padding after %s", name)
		}
	}
}

func TestATearIsReportedWithoutThePaddingAfterIt(t *testing.T) {
	f := openPadded(t)
	start := f.logs[0].size
	f.write("b")
	contents := f.dir.Files()[firstLog]
	for name, tear := range map[string]struct {
		at    int64
		bytes []byte
		size  int64
	}{
		"half a block":  {start + 40, format.Padding(sampleBlock - 40), 40},
		"zeros instead": {start, make([]byte, 100), 100},
	} {
		torn := slices.Clone(contents)
		copy(torn[tear.at:], tear.bytes)
		dir := with(f.dir.Files(), firstLog, torn)
		report, err := Check(dir)
		check(t, err)
		if len(report.Faults) != 1 || !report.Faults[0].Torn || report.Faults[0].Offset != start {
			t.Errorf("%s: Check says %+v", name, report.Faults)
		}
		after := open(t, dir, 1)
		after.wantLetters("a")
		if want := []Trim{{dir.Path(firstLog), start, tear.size}}; !slices.Equal(after.found.Trimmed, want) {
			t.Errorf("%s: trimmed %+v, want %+v", name, after.found.Trimmed, want)
		}
	}
}

func TestPaddingDoesNotStandForWhatWasSynced(t *testing.T) {
	files := sample(t)
	for name, contents := range files {
		if keysIn(contents) == "" {
			continue
		}
		last := len(contents) - sampleBlock
		dir := with(files, name, slices.Concat(contents[:last], format.Padding(sampleBlock)))
		wantRefusal(t, dir, name, last)
		wantRepairs(t, dir, keysIn(contents[last:]))
	}
}

func TestPaddingHidesNoBlockAfterIt(t *testing.T) {
	f := openPadded(t)
	start := f.logs[0].size
	f.write("b")
	check(t, f.SyncAll())
	f.write("c")
	contents := slices.Clone(f.dir.Files()[firstLog])
	copy(contents[start:], format.Padding(sampleBlock))
	wantRefusal(t, with(f.dir.Files(), firstLog, contents), firstLog, int(start))
}

func TestASnapshotMayNotEndInPadding(t *testing.T) {
	files, name := sample(t), format.SnapshotName(5)
	wantRefusal(t, with(files, name, slices.Concat(files[name], format.Padding(100))), name, len(files[name]))
}
