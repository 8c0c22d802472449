package trial

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"crabdb/internal/crabtest"
	"crabdb/internal/resptest"
)

// serveAlone starts a single node on a directory, and stores one key.
func serveAlone(t *testing.T, dir, key string) *crabtest.Server {
	t.Helper()
	server := crabtest.Start(t, "--data-dir", dir)
	resptest.Dial(t, "tcp", server.Addr).Do("SET", key, "from a single node")
	return server
}

// refused requires that a command fails with this status, and says this.
func refused(t *testing.T, status int, text string, args ...string) {
	t.Helper()
	if output, got := crabdb(t, args...); got != status || !strings.Contains(output, text) {
		t.Errorf("%q gives status %d, want %d and %q:\n%s", args, got, status, text, output)
	}
}

func serve(flags ...string) []string { return append([]string{"serve"}, flags...) }

// awaitAnyExit requires that one of the nodes ends with this complaint, and kills the rest.
func awaitAnyExit(t *testing.T, complaint string, nodes ...*node) {
	t.Helper()
	crabtest.Eventually(t, "a node says "+complaint, func() bool {
		for _, n := range nodes {
			if server := n.server.Load(); strings.Contains(server.Log(), complaint) {
				return server.Wait() == 1
			}
		}
		return false
	})
	for _, n := range nodes {
		n.kill()
	}
}

func TestADirectoryOrABackupSeedsACluster(t *testing.T) {
	t.Parallel()
	fromDirectory, fromBackup := plan(t, "a", "b", "c"), plan(t, "a", "b")
	single := serveAlone(t, fromDirectory.nodes[2].dir, "seed")
	if output, status := crabdb(t, "backup", fromBackup.nodes[1].dir, "--addr", single.Addr); status != 0 {
		t.Fatal(output)
	}
	single.Stop()
	for _, c := range []*cluster{fromDirectory, fromBackup} {
		for _, n := range c.startAll().nodes {
			n.expect("from a single node", "GET", "seed")
		}
	}

	t.Log("the seed's files are not read again")
	founder := fromBackup.nodes[1]
	founder.do("DEL", "seed")
	founder.kill()
	fromBackup.startAll()
	founder.expect("0", "DBSIZE")
}

func TestAFoundingThatACrashCutShortStartsOver(t *testing.T) {
	t.Parallel()
	c := plan(t, "a")
	n := c.nodes[0]
	serveAlone(t, n.dir, "early").Stop()
	c.startAll()
	n.kill()
	// This leaves the first snapshot alone, as just before the marker is written.
	must(t, os.Remove(filepath.Join(n.dir, "MEMBER")))
	must(t, os.Remove(filepath.Join(n.dir, "raft", "log.db")))
	serveAlone(t, n.dir, "late").Stop()
	c.startAll()
	n.expect("2", "EXISTS", "early", "late")
}

func TestFoundersThatDisagreeRefuse(t *testing.T) {
	t.Parallel()
	c := plan(t, "a", "b")
	a, b := c.nodes[0], c.nodes[1]
	flags := b.flags
	b.flags = []string{"--peers", flags[1] + ",c=" + c.proxy("c")}
	a.start()
	b.start()
	awaitAnyExit(t, "--peers differs", a, b)

	b.flags = flags
	serveAlone(t, a.dir, "one").Stop()
	serveAlone(t, b.dir, "other").Stop()
	a.start()
	b.start()
	awaitAnyExit(t, "both a and b have data", a, b)

	t.Log("data is not hidden by joining a cluster that exists")
	seed := b.dir
	b.dir = t.TempDir()
	c.startAll()
	b.kill()
	b.dir = seed
	b.start()
	awaitAnyExit(t, "would hide", b)
	b.flags = nil
	refused(t, 1, "would hide", serve(b.serveFlags()...)...)
	if got := resptest.Dial(t, "tcp", crabtest.Start(t, "--data-dir", seed).Addr).Do("EXISTS", "other").Text; got != "1" {
		t.Errorf("EXISTS gives %s in the directory that was refused", got)
	}
}

func TestAMembersDirectoryIsRefusedToAnybodyElse(t *testing.T) {
	t.Parallel()
	n := plan(t, "a").startAll().nodes[0]
	n.do("SET", "key", "value that will be damaged")
	refused(t, 1, "in use by another process", serve(n.serveFlags()...)...)
	n.stop()
	refused(t, 1, "belongs to a member of a cluster", serve("--data-dir", n.dir, "--listen", "127.0.0.1:0")...)
	refused(t, 1, "belongs to a member of a cluster", "repair", n.dir)
	refused(t, 1, `belongs to the node "a"`, serve("--data-dir", n.dir, "--listen", "127.0.0.1:0", "--node-id", "b", "--raft-listen", "127.0.0.1:0")...)
	refused(t, 1, "cannot change", serve(append(n.serveFlags(), "--max-request", "1MiB")...)...)
	refused(t, 1, "not the directory of a cluster's member", "cluster", "extract", t.TempDir(), t.TempDir())

	for _, damage := range []struct{ file, sound, broken, complaint string }{
		{filepath.Join(n.dir, "raft", "log.db"), "will be damaged", "has been damage", "an entry is damaged"},
		{filepath.Join(n.snapshots()[0], "state.bin"), "crabdb", "CRABDB", "cannot load"},
		{filepath.Join(n.dir, "MEMBER"), "format 1", "format 2", "use a newer release"},
	} {
		data, err := os.ReadFile(damage.file)
		must(t, err)
		must(t, os.WriteFile(damage.file, []byte(strings.ReplaceAll(string(data), damage.sound, damage.broken)), 0o600))
		refused(t, 1, damage.complaint, serve(n.serveFlags()...)...)
	}
}

func TestBadSettingsAreRefused(t *testing.T) {
	t.Parallel()
	for flags, complaint := range map[string]string{
		"--peers a=127.0.0.1:1":                                 "need --node-id",
		"--node-id a":                                           "needs --raft-listen",
		"--node-id a/b --raft-listen 127.0.0.1:0":               "not a node's name",
		"--node-id a --peers b=127.0.0.1:1":                     "must include this node",
		"--node-id a --peers a":                                 "takes ID=HOST:PORT",
		"--node-id a --peers a=127.0.0.1:1,a=127.0.0.1:2":       "twice",
		"--node-id a --peers a=127.0.0.1:1,b=127.0.0.1:1":       "one address",
		"--node-id a --peers a=127.0.0.1:0":                     "at which other nodes can reach",
		"--node-id a --raft-listen 127.0.0.1:0 --engine memory": "must keep its data on disk",
		"--node-id a --raft-listen 127.0.0.1:0 --raft-tls":      "TLS needs",
		"--node-id a --raft-listen 0.0.0.0:0":                   "there is no password",
	} {
		refused(t, 2, complaint, serve(append(strings.Fields(flags), "--data-dir", t.TempDir(), "--listen", "127.0.0.1:0")...)...)
	}
}

func TestChangesThatWouldHarmTheClusterAreRefused(t *testing.T) {
	t.Parallel()
	c := plan(t, "a", "b", "c").startAll()
	stranger, founder := plan(t, "x").startAll().nodes[0], plan(t, "y", "z").nodes[0]
	unequal := c.newNode("d")
	unequal.flags = []string{"--max-request", "1MiB"}
	unequal.start()
	founder.start()
	c.nodes[2].kill()
	for complaint, order := range map[string][]string{
		"which is no majority": {"remove", "b"},
		"is not a member":      {"remove", "nobody"},
		"out of reach":         {"transfer", "c"},
		"start it there first": {"add", "e", c.proxy("e")},
		`is "d", not "e"`:      {"add", "e=" + unequal.addr},
		"it must be the same":  {"add", "d", unequal.addr},
		"different clusters":   {"add", "x", stranger.addr},
		"a cluster of its own": {"add", "y", founder.addr},
		"is not a HOST:PORT":   {"add", "e", "nowhere"},
	} {
		if output := c.nodes[0].run(append([]string{"cluster"}, order...), complaint); !strings.Contains(output, complaint) {
			t.Errorf("%q gives %s", order, output)
		}
	}
	if members := c.nodes[0].info("crabdb_raft_members"); members != "3" {
		t.Errorf("there are %s members", members)
	}
	refused(t, 1, "without --node-id", "cluster", "status", "--addr", crabtest.Start(t).Addr)
}
