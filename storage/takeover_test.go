package storage

import (
	"bytes"
	"encoding/binary"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"crabdb/storage/internal/memfs"
)

// originalRecord is a record of the original CrabDB: a set, or without a value a delete.
func originalRecord(key, value string) []byte {
	op := byte(0)
	if value == "" {
		op = 1
	}
	record := append(binary.BigEndian.AppendUint64(nil, uint64(3+len(key)+len(value))), op)
	return append(binary.BigEndian.AppendUint16(record, uint16(len(key))), key+value...)
}

func originalFiles() map[string][]byte {
	return map[string][]byte{
		"0": slices.Concat(
			originalRecord("count", "\x01\x00\x00\x00\x00\x00\x00\x00\x01"),
			originalRecord("gone", "\x02\x00\x01x"),
			originalRecord("count", "\x01\x00\x00\x00\x00\x00\x00\x00\x02"),
			originalRecord("gone", "")),
		"1":     nil,
		"2":     originalRecord("post", "\x04\x00\x02\x00\x02by\x05\x00\x03ada\x00\x04tags\x03\x00\x02\x02\x00\x03sea\x00"),
		"10":    slices.Concat(originalRecord("nothing", "\x00"), originalRecord("", "\x02\x00\x05empty")),
		"007":   []byte("not one of its names"),
		"notes": []byte("nor this"),
	}
}

func logTo(text *bytes.Buffer) *slog.Logger { return slog.New(slog.NewTextHandler(text, nil)) }

func TestTheOriginalsDirectoryIsTakenOverOnceAndLeftUntouched(t *testing.T) {
	for _, engine := range loggedEngines {
		var logged bytes.Buffer
		f := openFixture(t, memfs.From(originalFiles()), Options{Engine: engine, Logger: logTo(&logged)})
		f.want("count", "2")
		f.want("gone", absent)
		f.want("post", `{"by":{"_link":"ada"},"tags":["sea",null]}`)
		f.want("nothing", "null")
		f.want("", `"empty"`)
		wantEqual(t, "took over", f.Recovery().TookOver, true)
		wantEqual(t, "keys", f.Recovery().Keys, 4)
		wantMention(t, &logged, "took over", "files=4", "keys=4")

		f.restart()
		f.remove("count")
		f.restart()
		f.want("count", absent)
		must(t, f.Clear(), f.Compact())
		f.restart()
		f.wantContents(contents{})
		wantEqual(t, "took over again", f.Recovery().TookOver, false)
		wantEqual(t, "times logged", strings.Count(logged.String(), "took over"), 1)
		for name, data := range originalFiles() {
			wantEqual(t, name, string(f.dir.Files()[name]), string(data))
		}
	}
}

func TestTheOriginalsLastRecordIsIgnoredIfItIsCutShort(t *testing.T) {
	whole, last := originalRecord("a", "\x00"), originalRecord("b", "\x02\x00\x02hi")
	tails := [][]byte{make([]byte, 100)}
	for n := 1; n < len(last); n++ {
		tails = append(tails, last[:n])
	}
	for _, tail := range tails {
		var logged bytes.Buffer
		f := openFixture(t, memfs.From(map[string][]byte{"0": slices.Concat(whole, tail)}), Options{Logger: logTo(&logged)})
		f.wantContents(contents{"a": {value: "\x00"}})
		wantMention(t, &logged, "cut short", "file=memfs/0", "offset=13")
	}
}

func TestADamagedOriginalIsRefusedByFileAndOffsetUntilItIsMended(t *testing.T) {
	good := originalRecord("a", "\x00")
	for cause, bad := range map[string][]byte{
		"unknown operation 7":  []byte("\x00\x00\x00\x00\x00\x00\x00\x03\x07\x00\x00"),
		"runs past the end":    []byte("\x00\x00\x00\x00\x00\x00\x00\x03\x00\x00\x01"),
		"has a value":          []byte("\x00\x00\x00\x00\x00\x00\x00\x04\x01\x00\x00\x00"),
		"is empty":             make([]byte, 8),
		"claims to have":       []byte("some text that is no record"),
		`"b" is not valid`:     originalRecord("b", "\x7f"),
		"more than 512 levels": originalRecord("b", strings.Repeat("\x03\x00\x01", 513)+"\x00"),
	} {
		dir := memfs.From(map[string][]byte{"0": originalRecord("z", "\x00"), "1": slices.Concat(good, bad, good)})
		_, err := open(dir, Options{}, 0)
		wantMention(t, err, "memfs/1", "offset 13", cause)

		files := dir.Files()
		files["1"] = good
		openFixture(t, memfs.From(files), Options{}).wantContents(contents{"a": {value: "\x00"}, "z": {value: "\x00"}})
	}
}

func TestAStoreInUseIgnoresTheOriginalsFiles(t *testing.T) {
	f := newFixture(t, Options{})
	f.set("count", "7")
	must(t, f.Close())
	files := f.dir.Files()
	files["0"] = originalFiles()["0"]
	openFixture(t, memfs.From(files), Options{}).want("count", "7")
}

func FuzzTheOriginalsFileIsTakenOverSoundlyOrRefusedByName(f *testing.F) {
	for _, data := range originalFiles() {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		dir := memfs.From(map[string][]byte{"0": data})
		s, err := open(dir, Options{}, 0)
		if err != nil {
			wantMention(t, err, "memfs/0", "offset")
			return
		}
		want, err := contentsOf(s)
		must(t, err, s.Close())
		openFixture(t, dir, Options{Engine: EngineDisk}).wantContents(want)
	})
}
