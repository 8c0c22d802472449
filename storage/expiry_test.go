package storage

import (
	"testing"
	"testing/synctest"
	"time"

	"crabdb/codec"
)

func TestAKeyIsAbsentFromItsDeadlineOn(t *testing.T) {
	onEngines(t, allEngines, Options{}, func(t *testing.T, f *fixture) {
		f.setFor("a", long("a"), time.Second)
		f.setFor("brief", "1", time.Nanosecond)
		f.setFor("past", "1", -time.Second)
		f.want("brief", "1")
		f.want("past", absent)
		f.clock.advance(time.Second - time.Millisecond)
		f.want("a", long("a"))
		f.clock.advance(time.Millisecond)
		f.wantContents(contents{})
		f.want("a", absent)
		found, err := f.Delete([]byte("brief"))
		must(t, err)
		wantEqual(t, "deleted", found, false)
		stats := f.Stats()
		wantEqual(t, "keys, expired and live bytes", [3]int64{int64(stats.Keys), stats.Expired, stats.LiveBytes}, [3]int64{0, 3, 0})
	})
}

func TestAnOlderValueDoesNotReturnWhenItsSuccessorExpires(t *testing.T) {
	for _, compactAfter := range []string{"nothing", "the first", "the second", "expiry"} {
		onEngines(t, loggedEngines, Options{}, func(t *testing.T, f *fixture) {
			reach := func(point string) {
				if point == compactAfter {
					must(t, f.Compact())
				}
			}
			f.set("a", long("older"))
			reach("the first")
			f.setFor("a", long("newer"), time.Minute)
			reach("the second")
			must(t, f.Close())
			f.clock.advance(time.Minute)
			f.open(f.options)
			wantEqual(t, "keys", f.Recovery().Keys, 0)
			reach("expiry")
			f.restart()
			f.want("a", absent)
		})
	}
}

func TestAValueThatWasIncrementedAndPersistedOutlivesItsOldDeadline(t *testing.T) {
	onEngines(t, loggedEngines, Options{}, func(t *testing.T, f *fixture) {
		key := []byte("n")
		f.setFor("n", "10", time.Minute)
		must(t, f.Update(func(tx *Tx) error {
			info, _ := tx.Stat(key)
			return tx.Set(key, codec.AppendInt(nil, tx.Get(key).Int()+1), info.Deadline)
		}))
		must(t, f.Update(func(tx *Tx) error { return tx.Set(key, tx.Get(key), Never) }))
		f.clock.advance(time.Hour)
		f.restart()
		f.want("n", "11")
	})
}

func TestTimeStandsStillInATransaction(t *testing.T) {
	f := newFixture(t, Options{})
	f.setFor("a", "1", time.Second)
	f.set("b", "2")
	must(t, f.Update(func(tx *Tx) error {
		began := tx.Now()
		f.clock.advance(time.Hour)
		wantEqual(t, "now", tx.Now(), began)
		wantEqual(t, "a", shown(tx.Get([]byte("a"))), "1")
		return tx.Set([]byte("b"), object("3"), Deadline(began.UnixMilli()))
	}))
	f.restart()
	f.wantContents(contents{})
}

func TestTheSweepFreesKeysThatNobodyReadsAndWritesNothing(t *testing.T) {
	for _, engine := range allEngines {
		synctest.Test(t, func(t *testing.T) {
			f := newFixture(t, Options{Engine: engine})
			f.fill(0, 100, long("lasting"), 0)
			f.fill(100, 200, long("later"), time.Hour)
			before := f.Stats()
			f.fill(200, 5000, long("soon"), time.Second)
			groups := f.Stats().Groups
			f.clock.advance(time.Second)
			f.startChores()
			time.Sleep(sweepInterval) // of the bubble's time
			synctest.Wait()

			after := f.Stats()
			wantEqual(t, "keys and expiring", [2]int{after.Keys, after.Expiring}, [2]int{200, 100})
			wantEqual(t, "expired", after.Expired, 4800)
			wantEqual(t, "memory", after.MemoryBytes, before.MemoryBytes)
			wantEqual(t, "cache", after.CacheBytes, before.CacheBytes)
			wantEqual(t, "groups", after.Groups, groups)
		})
	}
}

func TestASweepThatFindsLittleStopsEarlyAndResumesThere(t *testing.T) {
	const keys, due = 80_000, 2000 // some 250 segments, with 8 keys due in each
	f := newFixture(t, Options{Engine: EngineMemory})
	f.fill(0, due, "1", time.Second)
	f.fill(due, keys, "1", 0)
	f.clock.advance(time.Second)
	var w sweeper
	w.pass(f.Store)
	if expired := f.Stats().Expired; expired == 0 || expired == due {
		t.Fatalf("one pass removed %d of %d keys", expired, due)
	}
	w.pass(f.Store)
	w.pass(f.Store)
	wantEqual(t, "keys", f.Stats().Keys, keys-due)
}
