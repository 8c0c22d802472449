package storage

import (
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"crabdb/codec"
	"crabdb/storage/internal/memfs"
)

// cold returns a store on the disk engine whose cache holds none of the values.
func cold(t *testing.T, options Options, values map[string]string) *fixture {
	options.Engine = EngineDisk
	f := newFixture(t, options)
	for key, json := range values {
		f.set(key, json)
	}
	f.restart()
	return f
}

func (f *fixture) countReads() *atomic.Int64 {
	reads := new(atomic.Int64)
	f.dir.SetHook(func(op memfs.Op, _ string) error {
		if op == memfs.OpRead {
			reads.Add(1)
		}
		return nil
	})
	return reads
}

func (f *fixture) getInBackground(key string) (value *codec.Object, done chan error) {
	value = new(codec.Object)
	return value, background(func() (err error) {
		*value, err = f.Get([]byte(key))
		return err
	})
}

func TestAMissTakesOneReadAndAHitOrAStatNone(t *testing.T) {
	for compression := range compressions {
		f := cold(t, Options{Compression: compression}, map[string]string{"old": padded("a", 4000), "tiny": "1"})
		must(t, f.Compact())
		f.set("new", padded("b", 4000))
		f.restart()
		reads := f.countReads()
		f.want("tiny", "1")
		must(t, f.View(func(tx *Tx) error {
			info, _ := tx.Stat([]byte("old"))
			wantEqual(t, "info", info, Info{codec.Text, 4003, Never})
			return nil
		}))
		wantEqual(t, "reads", reads.Load(), 0)
		for range 2 {
			f.want("old", padded("a", 4000))
			f.want("new", padded("b", 4000))
			wantEqual(t, "reads", reads.Load(), 2)
		}
		wantEqual(t, "hits and misses", [2]int64{f.Stats().CacheHits, f.Stats().CacheMisses}, [2]int64{2, 2})
	}
}

func TestTheDiskEngineKeepsOnlyKeysAndItsCacheInMemory(t *testing.T) {
	const keys, cacheSize = 500, 128 << 10
	f := newFixture(t, Options{Engine: EngineDisk, CacheSize: cacheSize})
	empty := f.Stats().MemoryBytes
	f.fill(0, keys, padded("a", 4000), 0)
	for n := range keys {
		f.want(string(numberedKey(n)), padded("a", 4000))
	}
	if stats := f.Stats(); stats.CacheBytes > cacheSize || stats.CacheBytes < cacheSize/4 || stats.MemoryBytes-empty > 64*keys {
		t.Fatalf("the cache has %d bytes, and the table %d", stats.CacheBytes, stats.MemoryBytes-empty)
	}
}

func TestAValueThatChangesWhileItIsReadIsNeverServedFromTheCache(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*fixture)
		want   string
	}{
		"replaced": {func(f *fixture) { f.set("a", long("new")) }, long("new")},
		"deleted":  {func(f *fixture) { f.remove("a") }, absent},
		"cleared":  {func(f *fixture) { must(f.t, f.Clear()) }, absent},
		"expired":  {func(f *fixture) { f.clock.advance(time.Minute) }, absent},
		"moved":    {func(f *fixture) { must(f.t, f.Compact()) }, long("old")},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, Options{Engine: EngineDisk})
			f.setFor("a", long("old"), time.Minute)
			f.restart()
			reached, release := f.stall(memfs.OpRead, ".log")
			value, done := f.getInBackground("a")
			<-reached
			c.change(f) // which also shows that the read holds no lock
			release()
			if err := <-done; !errors.Is(err, ErrNotFound) {
				must(t, err)
			}
			wantEqual(t, "the read under way", shown(*value), c.want)
			f.want("a", c.want)
		})
	}
}

func TestCachedKeysAreServedWithoutBlockingWhileAMissWaits(t *testing.T) {
	f := cold(t, Options{}, map[string]string{"hot": long("hot"), "cold": long("cold")})
	f.want("hot", long("hot"))
	reached, release := f.stall(memfs.OpRead, ".log")
	_, done := f.getInBackground("cold")
	<-reached
	p, got := f.Pipeline(), ""
	p.SetBlocking(false)
	show := func(value codec.Object) { got += shown(value) }
	wantError(t, p.Get(f.Key([]byte("cold")), show), ErrWouldBlock)
	must(t, p.Get(f.Key([]byte("hot")), show))
	wantEqual(t, "shown", got, long("hot"))
	release()
	must(t, <-done)
}

func TestCompactionKeepsTheCacheWarm(t *testing.T) {
	f := cold(t, Options{}, map[string]string{"hot": long("hot"), "cold": long("cold")})
	f.want("hot", long("hot"))
	before := f.Stats().CacheBytes
	must(t, f.Compact())
	wantEqual(t, "cache", f.Stats().CacheBytes, before)
	reads := f.countReads()
	f.want("hot", long("hot"))
	wantEqual(t, "reads", reads.Load(), 0)
}

func TestALongChainOfMissesResolvesWithoutACache(t *testing.T) {
	name := func(n int) string { return fmt.Sprint(strings.Repeat("link", 10), n) }
	values := map[string]string{name(20): long("end")}
	for n := range 20 {
		values[name(n)] = `{"_link":"` + name(n+1) + `"}`
	}
	f := cold(t, Options{CacheSize: 1}, values)
	reads := f.countReads()
	value, err := f.Resolve([]byte(name(0)), 255)
	must(t, err)
	wantEqual(t, "resolved", shown(value), long("end"))
	wantEqual(t, "reads", reads.Load(), 21)
}

func TestAValueThatCannotBeReadIsAnErrorAndChangesNothing(t *testing.T) {
	f := cold(t, Options{LogShards: 1, CacheSize: 1}, map[string]string{"a": long("a")})
	f.fail(memfs.OpRead, ".log", syscall.EIO)
	_, err := f.Get([]byte("a"))
	wantError(t, err, syscall.EIO)
	wantError(t, f.Update(func(tx *Tx) error {
		tx.Get([]byte("a"))
		tx.Delete([]byte("a"))
		return nil
	}), syscall.EIO)
	f.dir.SetHook(nil)
	f.want("a", long("a"))

	f.broken = true
	log, err := f.dir.Open("000001.log")
	must(t, err)
	_, err = log.WriteAt([]byte("!"), int64(len(f.dir.Files()["000001.log"])-5))
	must(t, err, log.Close())
	_, reading := f.Get([]byte("a"))
	for _, err := range []error{reading, f.Compact()} {
		if damage, ok := errors.AsType[*CorruptionError](err); !ok || damage.Path != "memfs/000001.log" {
			t.Fatalf("a flipped byte gave %v", err)
		}
	}
}

// Replicas on different engines must agree on whether a transaction fails.
func TestALimitMetOnlyForWantOfAValueFromDiskFailsNothing(t *testing.T) {
	f := cold(t, Options{}, map[string]string{"flag": padded("a", 4000)})
	must(t, f.Pipeline().View(nil, func(tx *Tx) error {
		if tx.Get([]byte("flag")) == nil {
			tx.links = maxLinks
			tx.Follow([]byte("flag"))
		}
		return nil
	}))
}
