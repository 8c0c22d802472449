package cluster

import (
	"bytes"
	"io"
	"log/slog"
	"net"
	"strings"
	"sync"
	"testing"

	"github.com/hashicorp/raft"

	"crabdb/internal/crabtest"
	"crabdb/loop/internal/cluster/peer"
	"crabdb/storage"
)

// tape is a machine whose state is all the writes so far, end to end.
type tape struct {
	mu   sync.Mutex
	text string
}

func (m *tape) Apply(writes []byte) error { return m.Load(append(m.Save(), writes...)) }
func (m *tape) Settle() error             { return nil }

func (m *tape) Save() []byte {
	m.mu.Lock()
	defer m.mu.Unlock()
	return []byte(m.text)
}

func (m *tape) Load(saved []byte) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.text = string(saved)
	return nil
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func listen(t *testing.T) net.Listener {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	return l
}

var silent = slog.New(slog.DiscardHandler)

// puppet plays a leader over Raft's real protocol, for one real follower, to
// bring about orders of events that processes would hit upon only by rare chance.
type puppet struct {
	t         *testing.T
	node      *Node
	tape      *tape
	transport *raft.NetworkTransport
	members   raft.Configuration
	term      uint64
}

const maxValue = 1 << 20

func newPuppet(t *testing.T) *puppet {
	p := &puppet{t: t, tape: new(tape), term: 1}
	var err error
	p.node, err = Open(Config{ID: "follower", Dir: t.TempDir(), Listener: listen(t), Storage: storage.Options{Logger: silent, MaxValue: maxValue}})
	must(t, err)
	t.Cleanup(func() { must(t, p.node.Close()) })
	must(t, p.node.Start(p.tape))

	port := peer.NewPort(listen(t), peer.Identity{ID: "leader", MaxValue: maxValue, Cluster: func() uint64 { return 1 }}, silent)
	go port.Serve(func(net.Conn) {})
	p.transport = raft.NewNetworkTransport(port, 1, crabtest.Patience, io.Discard)
	t.Cleanup(func() { p.transport.Close() })
	p.members.Servers = []raft.Server{
		{ID: "leader", Address: p.transport.LocalAddr()},
		{ID: "follower", Address: raft.ServerAddress(p.node.port.Addr().String()), Suffrage: raft.Nonvoter},
	}
	p.install(1, "")
	return p
}

func (p *puppet) header() raft.RPCHeader {
	return raft.RPCHeader{ProtocolVersion: raft.ProtocolVersionMax, ID: []byte("leader"), Addr: []byte(p.transport.LocalAddr())}
}

// install sends a snapshot of the present term.
func (p *puppet) install(index uint64, text string) { p.installAhead(index, index, text) }

func (p *puppet) installAhead(index, applied uint64, text string) {
	p.t.Helper()
	store, err := storage.Open("", storage.Options{Engine: storage.EngineMemory})
	must(p.t, err)
	defer store.Close()
	s := snapshot{state: &state{machine: &tape{text: text}}}
	s.cluster.Store(1)
	s.applied.Store(applied)
	var data bytes.Buffer
	must(p.t, s.save(&data, store))

	var response raft.InstallSnapshotResponse
	must(p.t, p.transport.InstallSnapshot("follower", p.members.Servers[1].Address, &raft.InstallSnapshotRequest{
		RPCHeader: p.header(), SnapshotVersion: raft.SnapshotVersionMax, Term: p.term, LastLogIndex: index, LastLogTerm: p.term,
		Configuration: raft.EncodeConfiguration(p.members), ConfigurationIndex: 1, Size: int64(data.Len()),
	}, &response, &data))
	if !response.Success {
		p.t.Fatalf("the follower refuses the snapshot at %d", index)
	}
}

// append sends an entry of the present term for each letter, and requires that they are taken.
func (p *puppet) append(after, itsTerm uint64, letters string, committed uint64) {
	p.t.Helper()
	var entries []entry
	for letter := range strings.SplitSeq(letters, "") {
		entries = append(entries, newEntry(entryID{}, p.term, [][]byte{[]byte(letter)}))
	}
	p.appendEntries(after, itsTerm, entries, committed)
}

func (p *puppet) appendEntries(after, itsTerm uint64, entries []entry, committed uint64) {
	p.t.Helper()
	request := raft.AppendEntriesRequest{RPCHeader: p.header(), Term: p.term, PrevLogEntry: after, PrevLogTerm: itsTerm, LeaderCommitIndex: committed}
	for i, e := range entries {
		request.Entries = append(request.Entries, &raft.Log{Index: after + 1 + uint64(i), Term: p.term, Data: e})
	}
	var response raft.AppendEntriesResponse
	must(p.t, p.transport.AppendEntries("follower", p.members.Servers[1].Address, &request, &response))
	if !response.Success {
		p.t.Fatalf("the follower refuses what comes after %d", after)
	}
}

// expect waits until the follower has applied the log up to an index.
func (p *puppet) expect(index uint64, text string) {
	p.t.Helper()
	crabtest.Eventually(p.t, "the follower has applied the log", func() bool { return p.node.state.applied.Load() >= index })
	if got := string(p.tape.Save()); got != text {
		p.t.Errorf("the follower has applied %q, want %q", got, text)
	}
}
