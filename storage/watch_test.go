package storage

import (
	"testing"
	"time"
)

func (f *fixture) watch(keys ...string) *Watch {
	w := new(Watch)
	must(f.t, f.Pipeline().View(nil, func(tx *Tx) error {
		for _, key := range keys {
			tx.Watch(w, []byte(key))
		}
		return nil
	}))
	return w
}

func (f *fixture) changed(w *Watch) (changed bool) {
	must(f.t, f.Pipeline().Update(nil, func(tx *Tx) error {
		changed = tx.Changed(w)
		return nil
	}))
	return changed
}

func TestAWatchSeesEveryChangeToItsKeyAndNothingElse(t *testing.T) {
	for name, c := range map[string]struct {
		key     string
		do      func(*fixture)
		changed bool
	}{
		"the same value again":     {"a", func(f *fixture) { f.set("a", long("a")) }, true},
		"a delete":                 {"a", func(f *fixture) { f.remove("a") }, true},
		"a clear":                  {"a", func(f *fixture) { must(f.t, f.Clear()) }, true},
		"set and deleted again":    {"new", func(f *fixture) { f.set("new", "1"); f.remove("new") }, true},
		"expiry":                   {"brief", func(f *fixture) { f.clock.advance(time.Second) }, true},
		"other keys":               {"a", func(f *fixture) { f.fill(0, 500, "1", 0) }, false},
		"a compaction":             {"a", func(f *fixture) { must(f.t, f.Compact()) }, false},
		"a clear while absent":     {"new", func(f *fixture) { f.fill(0, 500, "1", 0); must(f.t, f.Clear()) }, false},
		"a delete while absent":    {"new", func(f *fixture) { _, err := f.Delete([]byte("new")); must(f.t, err) }, false},
		"a sweep of what was gone": {"expired", func(f *fixture) { f.sweepAll(f.now()) }, false},
		"a failed transaction": {"a", func(f *fixture) {
			wantError(f.t, f.Update(func(tx *Tx) error { tx.Delete([]byte("a")); return errGiveUp }), errGiveUp)
		}, false},
	} {
		onEngines(t, loggedEngines, Options{}, func(t *testing.T, f *fixture) {
			f.set("a", long("a"))
			f.setFor("brief", "1", time.Second)
			f.setFor("expired", "1", -time.Second)
			w := f.watch(c.key)
			wantEqual(t, "changed at once", f.changed(w), false)
			c.do(f)
			wantEqual(t, "changed by "+name, f.changed(w), c.changed)
		})
	}
}

func TestWatchesOnOneKeyAreIndependentAndLeaveNothingBehind(t *testing.T) {
	f := newFixture(t, Options{})
	early := f.watch("a", "b", "a")
	f.set("a", "1")
	late := f.watch("a")
	wantEqual(t, "keys watched", early.Len(), 2)
	wantEqual(t, "changed", [2]bool{f.changed(early), f.changed(late)}, [2]bool{true, false})
	early.Reset()
	f.set("a", "2")
	wantEqual(t, "changed", [2]bool{f.changed(early), f.changed(late)}, [2]bool{false, true})
	late.Reset()
	for i := range f.shards {
		wantEqual(t, "counters", len(f.shards[i].watches.counters), 0)
	}
}
