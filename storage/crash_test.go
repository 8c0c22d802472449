package storage

import (
	"flag"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"testing"

	"crabdb/storage/internal/memfs"
)

var crashPoints = flag.Int("crash-points", defaultCrashPoints(), "how many crashes to hold against the model")

// defaultCrashPoints spares the race detector, which makes a trial five times
// slower, and has little to see in one that runs on a single goroutine.
func defaultCrashPoints() int {
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		return 1000
	}
	return 10_000
}

const actionsInATrial = 60

func TestACrashAtAnyStepLeavesAPrefixWithAllThatWasPromised(t *testing.T) {
	t.Parallel()
	total, byPhase := 0, map[phase]int{}
	for seed := uint64(0); total < *crashPoints; seed++ {
		tr := trial{probing: true}
		if tr.run(seed, actionsInATrial); tr.violation != nil {
			t.Fatalf("seed %d: %v", seed, tr.violation)
		}
		for p, n := range tr.crashes {
			byPhase[p], total = byPhase[p]+n, total+n
		}
	}
	t.Logf("%d crash points: %v", total, byPhase)
	for _, p := range []phase{recovering, serving, compacting, meanwhile, closing} {
		if byPhase[p] < total/100 {
			t.Errorf("only %d of %d crashes came while %s", byPhase[p], total, p)
		}
	}
}

func TestAFailureAtAnyStepBreaksNoPromise(t *testing.T) {
	t.Parallel()
	const actions = 20
	failures := 0
	inject := func(seed uint64, at int, fault func(*trial, step) error) {
		var failed step
		tr := trial{sabotage: func(tr *trial, s step) error {
			if s.number != at {
				return nil
			}
			failed, tr.sabotaged = s, true
			return fault(tr, s)
		}}
		if tr.run(seed, actions); tr.violation != nil {
			t.Fatalf("seed %d, after a fault at %+v: %v", seed, failed, tr.violation)
		}
		failures++
	}
	for seed := uint64(0); failures < *crashPoints/10; seed++ {
		var whole trial
		whole.run(seed, actions)
		for n := 1; n <= whole.step.number; n++ {
			if inject(seed, n, failCall); n%8 == 0 { // a full disk bites only when more space is next wanted
				inject(seed, n, fillDisk)
			}
		}
	}
	t.Logf("%d failures", failures)
}

func failCall(tr *trial, s step) error {
	if s.op == memfs.OpSync && strings.HasSuffix(s.name, ".log") {
		tr.acked = tr.durable // the kernel drops what it could not write
	}
	return syscall.EIO
}

func fillDisk(tr *trial, _ step) error {
	tr.dir.SetRoom(0)
	return nil
}

func TestTheProofFailsWithoutAnyOneKindOfSync(t *testing.T) {
	t.Parallel()
	file := func(s step, suffix string) bool { return s.op == memfs.OpSync && strings.HasSuffix(s.name, suffix) }
	names := func(s step) bool { return s.op == memfs.OpSyncNames }
	for name, skipped := range map[string]func(step) bool{
		"the log":                       func(s step) bool { return file(s, ".log") && s.phase == serving },
		"the log during a compaction":   func(s step) bool { return file(s, ".log") && s.phase == compacting && !s.fresh },
		"a new log file":                func(s step) bool { return file(s, ".log") && s.fresh },
		"the log on closing":            func(s step) bool { return file(s, ".log") && s.phase == closing },
		"the log on recovery":           func(s step) bool { return file(s, ".log") && s.phase == recovering && !s.fresh },
		"a snapshot":                    func(s step) bool { return file(s, ".snap") },
		"the manifest":                  func(s step) bool { return file(s, ".new") },
		"the directory before a rename": func(s step) bool { return names(s) && s.previous == memfs.OpSync && s.phase == compacting },
		"the directory after a rename":  func(s step) bool { return names(s) && s.previous == memfs.OpRename },
	} {
		t.Run(name, func(t *testing.T) {
			for seed, points := uint64(0), 0; points < 10_000; seed++ {
				probeUntil := 0 // the crashes soon after a skipped sync are enough, and quicker
				tr := trial{sabotage: func(tr *trial, s step) (err error) {
					if skipped(s) {
						probeUntil, err = s.number+6, memfs.ErrSkip
					}
					tr.probing = s.number < probeUntil
					return err
				}}
				if tr.run(seed, actionsInATrial); tr.violation != nil {
					t.Logf("seed %d: %v", seed, tr.violation)
					return
				}
				for _, n := range tr.crashes {
					points += n
				}
			}
			t.Error("no crash showed that the sync was missing")
		})
	}
}
