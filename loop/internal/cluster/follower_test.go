package cluster

import (
	"errors"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/raft"

	"crabdb/internal/crabtest"
)

func TestALateSnapshotDoesNotTakeTheStateBack(t *testing.T) {
	p := newPuppet(t)
	p.append(1, 1, "abc", 4)
	p.expect(4, "abc")
	p.install(2, "a")
	p.expect(0, "abc")
}

func TestEntriesThatASnapshotRanAheadToAreNotAppliedAgain(t *testing.T) {
	p := newPuppet(t)
	p.installAhead(2, 4, "abc")
	p.append(2, 1, "bcd", 5)
	p.expect(5, "abcd")
}

func TestAFollowerWithADeposedLeadersEntriesGoesOnAfterASnapshot(t *testing.T) {
	p := newPuppet(t)
	p.append(1, 1, "UVWXYZ", 1)
	p.term++
	p.install(4, "abc")
	p.append(4, 2, "", 7) // which vouches for nothing after the snapshot
	p.append(4, 2, "def", 7)
	p.expect(7, "abcdef")
}

func TestASnapshotLeavesNoUncommittedEntriesToSendOn(t *testing.T) {
	p := newPuppet(t)
	p.append(1, 1, "XYZ", 1)
	p.term++
	p.install(9, "abcdefgh")
	if first, err := p.node.dir.log.FirstIndex(); first != 0 || err != nil {
		t.Errorf("the log still starts at %d: %v", first, err)
	}
}

func TestAFollowerTakesAgainEntriesThatItHasDropped(t *testing.T) {
	p := newPuppet(t)
	many := strings.Repeat("a", 3*entriesPerMessage)
	end := uint64(1 + len(many))
	p.append(1, 1, many, end)
	p.expect(end, many)
	must(t, p.node.Compact())
	p.append(2, 1, many[1:]+"b", end+1) // as from a leader that never heard the answer
	p.expect(end+1, many+"b")
}

func TestOnlyRaftsMainLoopChangesTheTerm(t *testing.T) {
	p := newPuppet(t)
	r := p.node.raft.Load()
	// This keeps the main loop waiting for a snapshot to load.
	p.node.state.mu.Lock()
	restoring := make(chan struct{})
	go func() {
		defer close(restoring)
		p.install(5, "abcd")
	}()
	crabtest.Eventually(t, "the snapshot has come", func() bool {
		latest := p.node.dir.latestSnapshot()
		return latest != nil && latest.Index == 5
	})
	beat := func(term uint64) error {
		return p.transport.AppendEntries("follower", p.members.Servers[1].Address, &raft.AppendEntriesRequest{RPCHeader: p.header(), Term: term}, new(raft.AppendEntriesResponse))
	}
	must(t, beat(1)) // the known leader is answered meanwhile
	answered := make(chan error, 1)
	go func() { answered <- beat(2) }()
	select {
	case <-time.After(silence):
	case err := <-answered:
		t.Error("a new leader was heeded while the main loop was busy")
		answered <- err
	}
	p.node.state.mu.Unlock()
	<-restoring
	must(t, <-answered)
	if r.CurrentTerm() != 2 {
		t.Errorf("the term is %d", r.CurrentTerm())
	}
}

func TestAnEntryFromAnotherTermThanItNamesIsIgnored(t *testing.T) {
	p := newPuppet(t)
	p.term++
	p.appendEntries(1, 1, []entry{newEntry(entryID{}, 1, [][]byte{[]byte("X")})}, 1)
	p.append(2, 2, "a", 3)
	p.expect(3, "a")
}

func TestTheStoreGoesByTheLeadersClockWhichNeverRunsBack(t *testing.T) {
	p := newPuppet(t)
	for i, step := range []struct{ stamped, seen int64 }{{1000, 1000}, {5000, 5000}, {2000, 5000}} {
		e, index := newEntry(entryID{}, 1, nil), uint64(i+2)
		e.stamp(step.stamped)
		p.appendEntries(index-1, 1, []entry{e}, index)
		p.expect(index, "")
		if p.node.Store().Options().Clock().UnixMilli() != step.seen {
			t.Errorf("after %d the time is %v", step.stamped, p.node.Store().Options().Clock())
		}
	}
}

func TestAFollowerWhoseEntriesDoNotComeBackIsNotReadyAndSendsNoWrites(t *testing.T) {
	t.Parallel()
	p := newPuppet(t)
	outcome := make(chan error, 1)
	go func() { outcome <- p.node.Write([]byte("a"), func() error { return nil }) }()
	for beats := time.Tick(glance); ; {
		select {
		case <-beats:
			p.append(0, 0, "", 0)
			if p.node.Ready() == nil {
				t.Fatal("the follower is ready")
			}
		case err := <-outcome:
			if !errors.Is(err, ErrNotApplied) {
				t.Errorf("the write gives %v", err)
			}
			return
		}
	}
}

func TestASnapshotIsGivenUpOnceOneFromTheLeaderOvertakesIt(t *testing.T) {
	p := newPuppet(t)
	own, err := p.node.state.Snapshot()
	must(t, err)
	p.install(5, "abcd")
	if err := own.(snapshot).save(io.Discard, p.node.Store()); !errors.Is(err, errOvertaken) {
		t.Errorf("got %v", err)
	}
}

func TestAnEntryWithAnyBitChangedIsRefused(t *testing.T) {
	e := newEntry(entryID{1, 2}, 3, [][]byte{[]byte("some"), []byte("writes")})
	e.stamp(4)
	must(t, e.check())
	for bit := range 8 * len(e) {
		e[bit/8] ^= 1 << (bit % 8)
		if e.check() == nil {
			t.Errorf("bit %d goes unnoticed", bit)
		}
		e[bit/8] ^= 1 << (bit % 8)
	}
}
