package cluster

import (
	"context"
	"net"
	"sync/atomic"
	"testing"

	"github.com/hashicorp/raft"

	"crabdb/internal/crabtest"
	"crabdb/loop/internal/cluster/peer"
	"crabdb/storage"
)

// lead returns the leader of a cluster of one, and a transport of its own to test.
func lead(t *testing.T) (*Node, *transport) {
	l := listen(t)
	n, err := Open(Config{ID: "leader", Dir: t.TempDir(), Listener: l, Founders: map[string]string{"leader": l.Addr().String()}, Storage: storage.Options{Logger: silent, MaxValue: maxValue}})
	must(t, err)
	t.Cleanup(func() { _ = n.Close() }) // one test makes it fail
	must(t, n.Start(new(tape)))
	crabtest.Eventually(t, "the node is ready", func() bool { return n.Ready() == nil })
	transport := newTransport(n, raftLogger(n.life, silent))
	t.Cleanup(func() { transport.Close() })
	return n, transport
}

// absence is a listener that hangs up on everybody until it is over.
type absence struct {
	net.Listener
	over    atomic.Bool
	callers atomic.Int64
}

func (a *absence) Accept() (net.Conn, error) {
	for {
		conn, err := a.Listener.Accept()
		if err != nil || a.over.Load() {
			return conn, err
		}
		a.callers.Add(1)
		conn.Close()
	}
}

func TestAMembersWholeAbsenceCountsAsOneFailure(t *testing.T) {
	t.Parallel()
	n, transport := lead(t)
	away := &absence{Listener: listen(t)}
	port := peer.NewPort(away, peer.Identity{ID: "away", MaxValue: maxValue, Cluster: n.state.cluster.Load}, silent)
	go port.Serve(nil)
	defer port.Close()
	address := raft.ServerAddress(port.Addr().String())
	must(t, n.raft.Load().AddNonvoter("away", address, 0, 0).Error())

	failed := make(chan error, 1)
	go func() {
		failed <- transport.AppendEntries("away", address, &raft.AppendEntriesRequest{Term: n.leader().term, PrevLogEntry: 1}, new(raft.AppendEntriesResponse))
	}()
	crabtest.Eventually(t, "the leader has tried often", func() bool { return away.callers.Load() > 20 })
	if len(failed) > 0 {
		t.Error("Raft has heard of the failure, and will pause for longer and longer")
	}
	away.over.Store(true)
	crabtest.Eventually(t, "Raft hears of the failure", func() bool { return len(failed) > 0 })
}

func TestALeaderStopsRatherThanSendADamagedEntry(t *testing.T) {
	t.Parallel()
	n, transport := lead(t)
	e := newEntry(entryID{}, 1, [][]byte{[]byte("writes")})
	e[len(e)-1]++
	err := transport.AppendEntries("other", "other@", &raft.AppendEntriesRequest{Entries: []*raft.Log{{Data: e}}}, new(raft.AppendEntriesResponse))
	if cause := context.Cause(n.life); err == nil || cause == nil {
		t.Errorf("sending gives %v, and the node's end %v", err, cause)
	}
}

func TestLargeEntriesTravelInMessagesOfTheirOwn(t *testing.T) {
	data := make([]byte, messageBytes+1)
	small, half, huge := &raft.Log{Data: data[:1]}, &raft.Log{Data: data[:messageBytes/2]}, &raft.Log{Data: data}
	for want, entries := range [][]*raft.Log{nil, {huge, small}, {half, half, small}, {small, small, half, huge}} {
		if got := len(firstMessage(entries)); got != want {
			t.Errorf("the first message has %d entries, want %d", got, want)
		}
	}
}
