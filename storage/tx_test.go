package storage

import (
	"errors"
	"fmt"
	"sync"
	"testing"

	"crabdb/codec"
)

var errGiveUp = errors.New("give up")

func TestATransactionSeesItsOwnWritesAndCommitsThemAsOneGroup(t *testing.T) {
	onEngines(t, allEngines, Options{}, func(t *testing.T, f *fixture) {
		a, b, c := []byte("a"), []byte("b"), []byte("c")
		f.set("a", long("a"))
		f.set("c", long("c"))
		groups := f.Stats().Groups
		must(t, f.Update(func(tx *Tx) error {
			must(t, tx.Set(b, tx.Get(a), Never))
			wantEqual(t, "deleted twice", [2]bool{tx.Delete(a), tx.Delete(a)}, [2]bool{true, false})
			wantEqual(t, "a and b", shown(tx.Get(a))+shown(tx.Get(b)), absent+long("a"))
			wantEqual(t, "keys", tx.Len(), 2)
			kept := tx.Get(c)
			tx.Clear()
			wantEqual(t, "b and c", shown(tx.Get(b))+shown(tx.Get(c)), absent+absent)
			must(t, tx.Set(a, kept, Never))
			wantEqual(t, "keys", tx.Len(), 1)
			return nil
		}))
		f.wantContents(contents{"a": {value: string(object(long("c")))}})
		if f.log != nil {
			wantEqual(t, "groups", f.Stats().Groups, groups+1)
		}
	})
}

func TestATransactionThatFailsOrPanicsWritesNothingAndHoldsNothing(t *testing.T) {
	f := newFixture(t, Options{})
	f.set("a", "1")
	want := f.contents()
	scribble := func(tx *Tx) {
		tx.Clear()
		must(t, tx.Set([]byte("b"), object("2"), Never))
	}
	wantError(t, f.Update(func(tx *Tx) error { scribble(tx); return errGiveUp }), errGiveUp)
	func() {
		defer func() { wantEqual(t, "panic", recover(), any(errGiveUp)) }()
		_ = f.Update(func(tx *Tx) error { scribble(tx); panic(errGiveUp) })
	}()
	must(t, f.Update(func(*Tx) error { return nil }))
	f.restart()
	f.wantContents(want)
}

func TestTryUndoesOnlyItsOwnWrites(t *testing.T) {
	f := newFixture(t, Options{})
	f.set("stored", "0")
	a := []byte("a")
	must(t, f.Update(func(tx *Tx) error {
		must(t, tx.Try(func() error { return tx.Set(a, object("1"), Never) }))
		wantError(t, tx.Try(func() error {
			tx.Clear()
			must(t, tx.Set(a, object("2"), Never))
			wantEqual(t, "a", shown(tx.Get(a)), "2")
			return errGiveUp
		}), errGiveUp)
		wantEqual(t, "a", shown(tx.Get(a)), "1")
		return nil
	}))
	f.restart()
	f.want("a", "1")
	f.want("stored", "0")
}

func TestAViewRefusesEveryWrite(t *testing.T) {
	f := newFixture(t, Options{})
	f.set("a", "1")
	for _, write := range []func(*Tx) error{
		func(tx *Tx) error { return tx.Set([]byte("a"), object("2"), Never) },
		func(tx *Tx) error { tx.Delete([]byte("a")); return nil },
		func(tx *Tx) error { tx.Clear(); return nil },
	} {
		wantError(t, f.View(write), ErrReadOnly)
	}
	f.want("a", "1")
}

// Each transaction comes upon its keys in any order, so attempts are spoiled and run again.
func TestConcurrentTransfersKeepTheTotalInEveryViewAndAfterAKill(t *testing.T) {
	const accounts, each = 16, 100
	balance := func(tx *Tx, n int) (amount int64) {
		if value := tx.Get(numberedKey(n)); value != nil {
			for _, item := range value.Items() {
				return item.Int()
			}
		}
		return 0
	}
	account := func(amount int64) string { return fmt.Sprintf("[%d,%s]", amount, long("")) }
	total := func(p *Pipeline) (sum int64, err error) {
		err = p.View(nil, func(tx *Tx) error {
			sum = 0
			for n := range accounts {
				sum += balance(tx, n)
			}
			return nil
		})
		return sum, err
	}
	onEngines(t, loggedEngines, Options{CacheSize: 4 << 10}, func(t *testing.T, f *fixture) {
		f.fill(0, accounts, account(each), 0)
		var clients sync.WaitGroup
		for seed := range uint64(4) {
			clients.Go(func() {
				d, p := newDice(seed, 0), f.Pipeline()
				for range 150 {
					from, to := d.IntN(accounts), d.IntN(accounts)
					err := p.Update(nil, func(tx *Tx) error {
						return errors.Join(
							tx.Set(numberedKey(from), object(account(balance(tx, from)-7)), Never),
							tx.Set(numberedKey(to), object(account(balance(tx, to)+7)), Never))
					})
					sum, viewing := total(p)
					if err := errors.Join(err, viewing, p.Commit().Wait()); err != nil || sum != accounts*each {
						t.Errorf("the total is %d, with the error %v", sum, err)
						return
					}
				}
			})
		}
		compacting := f.Compact()
		killed := f.dir.AfterKill()
		clients.Wait()
		sum, err := total(openFixture(t, killed, Options{}).Pipeline())
		must(t, compacting, err)
		wantEqual(t, "the total after a kill", sum, accounts*each)
	})
}

func TestAPipelineThatMayNotBlockRefusesWhatWouldAndChangesNothing(t *testing.T) {
	f := newFixture(t, Options{})
	large := padded("large", briefWork+1)
	f.set("a", "1")
	f.set("large", large)
	p, a, ignore := f.Pipeline(), f.Key([]byte("a")), func(codec.Object) {}
	p.SetBlocking(false)
	wantError(t, p.Get(f.Key([]byte("large")), ignore), ErrWouldBlock)
	wantError(t, p.Swap(a, object(large), Never, nil), ErrWouldBlock)
	must(t, f.View(func(*Tx) error {
		wantError(t, p.Delete(a, nil), ErrWouldBlock)
		return p.Get(a, ignore)
	}))
	must(t, f.Update(func(*Tx) error {
		wantError(t, p.Get(a, ignore), ErrWouldBlock)
		return nil
	}))
	f.want("a", "1")
}

func TestSwapAndDeleteShowThePreviousValueOnce(t *testing.T) {
	onEngines(t, allEngines, Options{CacheSize: 1}, func(t *testing.T, f *fixture) {
		var got []string
		p, k, show := f.Pipeline(), f.Key([]byte("a")), func(value codec.Object) { got = append(got, shown(value)) }
		must(t,
			p.Swap(k, object(long("1")), Never, show),
			p.Swap(k, object(long("2")), f.After(-1), show),
			p.Swap(k, object(long("3")), Never, show),
			p.Delete(k, show),
			p.Delete(k, show))
		wantEqual(t, "shown", fmt.Sprint(got), fmt.Sprint([]string{absent, long("1"), absent, long("3"), absent}))
	})
}

func TestGetAndSwapAllocateNothing(t *testing.T) {
	s, err := Open(t.TempDir(), Options{Fsync: FsyncNever})
	must(t, err)
	defer s.Close()
	p, name, value, seen := s.Pipeline(), []byte("a"), object(long("a")), 0
	count := func(value codec.Object) { seen += len(value) }
	allocations := testing.AllocsPerRun(1000, func() {
		keys := [...]Key{s.Key(name)}
		p.Prefetch(keys[:])
		if p.Swap(keys[0], value, Never, count) != nil || p.Get(keys[0], count) != nil || !p.Commit().Ready() {
			t.Fatal("an operation failed")
		}
	})
	wantEqual(t, "allocations", allocations, 0)
	wantEqual(t, "bytes seen", seen, 2001*len(value))
}
