package storage

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"crabdb/storage/internal/aof"
	"crabdb/storage/internal/memfs"
)

type phase string

const (
	recovering phase = "recovering"
	serving    phase = "serving"
	compacting phase = "compacting"
	meanwhile  phase = "serving during a compaction"
	closing    phase = "closing"
)

// step is one call to the file system.
type step struct {
	number   int
	op       memfs.Op
	name     string
	phase    phase
	previous memfs.Op // the last call before it that changes anything
	fresh    bool     // the file has not been synced since this life created it
}

func (s step) changesNothing() bool {
	return slices.Contains([]memfs.Op{memfs.OpRead, memfs.OpSize, memfs.OpOpen, memfs.OpList, memfs.OpLock, memfs.OpClose}, s.op)
}

// trial is one seeded workload on one directory, through several lives of a store.
// A life ends with Close, or in the middle of anything with a kill or a power cut, so
// recovery meets every kind of wreck and is itself cut short. It runs on one goroutine:
// clients act during a compaction from within its calls to the disk and the clock.
type trial struct {
	// probing has each step that changes the disk preceded by a crash, on a copy.
	probing bool
	// sabotage, unless nil, may fail a step or skip a sync.
	sabotage func(*trial, step) error

	life
	dice, probes *dice // apart, so that the workload is the same with or without probing
	clock        clock
	store        *Store
	pipeline     *Pipeline
	unacked      int   // the state that the pipeline's next ticket stands for
	next         *life // once this one has crashed
	phase        phase

	mu        sync.Mutex // recovery reads on several goroutines
	step      step
	created   map[string]bool
	sabotaged bool // errors are to be expected
	crashes   map[phase]int
	violation error
}

// life is a directory with what has been promised about it.
type life struct {
	dir *memfs.FS
	history
}

func (tr *trial) run(seed uint64, actions int) {
	tr.dice, tr.probes, tr.crashes = newDice(seed, 8), newDice(^seed, 0), map[phase]int{}
	originals, first := map[string][]byte{}, contents{}
	if seed%3 == 0 {
		originals, first = randomOriginal(tr.dice)
	}
	tr.life = life{memfs.From(originals), history{states: []contents{first}}}
	for actions > 0 && tr.violation == nil {
		for actions--; tr.start() && actions > 0 && !tr.dice.oneIn(25); actions-- {
			tr.act()
			if tr.next != nil || tr.store.log.Err() != nil {
				break
			}
		}
		tr.stop()
	}
	tr.probe("the end")
	files := tr.dir.Files()
	for name, data := range originals {
		if string(files[name]) != string(data) {
			tr.violate(fmt.Errorf("the original's file %s has changed", name))
		}
	}
}

// start recovers a store unless there is one, and reports whether there is.
func (tr *trial) start() bool {
	if tr.store != nil {
		return true
	}
	options := tr.dice.options()
	options.Clock, tr.phase, tr.created = tr.readClock, recovering, map[string]bool{}
	tr.dir.SetHook(tr.beforeStep)
	s, err := open(tr.dir, options, tr.dice.Uint64())
	if !tr.excuse(err) {
		return false
	}
	tr.store, tr.pipeline, tr.unacked = s, s.Pipeline(), 0
	got, err := contentsOf(s)
	if !tr.excuse(err) || tr.next != nil {
		return false
	}
	tr.violate(tr.match(got, tr.acked, tr.now()))
	tr.history, tr.phase = history{states: []contents{got}}, serving // clients may now see all of it
	return true
}

func (tr *trial) stop() {
	if s := tr.store; s != nil {
		if s.log.Err() != nil && tr.phase == serving {
			if s.Set(nil, object("null"), 0) == nil {
				tr.violate(errors.New("a write was acknowledged after the log had failed"))
			}
			tr.awaitTicket()
		}
		wasServing := tr.phase == serving
		if tr.phase = closing; tr.excuse(s.Close()) && wasServing {
			tr.acknowledge(tr.newest(), FsyncAlways)
		}
	}
	if open := tr.dir.OpenFiles(); len(open) > 0 {
		tr.violate(fmt.Errorf("%v are left open", open))
	}
	if tr.dir.SetRoom(memfs.Unlimited); tr.next != nil {
		tr.life = *tr.next
	}
	tr.store, tr.next = nil, nil
}

func (tr *trial) beforeStep(op memfs.Op, name string) error {
	if tr.phase == compacting && (op == memfs.OpCreate || op == memfs.OpRemove || !strings.HasSuffix(name, ".log")) && tr.dice.oneIn(8) {
		tr.during(meanwhile, tr.act) // no lock is held at these steps
	}
	tr.mu.Lock()
	defer tr.mu.Unlock()
	if tr.next != nil || tr.violation != nil {
		return nil
	}
	if !tr.step.changesNothing() {
		tr.step.previous = tr.step.op
	}
	if op == memfs.OpCreate || op == memfs.OpSync {
		defer func() { tr.created[name] = op == memfs.OpCreate }()
	}
	tr.step = step{tr.step.number + 1, op, name, tr.phase, tr.step.previous, tr.created[name]}
	if !tr.step.changesNothing() {
		if tr.probing {
			tr.probe(fmt.Sprintf("%+v", tr.step))
		}
		if tr.dice.oneIn(60) {
			next := tr.crash(tr.dice, tr.dice.oneIn(2))
			tr.next = &next
			return nil
		}
	}
	if tr.sabotage == nil {
		return nil
	}
	return tr.sabotage(tr, tr.step)
}

// readClock lets writes fall between the shards that a compaction copies.
func (tr *trial) readClock() time.Time {
	if tr.phase == compacting && tr.dice.oneIn(32) {
		tr.pipeline.SetBlocking(false) // one shard is locked
		tr.during(meanwhile, tr.write)
		tr.pipeline.SetBlocking(true)
	}
	return tr.clock.now()
}

func (tr *trial) now() Deadline { return Deadline(tr.clock.now().UnixMilli()) }

func (tr *trial) during(p phase, do func()) {
	if outer := tr.phase; tr.store.log.Err() == nil {
		tr.phase = p
		do()
		tr.phase = outer
	}
}

func (tr *trial) crash(d *dice, kill bool) life {
	if kill {
		return life{tr.dir.AfterKill(), tr.clone()}
	}
	after := life{tr.dir.AfterPowerCut(d.Rand), tr.clone()}
	after.acked = after.durable
	return after
}

// probe crashes a copy of the directory, recovers it, and holds the result against the model.
func (tr *trial) probe(where string) {
	kill := tr.probes.oneIn(5)
	after := tr.crash(tr.probes, kill)
	tr.crashes[tr.phase]++
	if err := after.verify(tr.probes, &tr.clock); err != nil {
		tr.violate(fmt.Errorf("after a crash (kill: %v) at %s: %w", kill, where, err))
	}
}

func (l *life) verify(d *dice, c *clock) error {
	if d.oneIn(10) {
		report, err := aof.Check(l.dir)
		if err != nil && !errors.Is(err, aof.ErrNoData) {
			return err
		}
		if slices.ContainsFunc(report.Faults, func(f aof.Fault) bool { return !f.Torn }) {
			return fmt.Errorf("a check found %v", report.Faults)
		}
	}
	options, now := d.options(), c.now().Add(oneOf(d, 0, 0, 0, time.Second))
	options.Clock = func() time.Time { return now }
	s, err := open(l.dir, options, d.Uint64())
	if err != nil {
		return err
	}
	got, err := contentsOf(s)
	if err = errors.Join(err, s.Close()); err != nil {
		return err
	}
	return l.match(got, l.acked, Deadline(now.UnixMilli()))
}

// excuse reports whether err is nil. Any other is a violation, unless a step was made to fail.
func (tr *trial) excuse(err error) bool {
	if !tr.sabotaged {
		tr.violate(err)
	}
	return err == nil
}

func (tr *trial) violate(err error) {
	if tr.violation == nil {
		tr.violation = err
	}
}

// randomOriginal returns a directory of the original CrabDB, and what it holds.
func randomOriginal(d *dice) (files map[string][]byte, holds contents) {
	files, holds = map[string][]byte{"0": nil, "1": nil}, contents{}
	for range 12 {
		ch := change{key: d.key(), held: held{value: oneOf(d, d.value(), d.value(), "")}}
		name := slices.Sorted(maps.Keys(files))[ch.key[1]%2]
		files[name], holds = append(files[name], originalRecord(ch.key, ch.held.value)...), holds.after([]change{ch})
	}
	return files, holds
}
