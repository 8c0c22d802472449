package storage

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"
	"time"
)

func TestAScanReturnsEveryLastingKeyOnceWhileTheTableGrowsAndShrinks(t *testing.T) {
	const lasting, passing = 1000, 35_000 // enough to split every shard's first segment
	f := newFixture(t, Options{Engine: EngineMemory})
	f.fill(0, lasting, "1", 0)
	p, seen, calls := f.Pipeline(), map[string]int{}, 0
	for cursor := uint64(0); calls == 0 || cursor != 0; calls++ {
		must(t, p.View(nil, func(tx *Tx) error {
			cursor = tx.Scan(cursor, 100, func(key []byte, _ Info) { seen[string(key)]++ })
			return nil
		}))
		switch calls {
		case 3:
			f.fill(lasting, passing, "1", time.Second)
		case 100:
			f.clock.advance(time.Second)
			f.sweepAll(f.now())
		}
	}
	if calls <= 101 {
		t.Fatalf("the scan ended after %d calls, before the table shrank", calls)
	}
	for n := range lasting {
		wantEqual(t, fmt.Sprint("visits to key ", n), seen[string(numberedKey(n))], 1)
	}
	wantEqual(t, "the most visits to any key", slices.Max(slices.Collect(maps.Values(seen))), 1)
}

func TestAnyNumberIsACursor(t *testing.T) {
	f := newFixture(t, Options{})
	f.fill(0, 100, "1", 0)
	must(t, f.View(func(tx *Tx) error {
		for _, cursor := range []uint64{uint64(endOfKeys), 1 << 63, math.MaxUint64} {
			wantEqual(t, "next", tx.Scan(cursor, -1, func([]byte, Info) { t.Error("a key lies past the end") }), 0)
		}
		return nil
	}))
}

func TestAScanShowsTheTransactionsWritesAndItsVisitorMayWrite(t *testing.T) {
	for _, count := range []int{1, 7, 1000} {
		f := newFixture(t, Options{})
		f.fill(0, 50, "1", 0)
		visits := map[string]int{}
		must(t, f.Update(func(tx *Tx) error {
			tx.Delete(numberedKey(0))
			must(t, tx.Set(numberedKey(1), object("1"), Never), tx.Set(numberedKey(50), object("1"), Never))
			for cursor, more := uint64(0), true; more; more = cursor != 0 {
				cursor = tx.Scan(cursor, count, func(key []byte, _ Info) {
					if visits[string(key)]++; visits[string(key)] > 1 {
						t.Fatalf("%s is visited again", key)
					}
					must(t, tx.Set(key, object("2"), Never), tx.Set(numberedKey(2), object("2"), Never))
				})
			}
			return nil
		}))
		wantEqual(t, "keys visited", len(visits), 50)
		for n := 1; n <= 50; n++ {
			f.want(string(numberedKey(n)), "2")
		}
	}
}
