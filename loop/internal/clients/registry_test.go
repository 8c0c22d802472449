package clients

import (
	"log/slog"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"crabdb/loop/internal/tally"
)

// peer is a connection that only counts how often it is dropped.
type peer struct {
	Client
	drops atomic.Int32
}

func (*peer) Addrs() (remote, local net.Addr) { return new(net.TCPAddr), new(net.TCPAddr) }
func (p *peer) Drop()                         { p.drops.Add(1) }

func newRegistry(t *testing.T, limits Limits, connections int) (*Registry, []*peer) {
	limits.Connections = connections
	r, peers := NewRegistry(limits, new(tally.Counters), slog.New(slog.DiscardHandler)), make([]*peer, connections)
	for i := range peers {
		if peers[i] = new(peer); !r.Admit(&peers[i].Client, peers[i]) {
			t.Fatalf("connection %d was refused", i)
		}
	}
	return r, peers
}

func expectDrops(t *testing.T, peers []*peer, want ...int32) {
	t.Helper()
	var got []int32
	for _, p := range peers {
		got = append(got, p.drops.Load())
	}
	if !slices.Equal(got, want) {
		t.Fatalf("the drops are %v, want %v", got, want)
	}
}

func TestConnectionsAreAdmittedUpToTheLimitAndNoIDIsUsedTwice(t *testing.T) {
	r, peers := newRegistry(t, Limits{}, 3)
	late := new(peer)
	if !r.Refuses() || r.Admit(&late.Client, late) {
		t.Fatal("a full registry has room")
	}
	r.Remove(&peers[2].Client)
	if r.Refuses() || !r.Admit(&late.Client, late) {
		t.Fatal("a closed connection left no room")
	}
	var ids []int64
	for _, c := range r.All() {
		ids = append(ids, c.ID)
	}
	if !slices.Equal(ids, []int64{1, 2, 4}) || r.counters.Accepted.Load() != 4 || r.counters.Rejected.Load() != 2 {
		t.Errorf("the ids are %v, with %d accepted and %d rejected", ids, r.counters.Accepted.Load(), r.counters.Rejected.Load())
	}
}

func TestTheBudgetDropsThoseThatHoldTheMostUntilTheRestFit(t *testing.T) {
	r, peers := newRegistry(t, Limits{Buffers: 100}, 4)
	for i, bytes := range []int{10, 50, 30, 10} {
		peers[i].Hold(bytes)
	}
	expectDrops(t, peers, 0, 0, 0, 0)
	peers[3].Hold(11)
	expectDrops(t, peers, 0, 1, 0, 0)

	peers[1].Hold(1000) // its transport has yet to notice
	peers[1].Client.Drop(tally.Killed)
	peers[0].Hold(101)
	expectDrops(t, peers, 1, 1, 0, 0)
	if r.Held() != 41 || r.counters.Dropped[tally.BufferBudget].Load() != 2 || r.counters.Dropped[tally.Killed].Load() != 0 {
		t.Errorf("%d bytes are held, after %d drops", r.Held(), r.counters.Dropped[tally.BufferBudget].Load())
	}
}

func TestTheBudgetBalancesWhenHoldsAndDropsRace(t *testing.T) {
	r, peers := newRegistry(t, Limits{Buffers: 5000}, 16)
	var running sync.WaitGroup
	for i, p := range peers {
		running.Go(func() {
			for n := range 2000 {
				p.Hold(n * (i + 1) % 1000)
			}
			r.Remove(&p.Client)
		})
		running.Go(func() { peers[i/2].Client.Drop(tally.Killed) })
	}
	running.Wait()
	if r.Held() != 0 || r.Len() != 0 || slices.ContainsFunc(peers, func(p *peer) bool { return p.drops.Load() > 1 }) {
		t.Errorf("%d bytes and %d connections are left, or one was dropped twice", r.Held(), r.Len())
	}
}

// pass lets time go by, in which some peers keep talking.
func pass(d time.Duration, talkers ...*peer) {
	for range d / (10 * time.Millisecond) {
		time.Sleep(10 * time.Millisecond)
		for _, p := range talkers {
			p.Touch()
		}
	}
	synctest.Wait()
}

func TestOnlyASilentClientThatWaitsForNothingIsIdle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, peers := newRegistry(t, Limits{Idle: 10 * time.Second}, 3)
		go r.Patrol(t.Context())
		silent, talker, waiter := peers[0], peers[1], peers[2]
		waiter.SetBusy(true)
		pass(990*time.Millisecond, silent, talker)
		pass(10*time.Second, talker)
		expectDrops(t, peers, 0, 0, 0)
		pass(2*patrolInterval, talker)
		expectDrops(t, peers, 1, 0, 0)

		waiter.SetBusy(false)
		pass(10*time.Second, talker)
		expectDrops(t, peers, 1, 0, 0)
		pass(2*patrolInterval, talker)
		expectDrops(t, peers, 1, 0, 1)
	})
}

func TestTalkEarnsAStrangerNoTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, peers := newRegistry(t, Limits{Password: true}, 2)
		go r.Patrol(t.Context())
		pass(Handshake, peers...)
		expectDrops(t, peers, 0, 0)
		peers[1].SetAuthenticated(true)
		pass(time.Minute, peers[0])
		expectDrops(t, peers, 1, 0)

		peers[1].SetAuthenticated(false)
		pass(Handshake)
		expectDrops(t, peers, 1, 0)
		pass(2 * patrolInterval)
		expectDrops(t, peers, 1, 1)
	})
}

func TestAStallOfTheServerCountsAgainstNoClient(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, peers := newRegistry(t, Limits{Idle: 10 * time.Second, Password: true}, 2)
		peers[0].SetAuthenticated(true)
		time.Sleep(time.Minute)
		go r.Patrol(t.Context())
		pass(Handshake)
		expectDrops(t, peers, 0, 0)
	})
}
