package storage

import (
	"errors"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"crabdb/codec"
	"crabdb/storage/internal/aof"
	"crabdb/storage/internal/memfs"
)

// clock is a time that only a test moves.
type clock struct{ passed atomic.Int64 }

func (c *clock) now() time.Time {
	return time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC).Add(time.Duration(c.passed.Load()))
}
func (c *clock) advance(d time.Duration) { c.passed.Add(int64(d)) }

// fixture is a store on a directory in memory, with no background work. When the
// test ends, the store must close cleanly and leave a sound directory.
type fixture struct {
	*Store
	t     testing.TB
	dir   *memfs.FS
	clock *clock
	// broken excuses a test that has damaged the log from those checks.
	broken bool
}

func newFixture(t testing.TB, options Options) *fixture {
	t.Helper()
	return openFixture(t, memfs.New(), options)
}

func openFixture(t testing.TB, dir *memfs.FS, options Options) *fixture {
	t.Helper()
	f := &fixture{t: t, dir: dir, clock: new(clock)}
	f.open(options)
	t.Cleanup(f.cleanUp)
	return f
}

func (f *fixture) open(options Options) {
	f.t.Helper()
	options.Clock = f.clock.now
	s, err := open(f.dir, options, 7227)
	must(f.t, err)
	f.Store = s
}

func (f *fixture) restart() {
	f.t.Helper()
	must(f.t, f.Close())
	f.open(f.options)
}

func (f *fixture) cleanUp() {
	f.dir.SetHook(nil)
	if err := f.Close(); f.broken || f.log == nil {
		return
	} else if !errors.Is(err, ErrClosed) {
		must(f.t, err)
	}
	report, err := aof.Check(f.dir)
	if open := f.dir.OpenFiles(); err != nil || len(report.Faults) > 0 || len(open) > 0 {
		f.t.Errorf("the directory is left with the faults %v, the error %v and the open files %v", report.Faults, err, open)
	}
}

// onEngines runs a test on a store of each engine.
func onEngines(t *testing.T, engines []Engine, options Options, test func(*testing.T, *fixture)) {
	for _, options.Engine = range engines {
		t.Run(string(options.Engine), func(t *testing.T) { test(t, newFixture(t, options)) })
	}
}

var (
	loggedEngines = []Engine{EngineAOF, EngineDisk}
	allEngines    = []Engine{EngineAOF, EngineDisk, EngineMemory}
)

func must(t testing.TB, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("got the error %v, want %v", got, want)
	}
}

func wantEqual[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %.300v, want %.300v", what, fmt.Sprint(got), fmt.Sprint(want))
	}
}

func wantMention(t testing.TB, text any, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(fmt.Sprint(text), part) {
			t.Fatalf("%q is missing from: %v", part, text)
		}
	}
}

func object(json string) codec.Object {
	value, err := codec.AppendFromJSON(nil, []byte(json))
	if err != nil {
		panic(err)
	}
	return value
}

// long returns JSON text that the disk engine does not keep in its table.
func long(word string) string { return padded(word, 100) }

func padded(word string, size int) string {
	return `"` + word + strings.Repeat(".", size-len(word)) + `"`
}

func numberedKey(n int) []byte { return fmt.Appendf(nil, "key:%012d", n) }

func (f *fixture) set(key, json string) { f.t.Helper(); f.setFor(key, json, 0) }

func (f *fixture) setFor(key, json string, ttl time.Duration) {
	f.t.Helper()
	must(f.t, f.Set([]byte(key), object(json), ttl))
}

func (f *fixture) remove(key string) {
	f.t.Helper()
	found, err := f.Delete([]byte(key))
	must(f.t, err)
	wantEqual(f.t, "found "+key, found, true)
}

// fill sets the numbered keys in [from, to).
func (f *fixture) fill(from, to int, json string, ttl time.Duration) {
	f.t.Helper()
	must(f.t, fill(f.Store, from, to, object(json), f.After(ttl)))
}

func fill(s *Store, from, to int, value codec.Object, deadline Deadline) error {
	p := s.Pipeline()
	for n := from; n < to; n++ {
		if err := p.Swap(s.Key(numberedKey(n)), value, deadline, nil); err != nil {
			return err
		}
	}
	return p.Commit().Wait()
}

const absent = "absent"

func shown(value codec.Object) string {
	if value == nil {
		return absent
	}
	return value.String()
}

func (f *fixture) want(key, json string) {
	f.t.Helper()
	value, err := f.Get([]byte(key))
	if !errors.Is(err, ErrNotFound) {
		must(f.t, err)
	}
	wantEqual(f.t, key, shown(value), json)
}

// contents maps each key to what it holds.
type contents map[string]held

type held struct {
	value    string // the encoded object
	deadline Deadline
}

func contentsOf(s *Store) (all contents, err error) {
	err = s.View(func(tx *Tx) error {
		all = contents{}
		tx.Scan(0, tx.Len()+1, func(key []byte, info Info) { all[string(key)] = held{string(tx.Get(key)), info.Deadline} })
		return nil
	})
	return all, err
}

func (f *fixture) contents() contents {
	f.t.Helper()
	all, err := contentsOf(f.Store)
	must(f.t, err)
	return all
}

func (f *fixture) wantContents(want contents) {
	f.t.Helper()
	if got := f.contents(); !maps.Equal(got, want) {
		f.t.Fatalf("the store holds %.1000v, want %.1000v", got.String(), want.String())
	}
}

func (c contents) String() string {
	var items []string
	for _, key := range slices.Sorted(maps.Keys(c)) {
		items = append(items, fmt.Sprintf("%s=%.12s@%d", key, codec.Object(c[key].value).String(), c[key].deadline))
	}
	return fmt.Sprint(items)
}

// stall holds up the next call of a kind until release is called, or the test ends.
func (f *fixture) stall(op memfs.Op, suffix string) (reached chan struct{}, release func()) {
	reached, released := make(chan struct{}), make(chan struct{})
	var taken atomic.Bool
	f.dir.SetHook(func(got memfs.Op, name string) error {
		if got == op && strings.HasSuffix(name, suffix) && !taken.Swap(true) {
			close(reached)
			<-released
		}
		return nil
	})
	release = sync.OnceFunc(func() { close(released) })
	f.t.Cleanup(release)
	return reached, release
}

// fail makes every call of a kind fail.
func (f *fixture) fail(op memfs.Op, suffix string, err error) {
	f.dir.SetHook(func(got memfs.Op, name string) error {
		if got == op && strings.HasSuffix(name, suffix) {
			return err
		}
		return nil
	})
}

func background(do func() error) chan error {
	done := make(chan error, 1)
	go func() { done <- do() }()
	return done
}

// eventually waits for a condition. The test binary's timeout bounds the wait.
func eventually(holds func() bool) {
	for !holds() {
		time.Sleep(time.Millisecond)
	}
}

// goroutinesWaitingIn counts those that are blocked below a function.
func goroutinesWaitingIn(function string) (n int) {
	stacks := make([]byte, 1<<20)
	for stack := range strings.SplitSeq(string(stacks[:runtime.Stack(stacks, true)]), "\n\n") {
		if state, _, _ := strings.Cut(stack, "\n"); strings.Contains(stack, function+"(") && !strings.Contains(state, "[runn") {
			n++
		}
	}
	return n
}
