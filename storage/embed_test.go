package storage

import (
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"crabdb/codec"
)

func TestValuesAreCopiedInAndOutAndANullIsThere(t *testing.T) {
	onEngines(t, allEngines, Options{}, func(t *testing.T, f *fixture) {
		key, value := []byte("a"), object(long("a"))
		must(t, f.Set(key, value, 0))
		clear(value)
		got, err := f.Get(key)
		must(t, err)
		clear(got)
		clear(key)
		f.want("a", long("a"))

		f.set("null", "null")
		f.want("null", "null")
		for key, want := range map[string]bool{"null": true, "other": false} {
			found, err := f.Contains([]byte(key))
			must(t, err)
			wantEqual(t, "contains "+key, found, want)
		}
		f.want("other", absent)
		wantEqual(t, "hits and misses", [2]int64{f.Stats().Hits, f.Stats().Misses}, [2]int64{3, 1})
	})
}

func TestBadInputGetsATypedErrorAndChangesNothing(t *testing.T) {
	f := newFixture(t, Options{MaxValue: 50})
	for _, c := range []struct {
		key, value []byte
		want       error
	}{
		{make([]byte, codec.MaxKey+1), object("1"), codec.ErrKeyTooLong},
		{nil, object(long("a")), ErrTooLarge},
		{nil, nil, codec.ErrMalformed},
		{nil, []byte("plain text"), codec.ErrMalformed},
	} {
		wantError(t, f.Set(c.key, c.value, 0), c.want)
		wantError(t, f.Update(func(tx *Tx) error { return tx.Set(c.key, c.value, Never) }), c.want)
	}
	f.wantContents(contents{})
}

func TestBadOptionsAreRefusedByName(t *testing.T) {
	for cause, options := range map[string]Options{
		`engine "tape"`:     {Engine: "tape"},
		`policy "often"`:    {Fsync: "often"},
		`compression "rar"`: {Compression: "rar"},
		"shards, not 65":    {LogShards: 65},
		"shards, not -1":    {LogShards: -1},
		"512 MiB":           {MaxValue: 1 << 30},
		"-1 bytes":          {CacheSize: -1},
		"-2 bytes":          {MaxMemory: -2},
	} {
		_, err := Open(t.TempDir(), options)
		wantMention(t, err, cause)
	}
}

func TestScanYieldsAPrefixAndItsBodyMayUseTheStore(t *testing.T) {
	onEngines(t, allEngines, Options{}, func(t *testing.T, f *fixture) {
		f.fill(0, 2100, long("a"), time.Hour)
		seen := 0
		for item, err := range f.Scan([]byte("key:0000000019")) {
			must(t, err)
			wantEqual(t, "value", shown(item.Value), long("a"))
			wantEqual(t, "deadline", item.Deadline, f.After(time.Hour))
			f.remove(string(item.Key))
			seen++
		}
		wantEqual(t, "items and keys left", [2]int{seen, f.Stats().Keys}, [2]int{100, 2000})

		var last error
		for _, last = range f.Scan(nil) {
			if last == nil {
				must(t, f.Close())
			}
		}
		wantError(t, last, ErrClosed)
	})
}

func TestCloseUnderLoadKeepsWhatWasAcknowledgedAndLeavesNoGoroutine(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	dir := t.TempDir()
	s, err := Open(dir, Options{Engine: EngineDisk, CacheSize: 1})
	must(t, err)
	var clients sync.WaitGroup
	acknowledged := make([]int, 4)
	for c := range acknowledged {
		clients.Go(func() {
			var err error
			for n := 1; err == nil; n++ {
				if err = s.Set(numberedKey(c), object(long(fmt.Sprint(n))), 0); err == nil {
					acknowledged[c] = n
					_, err = s.Get(numberedKey(c))
				}
			}
			if !errors.Is(err, ErrClosed) {
				t.Error(err)
			}
		})
	}
	eventually(func() bool { return s.Stats().Keys == len(acknowledged) })
	must(t, s.Compact(), s.Close())
	clients.Wait()

	f := openCopy(t, dir, Options{})
	for c, n := range acknowledged {
		f.want(string(numberedKey(c)), long(fmt.Sprint(n)))
	}
}

func TestAClosedStoreRefusesEverything(t *testing.T) {
	onEngines(t, allEngines, Options{}, func(t *testing.T, f *fixture) {
		f.set("a", "1")
		must(t, f.Close())
		key, nothing := []byte("a"), func(*Tx) error { return nil }
		f.Pipeline().Prefetch([]Key{f.Key(key)}) // its memory is unmapped
		_, getting := f.Get(key)
		_, resolving := f.Resolve(key, 1)
		_, containing := f.Contains(key)
		_, deleting := f.Delete(key)
		for _, err := range []error{
			getting, resolving, containing, deleting,
			f.Set(key, object("1"), 0), f.Clear(), f.View(nothing), f.Update(nothing), f.Compact(), f.Close(),
		} {
			wantError(t, err, ErrClosed)
		}
		wantEqual(t, "keys", f.Stats().Keys, 0)
	})
}
