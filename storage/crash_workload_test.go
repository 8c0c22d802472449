package storage

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"
	"time"

	"crabdb/codec"
)

// dice draws the parts of a workload.
type dice struct {
	*rand.Rand
	keys   int
	serial int // makes every value differ from every other
}

func newDice(seed uint64, keys int) *dice {
	return &dice{Rand: rand.New(rand.NewPCG(seed, 1)), keys: keys}
}

func oneOf[T any](d *dice, choices ...T) T { return choices[d.IntN(len(choices))] }

func (d *dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func (d *dice) key() string { return fmt.Sprint("k", d.IntN(d.keys)) }

// value is small enough for the disk engine's table, or within a sector, or across several.
func (d *dice) value() string {
	d.serial++
	return string(codec.AppendString(nil, fmt.Sprint(d.serial, strings.Repeat(" crab", oneOf(d, 0, 0, 8, 30, 250)))))
}

func (d *dice) change(now Deadline) change {
	switch n := d.IntN(40); {
	case n == 0:
		return change{clear: true}
	case n < 9:
		return change{key: d.key()}
	case n < 19:
		return change{key: d.key(), held: held{d.value(), now + Deadline(1+d.IntN(3000))}}
	default:
		return change{key: d.key(), held: held{value: d.value()}}
	}
}

func (d *dice) changes(now Deadline) (changes []change) {
	for range oneOf(d, 1, 1, 1, 2, 5) {
		changes = append(changes, d.change(now))
	}
	return changes
}

func (d *dice) options() Options {
	return Options{
		Engine:      oneOf(d, loggedEngines...),
		Fsync:       oneOf(d, FsyncAlways, FsyncAlways, FsyncEverySec, FsyncEverySec, FsyncNever),
		Compression: oneOf(d, CompressionNone, CompressionNone, CompressionS2, CompressionZstd),
		LogShards:   oneOf(d, 1, 2, 2, 3),
		CacheSize:   oneOf(d, int64(1), 1<<20),
	}
}

// act does one thing that a server's clients or chores might.
func (tr *trial) act() {
	switch n := tr.dice.IntN(20); {
	case n < 8:
		tr.write()
		tr.awaitTicket()
	case n < 11:
		tr.write() // and leave it unacknowledged
	case n < 14:
		tr.read(tr.dice.key())
	case n < 16:
		tr.clock.advance(time.Duration(tr.dice.IntN(1000)) * time.Millisecond)
		new(sweeper).pass(tr.store)
	case n < 18:
		tr.tick()
	case tr.phase == serving:
		tr.during(compacting, func() { tr.excuse(tr.store.Compact()) })
		for n := range oneOf(tr.dice, 0, tr.dice.keys) { // each must point to the right place in the new files
			tr.during(serving, func() { tr.read(fmt.Sprint("k", n)) })
		}
	}
}

func (tr *trial) write() {
	changes, before := tr.dice.changes(tr.now()), tr.states[tr.newest()]
	tr.states = append(tr.states, before.after(changes))
	switch err := applyChanges(tr.pipeline, changes); {
	case err == nil && maps.Equal(before.at(tr.now()), tr.states[tr.newest()].at(tr.now())):
		tr.states = tr.states[:tr.newest()] // deleting what is absent promises nothing about other keys
	case err == nil:
		tr.unacked = tr.newest()
	case errors.Is(err, ErrFailed): // its outcome is unknown
		tr.excuse(err)
	default:
		if tr.states = tr.states[:tr.newest()]; !errors.Is(err, ErrWouldBlock) {
			tr.excuse(err)
		}
	}
}

func (tr *trial) awaitTicket() {
	if tr.excuse(tr.pipeline.Commit().Wait()) {
		tr.acknowledge(tr.unacked, tr.store.options.Fsync)
	}
	tr.unacked = 0
}

// read is another client's, so it may see a write that its writer has not been promised yet.
func (tr *trial) read(key string) {
	inTransaction := func(key []byte) (codec.Object, error) { return tr.store.Resolve(key, 0) }
	value, err := oneOf(tr.dice, tr.store.Get, inTransaction)([]byte(key))
	if !errors.Is(err, ErrNotFound) && !tr.excuse(err) {
		return
	}
	if want := tr.states[tr.newest()].at(tr.now())[key].value; string(value) != want {
		tr.violate(fmt.Errorf("read %s=%.20q, want %.20q", key, []byte(value), want))
	}
	tr.acknowledge(tr.origin(key, tr.now()), tr.store.options.Fsync)
}

// tick is the passing of a second for the log.
func (tr *trial) tick() {
	if tr.store.syncLog(); tr.store.options.Fsync != FsyncNever && tr.excuse(tr.store.log.Err()) {
		tr.acknowledge(tr.newest(), FsyncAlways)
	}
}
