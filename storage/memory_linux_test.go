package storage

import (
	"fmt"
	"os"
	"runtime/debug"
	"testing"
)

func resident(t *testing.T) int {
	debug.FreeOSMemory() // what earlier tests left in the heap would be noise
	statm, err := os.ReadFile("/proc/self/statm")
	must(t, err)
	var size, pages int
	_, err = fmt.Sscan(string(statm), &size, &pages)
	must(t, err)
	return pages * os.Getpagesize()
}

func TestResidentMemoryFollowsWhenNineKeysInTenAreDeleted(t *testing.T) {
	const keys = 100_000
	f := newFixture(t, Options{Engine: EngineMemory})
	empty := resident(t)
	f.fill(0, keys, padded("a", 1000), 0)
	full := resident(t) - empty
	p := f.Pipeline()
	for n := range keys {
		if n%10 != 0 {
			must(t, p.Delete(f.Key(numberedKey(n)), nil))
		}
	}
	if left := resident(t) - empty; full < keys*900 || left > full/3 {
		t.Fatalf("%d MiB were resident, and %d MiB still are", full>>20, left>>20)
	}
}
