package storage

import (
	"bytes"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"crabdb/storage/internal/format"
	"crabdb/storage/internal/memfs"
)

// A directory under testdata is what a release wrote, and every later release must
// open it. So none is ever written again: a new format version adds its own.
var writeGolden = flag.Bool("write-golden", false, "write testdata for the present format version, if it has none")

const everyType = `[null,-7,"héllo",[],{"by":{"_link":"none"}},true,1.5,{"_bytes":"/wA="}]`

func writeGoldenDirectory(t *testing.T, dir string) {
	f := newFixture(t, Options{Compression: CompressionZstd})
	f.set("cleared", padded("in the snapshot", 300))
	must(t, f.Compact(), f.Clear())
	f.set("every type", everyType)
	f.setFor("expiring", "1", time.Hour)
	f.setFor("expired", "2", -time.Hour)
	f.set("deleted", "3")
	f.remove("deleted")
	for i, compression := range slices.Sorted(maps.Keys(compressions)) {
		f.options.Compression, f.options.LogShards = compression, min(i+2, 3)
		f.restart()
		f.set(string(compression), padded(string(compression), 300))
	}
	must(t, f.Close(), os.MkdirAll(filepath.Dir(dir), 0o755), os.Mkdir(dir, 0o755))
	for name, data := range f.dir.Files() {
		must(t, os.WriteFile(filepath.Join(dir, name), data, 0o644))
	}
}

var version1 = contents{
	"every type": {value: string(object(everyType))},
	"expiring":   {string(object("1")), Deadline(time.Date(2030, 1, 1, 1, 0, 0, 0, time.UTC).UnixMilli())},
	"none":       {value: string(object(padded("none", 300)))},
	"s2":         {value: string(object(padded("s2", 300)))},
	"zstd":       {value: string(object(padded("zstd", 300)))},
}

func TestADirectoryOfFormatVersion1Opens(t *testing.T) {
	if *writeGolden {
		writeGoldenDirectory(t, fmt.Sprint("testdata/version", format.Version))
	}
	for _, engine := range loggedEngines {
		openCopy(t, "testdata/version1", Options{Engine: engine}).wantContents(version1)
	}
}

func TestTheLogsOfVersion1MayEndInPadding(t *testing.T) {
	files := readFiles(t, "testdata/version1")
	for name, data := range files {
		if strings.HasSuffix(name, ".log") {
			files[name] = append(data, bytes.Repeat([]byte{0xa5}, 256<<10)...)
		}
	}
	f := openFixture(t, memfs.From(files), Options{})
	f.wantContents(version1)
	wantEqual(t, "torn tails", len(f.Recovery().Trimmed), 0)
}

func TestTheDirectoryOfVersion1HasEveryRecordKindAndCompression(t *testing.T) {
	kinds, compressed := map[byte]bool{}, map[format.Compression]bool{}
	for name, data := range readFiles(t, "testdata/version1") {
		file, size := bytes.NewReader(data), int64(len(data))
		id, err := format.ReadIdentity(file, size)
		must(t, err)
		for r := format.NewReader(file, id, size); strings.HasSuffix(name, ".log"); {
			b, err := r.Next()
			if err != nil {
				break
			}
			compressed[b.Compression] = true
			for at := 0; at < len(b.Records); {
				kinds[b.Records[at]] = true
				_, at, err = new(format.Record).Parse(b.Records, at)
				must(t, err)
			}
		}
	}
	wantEqual(t, "kinds and compressions", [2]int{len(kinds), len(compressed)}, [2]int{4, 3})
}

func readFiles(t testing.TB, dir string) map[string][]byte {
	entries, err := os.ReadDir(dir)
	must(t, err)
	files := map[string][]byte{}
	for _, entry := range entries {
		files[entry.Name()], err = os.ReadFile(filepath.Join(dir, entry.Name()))
		must(t, err)
	}
	return files
}

// openCopy opens a copy, in memory, of a real directory.
func openCopy(t testing.TB, dir string, options Options) *fixture {
	t.Helper()
	return openFixture(t, memfs.From(readFiles(t, dir)), options)
}
