package trial

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"crabdb/internal/crabtest"
)

// fill writes keys with values of this size, a thousand to a request.
func (n *node) fill(prefix string, keys, size int) {
	n.t.Helper()
	request := []string{"MSET"}
	for i := range keys {
		request = append(request, prefix+strconv.Itoa(i), strings.Repeat("x", size))
		if len(request) > 2000 || i == keys-1 {
			n.do(request...)
			request = request[:1]
		}
	}
}

func (n *node) snapshots() []string {
	names, err := filepath.Glob(filepath.Join(n.dir, "raft", "snapshots", "*[0-9]"))
	must(n.t, err)
	return names
}

func TestAbsentAndNewNodesCatchUpFromASnapshotWhileWritesGoOn(t *testing.T) {
	for _, engine := range []string{"aof", "disk"} {
		t.Run(engine, func(t *testing.T) {
			t.Parallel()
			c := plan(t, "a", "b", "c")
			newcomer := c.newNode("d")
			for _, n := range append(c.nodes, newcomer) {
				n.flags = append(n.flags, "--engine", engine)
			}
			leader, followers := c.startAll().roles()
			absent := followers[0]
			absent.do("SET", "deleted meanwhile", "1")
			absent.kill()
			before := absent.snapshots()

			leader.do("DEL", "deleted meanwhile")
			leader.fill("key:", 300, 4000) // more than a snapshot copies at once
			load, rounds := newWorkload(t), new(atomic.Int64)
			load.add(leader, medley(rounds))
			load.add(followers[1], medley(rounds))
			awaitMore(t, rounds, 20, "writes") // than the log keeps
			leader.do("COMPACT")
			followers[1].do("COMPACT")

			absent.start()
			newcomer.start()
			c.add(newcomer, followers[1])
			absent.expect("0", "EXISTS", "deleted meanwhile")
			if after := absent.snapshots(); len(after) != 1 || after[0] == before[0] {
				t.Errorf("the node had the snapshot %s, and now has %s", before, after)
			}
			load.stop()
			leader.do("DEL", "brief")
			followers[1].do("DEL", "brief")
			c.checkAgreement(300)
		})
	}
}

func TestTheLogStaysBounded(t *testing.T) {
	t.Parallel()
	const rounds, growth = 8, 256 << 10
	c := plan(t, "a", "b")
	c.mutate("../trim.go", "leastGrowth = 64 << 20", "leastGrowth = "+strconv.Itoa(growth)) // the race detector takes minutes over the real amount
	c.startAll()
	value := strings.Repeat("x", growth)
	for round := range rounds {
		c.nodes[round%2].do("SET", "key", value)
		for _, n := range c.nodes {
			crabtest.Eventually(t, n.id+" takes a snapshot", func() bool { return n.metric("raft_snapshots_total") > float64(round) })
		}
	}
	for _, n := range c.nodes {
		if size := n.metric("raft_disk_bytes"); size > (rounds-2)*growth {
			t.Errorf("after %d bytes of writes %s keeps %.0f", rounds*growth, n.id, size)
		}
	}
}

func TestAllNodesStopAndStartAgainWithTheirData(t *testing.T) {
	t.Parallel()
	c := plan(t, "a", "b", "c").startAll()
	c.nodes[0].fill("early:", 100, 10)
	c.nodes[0].do("COMPACT")
	c.nodes[1].do("SET", "late", "1", "EX", "100000")
	before := c.nodes[2].export()
	for _, n := range c.nodes {
		n.stop()
		n.flags = []string{"--engine", "disk"} // and no --peers, which only founders need
	}
	c.startAll().checkAgreement(101)
	if after := c.nodes[0].export(); len(without(before, after)) > 0 {
		t.Errorf("these are gone or changed: %q", without(before, after))
	}
}

func TestANodeThatLostItsDiskElectsNobodyWhoLacksAWrite(t *testing.T) {
	t.Parallel()
	c := plan(t, "a", "b", "c").startAll()
	keeper, forgetful, behind := c.nodes[0], c.nodes[1], c.nodes[2]
	behind.kill()
	keeper.do("SET", "acknowledged", "by two of three")
	keeper.kill()
	forgetful.kill()
	forgetful.dir = t.TempDir()

	forgetful.start()
	behind.start()
	crabtest.Eventually(t, "the node is asked for its vote", func() bool {
		return strings.Contains(behind.server.Load().Log(), "stays out of elections") || behind.info("crabdb_raft_leader") != ""
	})
	c.startAll()
	keeper.kill() // the newcomer has earned its vote by now
	forgetful.expect("by two of three", "GET", "acknowledged")
}

func TestANodeWhoseLogCannotGrowStopsAndLosesNothing(t *testing.T) {
	t.Parallel()
	c := plan(t, "a")
	c.wrapper = []string{"sh", "-c", `ulimit -f 4096 && exec "$0" "$@"`}
	n := c.startAll().nodes[0]
	written := 0
	for ; written < 100; written++ {
		if _, err := n.try("SET", strconv.Itoa(written), strings.Repeat("x", 100<<10)); err != nil {
			break
		}
	}
	if server := n.forget(); server.Wait() != 1 || !strings.Contains(server.Log(), "writing the Raft log") || written == 0 {
		t.Fatalf("after %d writes:\n%s", written, server.Log())
	}
	c.wrapper = nil
	c.startAll()
	n.expect(strconv.Itoa(written), "DBSIZE")
}

func TestExtractIsTheWayBackFromALostMajority(t *testing.T) {
	t.Parallel()
	c := plan(t, "a", "b", "c").startAll()
	survivor := c.nodes[2]
	survivor.fill("early:", 100, 10)
	survivor.do("COMPACT")
	survivor.do("LINK", "late", "early:1")
	before := survivor.export()
	c.nodes[0].kill()
	c.nodes[1].kill()

	next := plan(t, "x", "y", "z")
	seed := next.nodes[1].dir
	if output, status := crabdb(t, "cluster", "extract", survivor.dir, seed); status != 1 || !strings.Contains(output, "in use") {
		t.Errorf("extracting from a running node gives status %d: %s", status, output)
	}
	survivor.stop()
	if output, status := crabdb(t, "cluster", "extract", survivor.dir, seed); status != 0 || !strings.Contains(output, "extracted 101 keys") {
		t.Fatalf("status %d: %s", status, output)
	}
	if after := next.startAll().nodes[0].export(); len(without(before, after)) > 0 {
		t.Errorf("these are gone or changed: %q", without(before, after))
	}
}

// The directory was written by a cluster of one, with a snapshot and then every kind of request in its log.
func TestADirectoryOfFormat1Opens(t *testing.T) {
	t.Parallel()
	c := plan(t, "a")
	n := c.nodes[0]
	must(t, os.CopyFS(n.dir, os.DirFS("testdata/format1")))
	want, err := os.ReadFile("testdata/format1.jsonl")
	must(t, err)
	if got := strings.Join(c.startAll().nodes[0].export(), ""); got != string(want) {
		t.Errorf("got:\n%swant:\n%s", got, want)
	}
}
