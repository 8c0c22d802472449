package storage

import (
	"errors"
	"testing"
	"time"
)

// fillUp sets numbered keys until the store refuses, and returns how many it took.
func (f *fixture) fillUp(json string, ttl time.Duration) (n int) {
	f.t.Helper()
	p, value := f.Pipeline(), object(json)
	for ; n < 1_000_000; n++ {
		err := p.Swap(f.Key(numberedKey(n)), value, f.After(ttl), nil)
		if errors.Is(err, ErrOutOfMemory) {
			return n
		}
		must(f.t, err)
	}
	f.t.Fatal("the store never refused")
	return 0
}

func TestPastTheMemoryLimitOnlyWritesThatGrowAreRefused(t *testing.T) {
	const limit = 512 << 10
	onEngines(t, allEngines, Options{MaxMemory: limit}, func(t *testing.T, f *fixture) {
		n := f.fillUp(long("a"), 0)
		if used := f.Stats().MemoryBytes; used < limit*97/100 || used > limit*103/100 {
			t.Fatalf("refused at %d bytes, with a limit of %d", used, limit)
		}
		first, refused := numberedKey(0), numberedKey(n)
		f.want(string(refused), absent)
		f.want(string(first), long("a"))
		f.setFor(string(first), long("b"), time.Hour)
		wantError(t, f.Update(func(tx *Tx) error {
			return errors.Join(tx.Set(first, object(long("c")), Never), tx.Set(refused, object(long("c")), Never))
		}), ErrOutOfMemory)
		f.want(string(first), long("b"))

		must(t, f.Update(func(tx *Tx) error { // a rename grows nothing
			err := tx.Set(refused, tx.Get(first), Never)
			tx.Delete(first)
			return err
		}))
		for k := 1; k < n/2; k++ {
			f.remove(string(numberedKey(k)))
		}
		f.set("more", long("d"))
	})
}

func TestClearingExpiryAndRestartKeepTheMemoryCountTrue(t *testing.T) {
	f := newFixture(t, Options{MaxMemory: 512 << 10})
	room := f.fillUp(padded("a", 1000), time.Second)
	for name, empty := range map[string]func(){
		"a clear":   func() { must(t, f.Clear()) },
		"expiry":    func() { f.clock.advance(time.Second); new(sweeper).pass(f.Store) },
		"a restart": f.restart,
	} {
		empty()
		if n := f.fillUp(padded("a", 1000), time.Second); n < room*95/100 || n > room*105/100 {
			t.Errorf("after %s there is room for %d keys, and at first there was for %d", name, n, room)
		}
	}
	must(t, f.Update(func(tx *Tx) error {
		tx.Clear()
		return tx.Set([]byte("a"), object(padded("a", 50_000)), Never)
	}))
}
