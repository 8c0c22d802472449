package aof

import (
	"bytes"
	"encoding/binary"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"crabdb/storage/internal/format"
	"crabdb/storage/internal/memfs"
)

// sample returns a closed directory. Its snapshot has the keys a to d, one in each
// file, and two generations of its log have e to h and i to l, one in each group.
func sample(t testing.TB) map[string][]byte {
	f := open(t, memfs.New(), 2)
	f.write("a", "b", "c", "d")
	check(t, f.compact())
	f.write("e", "f", "g", "h")
	check(t, f.Close())
	f = open(t, f.dir, 3)
	f.write("i", "j", "k", "l")
	check(t, f.Close())
	return f.dir.Files()
}

const sampleKeys = "abcdefghijkl"

// with returns a directory in which one file has other contents, or is missing if they are nil.
func with(files map[string][]byte, name string, contents []byte) *memfs.FS {
	files = maps.Clone(files)
	if files[name] = contents; contents == nil {
		delete(files, name)
	}
	return memfs.From(files)
}

func flipped(contents []byte, at int) []byte {
	contents = slices.Clone(contents)
	contents[at] ^= 0x10
	return contents
}

// wantRefusal requires that Open and Check both name one file, at or before an offset, and change nothing.
func wantRefusal(t *testing.T, dir *memfs.FS, name string, notAfter int) {
	t.Helper()
	before := dir.Files()
	_, err := tryOpen(t, dir, Options{Shards: 2})
	refusal, ok := errors.AsType[*CorruptionError](err)
	if !ok || refusal.Path != dir.Path(name) || refusal.Offset > int64(notAfter) {
		t.Fatalf("damage to %s at %d gave %v", name, notAfter, err)
	}
	report, err := Check(dir)
	if check(t, err); len(report.Faults) == 0 || report.Faults[0].Offset > int64(notAfter) ||
		slices.ContainsFunc(report.Faults, func(f Fault) bool { return f.Path != refusal.Path || f.Torn }) {
		t.Fatalf("Open says %v, and Check %+v", refusal, report.Faults)
	}
	if !maps.EqualFunc(dir.Files(), before, bytes.Equal) || len(dir.OpenFiles()) > 0 {
		t.Fatalf("files were changed, or %q left open", dir.OpenFiles())
	}
}

func proceed(Report, []string) error { return nil }

// repaired repairs a directory, and returns the keys that it then holds.
func repaired(t testing.TB, dir *memfs.FS, salvage bool) string {
	t.Helper()
	_, err := Repair(dir, salvage, proceed)
	check(t, err)
	if report, err := Check(dir); err != nil || len(report.Faults) > 0 || len(dir.OpenFiles()) > 0 {
		t.Fatalf("after a repair Check says %+v, %v, and %q are open", report.Faults, err, dir.OpenFiles())
	}
	return open(t, dir, 2).letters()
}

// keysIn returns the keys whose records lie whole in contents.
func keysIn(contents []byte) (keys string) {
	for _, key := range strings.Split(sampleKeys, "") {
		if r, _ := record(key, strings.Repeat(key, 3)).Append(nil); bytes.Contains(contents, r) {
			keys += key
		}
	}
	return keys
}

// wantRepairs requires what each kind of repair keeps of the sample, given the keys whose blocks are lost.
func wantRepairs(t *testing.T, dir *memfs.FS, lost string) {
	t.Helper()
	intact := strings.Join(slices.DeleteFunc(strings.Split(sampleKeys, ""), func(key string) bool { return strings.Contains(lost, key) }), "")
	prefix := intact
	if lost >= "e" {
		prefix, _, _ = strings.Cut(sampleKeys, lost[:1])
	}
	if got := [2]string{repaired(t, dir.AfterKill(), false), repaired(t, dir, true)}; got != [2]string{prefix, intact} {
		t.Fatalf("with %q lost, repair and salvage keep %q, want %q and %q", lost, got, prefix, intact)
	}
}

// sampleBlock is the size of each block in the sample.
const sampleBlock = format.BlockHeaderSize + 10

func TestEveryFlippedByteIsRefusedFoundAndRepaired(t *testing.T) {
	files := sample(t)
	for name, contents := range files {
		for at := range contents {
			dir := with(files, name, flipped(contents, at))
			if wantRefusal(t, dir, name, at); at%9 != 0 {
				continue
			}
			lost := ""
			if name != format.ManifestName && at >= format.FileHeaderSize {
				lost = keysIn(contents)[(at-format.FileHeaderSize)/sampleBlock:][:1]
			}
			wantRepairs(t, dir, lost)
		}
	}
}

func TestEveryShortOrMissingFileIsRefusedFoundAndRepaired(t *testing.T) {
	files := sample(t)
	for name, contents := range files {
		for _, short := range [][]byte{nil, {}, contents[:10], contents[:format.FileHeaderSize], contents[:len(contents)-sampleBlock], contents[:len(contents)-1]} {
			dir, kept := with(files, name, short), len(keysIn(short))
			if keysIn(contents) != "il" || len(short) != format.FileHeaderSize { // either generation may have had i
				wantRefusal(t, dir, name, len(short))
			}
			wantRepairs(t, dir, keysIn(contents)[kept:])
		}
	}
}

func TestCheckListsEveryFaultAndWhatIsLost(t *testing.T) {
	files := sample(t)
	files["000005.snap"] = flipped(files["000005.snap"], 70)
	files["000004.log"] = flipped(flipped(files["000004.log"], 70), 115) // e and g
	files["000010.log"] = files["000010.log"][:format.FileHeaderSize]    // j
	got, err := Check(memfs.From(files))
	check(t, err)
	want := []Fault{
		{"memfs/000005.snap", 28, "a block fails its checksum", false},
		{"memfs/000004.log", 28, "a block fails its checksum", false},
		{"memfs/000004.log", 74, "a block fails its checksum", false},
		{"memfs/000010.log", 28, "commit group 10 is missing", false},
	}
	if !slices.Equal(got.Faults, want) || got.LostSnapshotBytes != sampleBlock || got.LostGroups != 3 || got.StrandedGroups != 5 || got.StrandedRecords != 5 {
		t.Errorf("got %+v", got)
	}
}

func TestDamageIsATornTailUntilSomethingVouchesForIt(t *testing.T) {
	f, name := open(t, memfs.New(), 2), format.LogName(1)
	f.write("a", "b", "c")
	check(t, f.SyncAll())
	damage := func() *memfs.FS { return with(f.dir.Files(), name, flipped(f.dir.Files()[name], 70)) } // b

	dir := damage()
	report, err := Check(dir)
	if check(t, err); len(report.Faults) != 2 || !report.Faults[0].Torn || !report.Faults[1].Torn {
		t.Errorf("Check says %+v", report.Faults)
	}
	after := open(t, dir, 2)
	if after.wantLetters("a"); !slices.Equal(after.found.Trimmed, []Trim{{dir.Path(name), 28, sampleBlock}, {dir.Path(format.LogName(2)), 74, sampleBlock}}) {
		t.Errorf("trimmed %+v", after.found.Trimmed)
	}

	check(t, f.Vouch())
	wantRefusal(t, damage(), name, 70)
}

func TestAFileFromAnotherDirectoryOrTimeIsRefused(t *testing.T) {
	files := sample(t)
	wantRefusal(t, with(files, "000003.log", files["000004.log"]), "000003.log", 0)
	if _, err := tryOpen(t, with(files, "000003.log", sample(t)["000003.log"]), Options{Shards: 2}); err == nil {
		t.Error("another directory's log was accepted")
	}

	f := open(t, memfs.From(files), 1)
	f.write("m")
	dir := with(f.dir.Files(), format.ManifestName, files[format.ManifestName])
	wantRefusal(t, dir, format.ManifestName, 0)
	if got := repaired(t, dir, false); got != sampleKeys+"m" {
		t.Errorf("repair keeps %q", got)
	}
}

func TestANewerFormatIsNeitherOpenedNorRepaired(t *testing.T) {
	files := sample(t)
	for name, contents := range files {
		contents = slices.Clone(contents)
		contents[11]++
		binary.BigEndian.PutUint32(contents[24:], format.Checksum(contents[:24]))
		dir := with(files, name, contents)
		_, opened := tryOpen(t, dir, Options{Shards: 2})
		_, mended := Repair(dir, false, proceed)
		for _, err := range []error{opened, mended} {
			if wantError(t, err, format.NewerVersion(format.Version+1)); !strings.Contains(err.Error(), name) {
				t.Errorf("%q does not name %s", err, name)
			}
		}
	}
}

// atEveryStep returns what kills leave of a directory during an action, and power cuts if wanted.
func atEveryStep(dir *memfs.FS, powerCuts int, action func()) (images []*memfs.FS) {
	random := rand.New(rand.NewPCG(3, 4))
	dir.SetHook(func(op memfs.Op, _ string) error {
		if op != memfs.OpRead && op != memfs.OpOpen && op != memfs.OpSize {
			images = append(images, dir.AfterKill())
			for range powerCuts {
				images = append(images, dir.AfterPowerCut(random))
			}
		}
		return nil
	})
	action()
	dir.SetHook(nil)
	return images
}

func TestAManifestLostAtAnyStepOfACompactionIsRebuilt(t *testing.T) {
	fresh := open(t, memfs.New(), 2)
	fresh.write(strings.Split(sampleKeys, "")...)
	for _, f := range []*fixture{fresh, open(t, memfs.From(sample(t)), 3)} {
		for step, image := range atEveryStep(f.dir, 0, func() { check(t, f.compact()) }) {
			if got := repaired(t, with(image.Files(), format.ManifestName, nil), false); got != sampleKeys {
				t.Fatalf("step %d: repair keeps %q", step, got)
			}
		}
	}
}

func TestARepairCutShortCanBeRunAgain(t *testing.T) {
	files := sample(t)
	files["000004.log"] = flipped(files["000004.log"], 115) // g
	for missing, want := range map[string]string{"000006.snap": "acdefhijkl", format.ManifestName: "abcdefhijkl"} {
		dir := with(files, missing, nil)
		for i, image := range atEveryStep(dir, 3, func() { _, _ = Repair(dir, true, proceed) }) { // the images tell
			if got := repaired(t, image, true); got != want {
				t.Fatalf("without %s, image %d: repair keeps %q, want %q", missing, i, got, want)
			}
		}
	}
}

func FuzzOpenAndCheckAgreeAndRepairMends(f *testing.F) {
	files := sample(f)
	names := slices.Sorted(maps.Keys(files))
	for i := range names {
		f.Add(uint8(i), uint8(30), uint8(0), []byte("garbage"))
		f.Add(uint8(i), uint8(255), uint8(0), make([]byte, 40))
	}
	f.Fuzz(func(t *testing.T, file, at, cut uint8, patch []byte) {
		name := names[int(file)%len(names)]
		contents := files[name]
		start := min(int(at), len(contents))
		dir := with(files, name, slices.Concat(contents[:start], patch, contents[min(start+int(cut), len(contents)):]))

		report, err := Check(dir)
		check(t, err)
		after, err := tryOpen(t, dir.AfterKill(), Options{Shards: 3})
		if corrupt := slices.ContainsFunc(report.Faults, func(f Fault) bool { return !f.Torn }); corrupt != (err != nil) {
			t.Fatalf("Open says %v, and Check %+v", err, report.Faults)
		}
		if err == nil {
			after.wantLetters(sampleKeys)
		}
		repaired(t, dir, cut%2 == 0)
	})
}
