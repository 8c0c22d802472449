package storage

import (
	"math/rand/v2"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"crabdb/codec"
	"crabdb/storage/internal/memfs"
)

// survivesPowerCut reports whether the key "a" is there after each of several cuts.
func (f *fixture) survivesPowerCut() bool {
	random := rand.New(rand.NewPCG(1, 2))
	for range 12 {
		found, err := openFixture(f.t, f.dir.AfterPowerCut(random), Options{}).Contains([]byte("a"))
		if must(f.t, err); !found {
			return false
		}
	}
	return true
}

func TestOneWriteAndThenSilenceIsSyncedASecondLater(t *testing.T) {
	for policy, synced := range map[Fsync]bool{FsyncEverySec: true, FsyncNever: false} {
		synctest.Test(t, func(t *testing.T) {
			f := newFixture(t, Options{Fsync: policy})
			f.startChores()
			f.set("a", "1")
			wantEqual(t, "synced at once", f.survivesPowerCut(), false)
			time.Sleep(time.Second) // of the bubble's time
			synctest.Wait()
			wantEqual(t, "synced after a second", f.survivesPowerCut(), synced)

			time.Sleep(3 * time.Second)
			settled := f.Stats().Syncs
			time.Sleep(3 * time.Second)
			wantEqual(t, "syncs while idle", f.Stats().Syncs, settled)
		})
	}
}

func TestAReadersTicketCoversTheWriteThatItSaw(t *testing.T) {
	reads := map[string]func(p *Pipeline, k Key) error{
		"get": func(p *Pipeline, k Key) error { return p.Get(k, func(codec.Object) {}) },
		"stat": func(p *Pipeline, k Key) error {
			return p.View(nil, func(tx *Tx) error { tx.Stat(k.name); return nil })
		},
		"len": func(p *Pipeline, _ Key) error { return p.View(nil, func(tx *Tx) error { tx.Len(); return nil }) },
	}
	for name, read := range reads {
		f := newFixture(t, Options{Fsync: FsyncAlways})
		k, reader := f.Key([]byte("a")), f.Pipeline()
		must(t, f.Pipeline().Swap(k, object("1"), Never, nil), read(reader, k))
		ticket := reader.Commit()
		wantEqual(t, name+" is ready before a sync", ticket.Ready(), false)
		must(t, ticket.Wait())
		wantEqual(t, name+" is ready", ticket.Ready(), true)
		wantEqual(t, name+" saw what survives", f.survivesPowerCut(), true)
	}
}

func TestAReadyTicketSurvivesAKillWithoutASync(t *testing.T) {
	f := newFixture(t, Options{})
	p := f.Pipeline()
	for n := range 100 {
		must(t, p.Swap(f.Key(numberedKey(n)), object("1"), Never, nil))
	}
	wantEqual(t, "ready", p.Commit().Ready(), true)
	wantEqual(t, "groups and syncs", [2]int64{f.Stats().Groups, f.Stats().Syncs}, [2]int64{1, 0})
	wantEqual(t, "keys", openFixture(t, f.dir.AfterKill(), Options{}).Recovery().Keys, 100)
}

func TestAFullDiskRefusesAWriteWholeAndTakesMoreOnceThereIsRoom(t *testing.T) {
	onEngines(t, loggedEngines, Options{CacheSize: 1, LogShards: 1}, func(t *testing.T, f *fixture) {
		f.dir.SetRoom(1000)
		f.set("a", long("old"))
		wantError(t, f.Set([]byte("a"), object(padded("new", 2000)), 0), ErrDiskFull)
		wantError(t, f.Update(func(tx *Tx) error {
			tx.Delete([]byte("a"))
			return tx.Set([]byte("b"), object(padded("new", 2000)), Never)
		}), ErrDiskFull)
		wantEqual(t, "full", f.Stats().DiskFull, true)
		f.want("a", long("old"))
		f.want("b", absent)

		f.dir.SetRoom(0)
		f.restart()
		f.want("a", long("old"))

		f.dir.SetRoom(memfs.Unlimited)
		f.set("b", "2")
		wantEqual(t, "full", f.Stats().DiskFull, false)
		f.restart()
		f.want("a", long("old"))
		f.want("b", "2")
	})
}

func TestNothingIsAcknowledgedAfterASyncFails(t *testing.T) {
	for _, policy := range []Fsync{FsyncAlways, FsyncEverySec} {
		f := newFixture(t, Options{Fsync: policy})
		f.broken = true
		p := f.Pipeline()
		must(t, p.Swap(f.Key([]byte("a")), object("1"), Never, nil))
		f.fail(memfs.OpSync, ".log", syscall.EIO)
		f.syncLog()
		<-f.Failed()
		f.dir.SetHook(nil) // a second sync would succeed, and prove nothing

		ticket := p.Commit()
		wantEqual(t, "ready", ticket.Ready(), false)
		wantError(t, ticket.Wait(), ErrFailed)
		wantError(t, f.Set([]byte("b"), object("2"), 0), ErrFailed)
		_, err := f.Get([]byte("a"))
		wantError(t, err, ErrFailed)
		wantError(t, f.Compact(), ErrFailed)
		wantError(t, f.Close(), syscall.EIO)
	}
}
