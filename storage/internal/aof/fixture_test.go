package aof

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"crabdb/codec"
	"crabdb/storage/internal/format"
	"crabdb/storage/internal/memfs"
)

// fixture is a log with the simplest store on top: a map of keys to text.
type fixture struct {
	*Log
	t     testing.TB
	dir   *memfs.FS
	found Recovery

	keysMu sync.Mutex
	keys   map[string]string
}

func tryOpen(t testing.TB, dir *memfs.FS, options Options) (f *fixture, err error) {
	f = &fixture{t: t, dir: dir, keys: map[string]string{}}
	f.Log, f.found, err = Open(dir, options, func() Replayer { return f })
	return f, err
}

func open(t testing.TB, dir *memfs.FS, shards int) *fixture {
	t.Helper()
	f, err := tryOpen(t, dir, Options{Shards: shards, Indexed: true})
	check(t, err)
	return f
}

func check(t testing.TB, errs ...error) {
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

func (f *fixture) Flush() {}

func (f *fixture) Replay(_ BlockID, records []byte) (err error) {
	f.keysMu.Lock()
	defer f.keysMu.Unlock()
	for at := 0; at < len(records); {
		var r format.Record
		if _, at, err = r.Parse(records, at); err != nil {
			return err
		}
		f.keys[string(r.Key)] = string(codec.Object(r.Value).Bytes())
	}
	return nil
}

func record(key, value string) *format.Record {
	return &format.Record{Op: format.Set, Key: []byte(key), Value: codec.AppendString(nil, value)}
}

// add appends one record, and returns where its value lies.
func (f *fixture) add(key, value string) (Location, error) {
	r := record(key, value)
	records, offset := r.Append(nil)
	at, err := f.Append(records, MayWait)
	if err != nil {
		return Location{}, err
	}
	at.Offset += uint32(offset)
	return Location{at, uint32(len(r.Value)), format.Checksum(r.Value)}, f.Replay(at.Block, records)
}

// set makes a group of one record.
func (f *fixture) set(key, value string) {
	f.t.Helper()
	at, err := f.add(key, value)
	check(f.t, err, f.Write(uint64(at.Block), MayWait))
}

// write makes one group of each key.
func (f *fixture) write(keys ...string) {
	f.t.Helper()
	for _, key := range keys {
		f.set(key, strings.Repeat(key, 3))
	}
}

// beginSnapshot starts a snapshot and adds every key to it.
func (f *fixture) beginSnapshot() (*Snapshot, error) {
	s, err := f.BeginSnapshot()
	if err != nil {
		return nil, err
	}
	f.keysMu.Lock()
	defer f.keysMu.Unlock()
	for i, key := range slices.Sorted(maps.Keys(f.keys)) {
		s.Add(i%SnapshotParts, record(key, f.keys[key]))
	}
	return s, nil
}

func (f *fixture) compact() error {
	s, err := f.beginSnapshot()
	if err != nil {
		return err
	}
	if err := s.Publish(); err != nil {
		return errors.Join(err, s.Abort())
	}
	return s.Finish(nil)
}

// letters returns the keys in order, joined.
func (f *fixture) letters() string { return strings.Join(slices.Sorted(maps.Keys(f.keys)), "") }

func (f *fixture) wantLetters(want string) {
	f.t.Helper()
	if got := f.letters(); got != want {
		f.t.Fatalf("the keys are %q, want %q", got, want)
	}
}

// wantDurable requires that power cuts leave exactly the present keys.
func (f *fixture) wantDurable() {
	f.t.Helper()
	random := rand.New(rand.NewPCG(1, 2))
	for range 5 {
		if after := open(f.t, f.dir.AfterPowerCut(random), 2); !maps.Equal(after.keys, f.keys) {
			f.t.Fatalf("after a power cut the keys are %.100q, want %.100q", after.letters(), f.letters())
		}
	}
}

// stall holds up the next call of a kind on a log file until release is called.
func stall(dir *memfs.FS, op memfs.Op) (reached chan struct{}, release func()) {
	reached, released := make(chan struct{}), make(chan struct{})
	dir.SetHook(func(got memfs.Op, name string) error {
		if got == op && strings.HasSuffix(name, ".log") {
			dir.SetHook(nil)
			close(reached)
			<-released
		}
		return nil
	})
	return reached, func() { close(released) }
}

func failing(op memfs.Op, suffix string, err error) memfs.Hook {
	return func(got memfs.Op, name string) error {
		if got == op && strings.HasSuffix(name, suffix) {
			return err
		}
		return nil
	}
}

func background(do func() error) chan error {
	done := make(chan error, 1)
	go func() { done <- do() }()
	return done
}

func numbered(n ...int) string { return fmt.Sprint(n) }
