package trial

import (
	"context"
	"net/http"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"crabdb/internal/crabtest"
)

func TestMain(m *testing.M) { crabtest.Main(m) }

type cluster struct {
	*network
	nodes   []*node // the members
	wrapper []string
}

type node struct {
	*cluster
	id, dir  string
	addr     string // its proxy's
	flags    []string
	password string
	server   atomic.Pointer[crabtest.Server] // nil while it is down
}

// plan returns the first members of a cluster, none of which runs yet.
func plan(t *testing.T, ids ...string) *cluster {
	c := &cluster{network: newNetwork(t)}
	var peers []string
	for _, id := range ids {
		n := c.newNode(id)
		c.nodes, peers = append(c.nodes, n), append(peers, id+"="+n.addr)
	}
	for _, n := range c.nodes {
		n.flags = []string{"--peers", strings.Join(peers, ",")}
	}
	return c
}

func (c *cluster) newNode(id string) *node {
	return &node{cluster: c, id: id, dir: c.t.TempDir(), addr: c.proxy(id)}
}

// startAll starts the members that are down, and waits until all are ready.
func (c *cluster) startAll() *cluster {
	c.t.Helper()
	for _, n := range c.nodes {
		if n.server.Load() == nil {
			n.start()
		}
	}
	for _, n := range c.nodes {
		n.awaitReady(true)
	}
	return c
}

func (n *node) serveFlags() []string {
	return append([]string{"--node-id", n.id, "--data-dir", n.dir, "--raft-listen", "127.0.0.1:0", "--admin-listen", "127.0.0.1:0", "--listen", "127.0.0.1:0"}, n.flags...)
}

func (n *node) start() {
	n.t.Helper()
	server := crabtest.StartUnder(n.t, n.wrapper, n.serveFlags()...)
	port := server.Logged("ready", "raft_listen")
	n.change(func() { n.ports[n.id] = port })
	n.server.Store(server)
	n.t.Cleanup(func() {
		n.forget()
		if n.t.Failed() {
			n.t.Logf("the log of %s:\n%s", n.id, server.Log())
			_ = server.Process.Signal(syscall.SIGCONT) // if it is still there
		}
	})
}

// forget keeps everybody from dialling ports that are about to be free.
func (n *node) forget() *crabtest.Server {
	n.change(func() { delete(n.ports, n.id) })
	return n.server.Swap(nil)
}

func (n *node) kill() { n.forget().Kill() }
func (n *node) stop() { n.forget().Stop() }

func (n *node) signal(signal syscall.Signal) {
	if err := n.server.Load().Process.Signal(signal); err != nil {
		n.t.Fatal(err)
	}
}

// try sends one command on a connection of its own.
func (n *node) try(words ...string) (string, error) {
	c, err := n.dial(false)
	if err != nil {
		return "", err
	}
	defer c.Close()
	reply, err := c.Do(words...)
	if err != nil {
		return "", err
	}
	return plain(reply), nil
}

// do repeats a command through changes of leader, which a loaded machine may cause at any time.
func (n *node) do(words ...string) (reply string) {
	n.t.Helper()
	crabtest.Eventually(n.t, n.id+" answers "+words[0], func() bool {
		var err error
		if reply, err = n.try(words...); err != nil && code(err) != "NOTAPPLIED" && code(err) != "UNKNOWN" {
			n.t.Fatalf("%s: %.40q: %v", n.id, words, err)
		}
		return err == nil
	})
	return reply
}

func (n *node) expect(want string, words ...string) {
	n.t.Helper()
	if got := n.do(words...); got != want {
		n.t.Errorf("%s: %q gives %.200s, want %.200s", n.id, words, got, want)
	}
}

func (n *node) info(name string) string {
	_, rest, _ := strings.Cut(n.do("INFO"), "\n"+name+":")
	value, _, _ := strings.Cut(rest, "\r")
	return value
}

func (n *node) fetch(path string) (status int, body string) {
	n.t.Helper()
	return n.server.Load().Admin(path)
}

func (n *node) metric(name string) float64 {
	n.t.Helper()
	value, ok := n.server.Load().Metrics()["crabdb_"+name]
	if !ok {
		n.t.Fatalf("%s has no metric %s", n.id, name)
	}
	return value
}

func (n *node) awaitReady(ready bool) {
	n.t.Helper()
	crabtest.Eventually(n.t, "the readiness of "+n.id+" is "+strconv.FormatBool(ready), func() bool {
		status, _ := n.fetch("/readyz")
		return (status == http.StatusOK) == ready
	})
}

func (n *node) awaitLog(text string) {
	n.t.Helper()
	crabtest.Eventually(n.t, n.id+" logs "+text, func() bool { return strings.Contains(n.server.Load().Log(), text) })
}

// roles returns the leader, and the other members that run.
func (c *cluster) roles() (leader *node, followers []*node) {
	c.t.Helper()
	crabtest.Eventually(c.t, "there is a leader", func() bool {
		followers = slices.DeleteFunc(slices.Clone(c.nodes), func(n *node) bool { return n.server.Load() == nil })
		i := slices.IndexFunc(followers, func(n *node) bool { return n.info("crabdb_raft_role") == "leader" })
		if i >= 0 {
			leader = followers[i]
			followers = slices.Delete(followers, i, i+1)
		}
		return i >= 0
	})
	return leader, followers
}

// crabdb runs a subcommand to its end.
func crabdb(t *testing.T, args ...string) (output string, status int) {
	t.Helper()
	binary := crabtest.Binary(t)
	ctx, cancel := context.WithTimeout(t.Context(), crabtest.Patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, binary, args...)
	cmd.Env = append(cmd.Environ(), "GORACE=atexit_sleep_ms=0")
	out, _ := cmd.CombinedOutput() // the status tells
	return string(out), cmd.ProcessState.ExitCode()
}

// run repeats a subcommand against the node until it succeeds, or fails with one of the excuses.
func (n *node) run(args []string, excuses ...string) (output string) {
	n.t.Helper()
	var status int
	defer func() {
		if n.t.Failed() {
			n.t.Logf("%q gave status %d: %.500s", args, status, output)
		}
	}()
	crabtest.Eventually(n.t, strings.Join(args, " ")+" succeeds", func() bool {
		output, status = crabdb(n.t, append(args, "--addr", n.server.Load().Addr)...)
		return status == 0 || slices.ContainsFunc(excuses, func(excuse string) bool { return strings.Contains(output, excuse) })
	})
	return output
}

func (c *cluster) add(n, through *node) {
	c.t.Helper()
	through.run([]string{"cluster", "add", n.id, n.addr})
	c.nodes = append(c.nodes, n)
}

func (c *cluster) remove(n, through *node) {
	c.t.Helper()
	through.run([]string{"cluster", "remove", n.id}, "is not a member") // after an attempt that went unanswered
	c.nodes = slices.DeleteFunc(slices.Clone(c.nodes), func(other *node) bool { return other == n })
}

// export returns the node's data, a key to a line, in order.
func (n *node) export() []string {
	n.t.Helper()
	lines := slices.Sorted(strings.Lines(n.run([]string{"export"})))
	return slices.DeleteFunc(lines, func(line string) bool { return line[0] != '{' })
}

// checkAgreement requires that all members hold the same data, of at least so many keys.
func (c *cluster) checkAgreement(keys int) {
	c.t.Helper()
	first := c.nodes[0].export()
	if len(first) < keys {
		c.t.Errorf("%s exports %d keys, want at least %d", c.nodes[0].id, len(first), keys)
	}
	for _, n := range c.nodes[1:] {
		if other := n.export(); !slices.Equal(other, first) {
			c.t.Errorf("the exports differ:\n%s: %.300q\n%s: %.300q", c.nodes[0].id, without(first, other), n.id, without(other, first))
		}
	}
}

func without(lines, sorted []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool {
		_, found := slices.BinarySearch(sorted, line)
		return found
	})
}
