package storage

import (
	"encoding/binary"
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"crabdb/codec"
	"crabdb/storage/internal/format"
	"crabdb/storage/internal/memfs"
)

func TestATornTailIsTrimmedAndReportedAndLaterWritesSurvive(t *testing.T) {
	for name, tear := range map[string]func(block []byte) []byte{
		"cut short": func(block []byte) []byte { return block[:len(block)-3] },
		"zeros":     func([]byte) []byte { return make([]byte, 4096) },
	} {
		t.Run(name, func(t *testing.T) {
			before := newFixture(t, Options{LogShards: 1})
			before.set("kept", "1")
			log := format.LogName(1)
			end := len(before.dir.Files()[log])
			before.set("torn", "2")
			files := before.dir.Files()
			tail := tear(files[log][end:])
			files[log] = slices.Concat(files[log][:end], tail)

			f := openFixture(t, memfs.From(files), Options{LogShards: 1})
			wantEqual(t, "trims", len(f.Recovery().Trimmed), 1)
			wantEqual(t, "trim", f.Recovery().Trimmed[0], Trim{"memfs/" + log, int64(end), int64(len(tail))})
			f.want("torn", absent)
			f.set("later", "3")

			f = openFixture(t, f.dir.AfterKill(), Options{})
			wantEqual(t, "trims", len(f.Recovery().Trimmed), 0)
			wantEqual(t, "keys", f.Recovery().Keys, 2)
			f.want("kept", "1")
			f.want("later", "3")
		})
	}
}

// closedDirectory returns the files of a store with a snapshot and a log after it.
func closedDirectory(t *testing.T) map[string][]byte {
	f := newFixture(t, Options{})
	f.fill(0, 50, "1", 0)
	must(t, f.Compact())
	f.set("a", "2")
	f.set("b", "3")
	must(t, f.Close())
	return f.dir.Files()
}

func TestAFlippedByteOrAMissingFileIsRefusedByName(t *testing.T) {
	sound := closedDirectory(t)
	for name, data := range sound {
		for _, at := range []int{-1, 0, format.FileHeaderSize + 5, len(data) - 1} {
			files := maps.Clone(sound)
			if files[name] = slices.Clone(data); at < 0 {
				delete(files, name)
			} else {
				files[name][at] ^= 0x10
			}
			dir := memfs.From(files)
			_, err := open(dir, Options{}, 0)
			damage, ok := errors.AsType[*CorruptionError](err)
			if !ok || damage.Path != "memfs/"+name || damage.Offset > int64(max(at, 0)) {
				t.Fatalf("with byte %d of %s damaged, the error is %v", at, name, err)
			}
			wantMention(t, err, name, "offset", "crabdb repair memfs")
			wantEqual(t, "the files are as they were", reflect.DeepEqual(dir.Files(), files), true)
			wantEqual(t, "open files", len(dir.OpenFiles()), 0)
		}
	}
}

func TestANewerFormatIsRefusedByName(t *testing.T) {
	files := closedDirectory(t)
	header := files[format.ManifestName]
	binary.BigEndian.PutUint32(header[8:], format.Version+1)
	binary.BigEndian.PutUint32(header[24:], format.Checksum(header[:24]))
	_, err := open(memfs.From(files), Options{}, 0)
	wantMention(t, err, "memfs/MANIFEST", "format version 2", "upgrade")
}

func TestASecondStoreOnADirectoryIsRefusedByName(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "made", "here")
	first, err := Open(dir, Options{})
	must(t, err)
	_, opening := Open(dir, Options{})
	_, checking := Check(dir)
	_, repairing := Repair(dir, RepairOptions{})
	for _, err := range []error{opening, checking, repairing} {
		wantError(t, err, ErrLocked)
		wantMention(t, err, dir)
	}
	must(t, first.Close())
	second, err := Open(dir, Options{})
	must(t, err)
	must(t, second.Close())
}

func TestWhateverIsAcceptedReloads(t *testing.T) {
	nested := func(levels int) codec.Object { return []byte(strings.Repeat("\x03\x00\x01", levels) + "\x00") }
	noise := make([]byte, 1<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	onEngines(t, loggedEngines, Options{Compression: CompressionS2}, func(t *testing.T, f *fixture) {
		wantError(t, f.Set([]byte("deep"), nested(codec.MaxNesting+1), 0), codec.ErrTooDeep)
		wantError(t, f.Update(func(tx *Tx) error { return tx.Set([]byte("deep"), nested(codec.MaxNesting+1), Never) }), codec.ErrTooDeep)
		want := contents{
			"deep":                               {value: string(nested(codec.MaxNesting))},
			"":                                   {value: "\x00"},
			strings.Repeat("\xff", codec.MaxKey): {value: string(codec.AppendBytes(nil, noise))},
		}
		for key, h := range want {
			must(t, f.Set([]byte(key), []byte(h.value), 0))
		}
		f.restart()
		f.wantContents(want)
		must(t, f.Compact())
		f.options.MaxValue, f.options.MaxMemory = 10, 10 // lower limits bind only new writes
		f.restart()
		f.wantContents(want)
	})
}

func TestRecoveryKeepsEachKeysOrderAcrossManyBatches(t *testing.T) {
	onEngines(t, loggedEngines, Options{}, func(t *testing.T, f *fixture) {
		f.fill(0, 3000, padded("first", 300), 0)
		must(t, f.Clear())
		f.fill(1000, 4000, padded("second", 300), 0)
		f.fill(2000, 5000, padded("third", 300), 0)
		want := f.contents()
		f.restart()
		wantEqual(t, "keys", f.Recovery().Keys, 4000)
		f.wantContents(want)
	})
}

func TestOpenRefusesWhatIsNotADirectory(t *testing.T) {
	file := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(file, []byte("mine"), 0o600))
	_, err := Open(file, Options{})
	wantMention(t, err, file, "not a directory")
	_, err = Open("", Options{})
	wantMention(t, err, "no directory")
}
