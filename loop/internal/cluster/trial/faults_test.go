package trial

import (
	"slices"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/anishathalye/porcupine"
)

// ordeal is a cluster with clients on every node.
type ordeal struct {
	*cluster
	load    *workload
	history *history
	bank    *bank
	medleys atomic.Int64
}

func (o *ordeal) addClients(n *node) {
	o.load.add(n, o.history.client("GET", "SET", "INCR", "INCR"))
	o.load.add(n, o.history.client("GET", "SET", "INCR", "INCR"))
	o.load.add(n, o.history.client("GET")) // which no stuck write keeps from a deposed leader
	if o.bank != nil {
		o.load.add(n, o.bank.teller)
		o.load.add(n, medley(&o.medleys))
	}
}

// goOn waits until the clients have got more done than was under way.
func (o *ordeal) goOn() {
	o.t.Helper()
	awaitMore(o.t, &o.history.writes, 20, "writes")
	awaitMore(o.t, &o.history.reads, 10, "reads")
	if o.bank != nil {
		awaitMore(o.t, &o.bank.transfers, 2, "transfers")
	}
}

// endure does harm, sees the clients go on, mends the harm, and sees all members return.
func (o *ordeal) endure(f fault) {
	o.t.Helper()
	o.t.Log(f.name)
	o.history.era.Add(1)
	leader, followers := o.roles()
	mend := f.harm(o, leader, followers[0])
	o.goOn()
	if mend != nil {
		mend()
	}
	o.heal()
	o.startAll()
	o.goOn()
}

type fault struct {
	name string
	harm func(o *ordeal, leader, follower *node) (mend func())
}

var isolateLeader = fault{"the leader is cut off, and what it sent arrives late", func(o *ordeal, leader, _ *node) func() {
	o.isolate(leader.id)
	return nil
}}

func freeze(n *node) func() {
	n.signal(syscall.SIGSTOP)
	return func() { n.signal(syscall.SIGCONT) }
}

var faults = []fault{
	{"the leader is killed", func(_ *ordeal, leader, _ *node) func() {
		leader.kill()
		return nil
	}},
	{"the leader is frozen", func(_ *ordeal, leader, _ *node) func() { return freeze(leader) }},
	isolateLeader,
	{"a follower is frozen", func(_ *ordeal, _, follower *node) func() { return freeze(follower) }},
	{"the leader can send but not hear", func(o *ordeal, leader, _ *node) func() {
		o.cut("", leader.id)
		return o.reset
	}},
	{"a follower is cut off from the leader alone", func(o *ordeal, leader, follower *node) func() {
		o.cut(leader.id, follower.id)
		follower.awaitReady(false)
		return nil
	}},
	{"connections keep breaking", func(o *ordeal, _, _ *node) func() {
		for range 10 {
			o.reset()
			awaitMore(o.t, &o.history.writes, 5, "writes")
		}
		return nil
	}},
	{"the leader is cut off while the others drop their logs", func(o *ordeal, leader, _ *node) func() {
		o.isolate(leader.id)
		o.goOn()
		return func() {
			for _, n := range o.nodes {
				if n != leader {
					n.run([]string{"compact"})
				}
			}
			o.reset()
		}
	}},
	{"the leadership is handed over", func(_ *ordeal, _, follower *node) func() {
		follower.run([]string{"cluster", "transfer", follower.id})
		return nil
	}},
	{"a node is added", func(o *ordeal, _, follower *node) func() {
		n := o.newNode("d")
		n.start()
		o.addClients(n)
		o.add(n, follower)
		return nil
	}},
	{"the leader is removed, and goes on running", func(o *ordeal, leader, follower *node) func() {
		o.remove(leader, follower)
		return nil
	}},
	{"a follower loses its disk", func(o *ordeal, _, follower *node) func() {
		follower.kill()
		follower.dir = o.t.TempDir()
		return nil
	}},
	{"all are killed, soon after a snapshot is asked for", func(o *ordeal, leader, _ *node) func() {
		leader.do("BGREWRITEAOF")
		o.goOn()
		for _, n := range o.nodes {
			n.kill()
		}
		o.startAll()
		return nil
	}},
}

func TestHistoriesAreLinearizableAndMoneyIsKeptThroughFaults(t *testing.T) {
	t.Parallel()
	c := plan(t, "a", "b", "c")
	c.nodes[1].flags = append(c.nodes[1].flags, "--engine", "disk", "--cache-size", "1KiB")
	c.nodes[2].flags = append(c.nodes[2].flags, "--default-ttl", "1000h", "--dispatch", "pool")
	o := &ordeal{cluster: c.startAll(), load: newWorkload(t), history: newHistory(), bank: openBank(c.nodes[0])}
	for _, n := range c.nodes {
		o.addClients(n)
	}
	everybody := slices.Clone(c.nodes)
	for _, f := range faults {
		o.endure(f)
	}
	o.load.stop()
	for _, n := range slices.Concat(everybody, c.nodes) { // so that no write is still on its way
		if n.server.Load() != nil && !slices.Contains(c.nodes, n) {
			n.stop()
		} else if n.server.Load() != nil {
			n.do("DEL", "brief")
		}
	}

	for _, n := range c.nodes {
		o.history.readAll(n)
		o.bank.close(n)
	}
	if verdict, key := o.history.check(); verdict != porcupine.Ok {
		t.Errorf("the history of %s is %s: %+v", key, verdict, o.history.byKey[key])
	}
	c.checkAgreement(len(accounts) + len(faults))
	t.Logf("%d reads, %d writes, %d transfers, %d conflicts, %d medleys",
		o.history.reads.Load(), o.history.writes.Load(), o.bank.transfers.Load(), o.bank.conflicts.Load(), o.medleys.Load())
	if o.bank.conflicts.Load() == 0 || o.medleys.Load() == 0 {
		t.Error("the workload proves too little")
	}
}

func TestTheCheckFailsWhenReadsSkipTheLeadershipTest(t *testing.T) {
	t.Parallel()
	c := plan(t, "a", "b", "c")
	c.mutate("../proposal.go", "Sync() error { return n.Write(nil, nil) }", "Sync() error { return nil }")
	o := &ordeal{cluster: c.startAll(), load: newWorkload(t), history: newHistory()}
	for _, n := range c.nodes {
		o.addClients(n)
	}
	o.endure(isolateLeader)
	o.load.stop()
	if verdict, _ := o.history.check(); verdict != porcupine.Illegal {
		t.Errorf("the history is %s, though a deposed leader went on answering reads", verdict)
	}
}
