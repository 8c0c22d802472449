//go:build soak

package soak

import (
	"flag"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"crabdb/internal/crabtest"
)

var (
	connections = flag.Int("connections", 15_000, "clients that check their replies")
	duration    = flag.Duration("duration", 8*time.Minute, "about how long to run; at least 30s")
	seed        = flag.Uint64("seed", 1, "picks each client's commands")
)

const (
	password   = "soak"
	maxRequest = 1 << 20
	maxBuffers = 16 << 20
	cacheSize  = 1 << 20
	workers    = 16
)

func TestMain(m *testing.M) { crabtest.Main(m) }

// rig is what lasts from one server process to the next.
type rig struct {
	t         *testing.T
	dir       string
	authority *crabtest.Authority
	accounts  []*account
	tally     tally
	server    *crabtest.Server // the latest
}

func TestNothingAcknowledgedIsLostAndNothingLeaks(t *testing.T) {
	t.Setenv("CRABDB_PASSWORD", password)
	r := &rig{t: t, dir: t.TempDir(), authority: crabtest.NewAuthority(t)}
	for id := range *connections {
		r.accounts = append(r.accounts, newAccount(id, *seed))
	}
	until := time.Now().Add(*duration)
	r.endure("--engine aof", *duration/4)
	r.endure("--engine disk", *duration/4)
	settings := []string{
		"--fsync always", "--engine disk --compression s2 --aof-shards 5", "--fsync never --dispatch pool --aof-shards 1",
		"--engine disk --fsync always --dispatch pool", "--compression zstd",
	}
	kills := 0
	for ; kills < len(settings) || time.Now().Before(until); kills++ {
		r.interrupt(settings[kills%len(settings)], (*crabtest.Server).Kill)
	}
	r.interrupt("--fsync everysec", (*crabtest.Server).Stop)
	if out, err := exec.Command(crabtest.Binary(t), "check", r.dir).CombinedOutput(); err != nil {
		t.Errorf("crabdb check: %v\n%s", err, out)
	}
	last := r.newCrowd(r.start(""))
	last.gather(r.accounts)
	r.disperse(last, func() {})

	t.Logf("%d connections made, %d replies checked, %d kills under load, %d audits, of which %d followed unanswered requests",
		r.tally.connections.Load(), r.tally.replies.Load(), kills, r.tally.audits.Load(), r.tally.inDoubt.Load())
	if r.tally.inDoubt.Load() == 0 {
		t.Error("no kill caught a request in flight")
	}
}

func (r *rig) start(settings string) *crabtest.Server {
	server := crabtest.Start(r.t, slices.Concat(
		strings.Fields(settings), r.authority.Issue("soak").ServerFlags(),
		// Each port has its own range of source ports, which churn would otherwise use up.
		slices.Repeat([]string{"--listen", "127.0.0.1:0"}, 4),
		[]string{
			"--data-dir", r.dir, "--admin-listen", "127.0.0.1:0", "--pprof", "--workers", strconv.Itoa(workers),
			"--max-request", strconv.Itoa(maxRequest), "--max-buffers", strconv.Itoa(maxBuffers), "--cache-size", strconv.Itoa(cacheSize),
		},
	)...)
	r.server = server
	r.t.Logf("serve %s: recovered %s keys in %s", settings, server.Logged("ready", "recovered_keys"), server.Logged("ready", "recovered_in"))
	return server
}

// load returns once every account has been audited, with everybody at work.
func (r *rig) load(server *crabtest.Server, betweenCompactions time.Duration) *crowd {
	c := r.newCrowd(server)
	c.gather(r.accounts)
	c.misbehave(max(len(r.accounts)/150, 8))
	c.repeat("compaction", func() error { return c.compact(betweenCompactions) })
	return c
}

// disperse lets the clients finish what they have sent, as the server meets its fate.
func (r *rig) disperse(c *crowd, fate func()) {
	c.end()
	fate()
	c.running.Wait()
	if r.t.Failed() {
		r.t.Fatalf("the server logged:\n%s", r.server.Log())
	}
}

// endure keeps one server under load for long enough that a leak would show.
func (r *rig) endure(settings string, span time.Duration) {
	server := r.start(settings)
	before := collected(server)
	c := r.load(server, span/20)
	samples := c.watch(server, span)
	r.disperse(c, func() {})
	r.checkLevel(samples)
	r.checkRest(server, before)
	server.Kill()
}

// interrupt ends a server under load, which compacts for much of the time.
func (r *rig) interrupt(settings string, fate func(*crabtest.Server)) {
	server := r.start(settings)
	c := r.load(server, 100*time.Millisecond)
	c.pause(*duration/200 + 500*time.Millisecond)
	r.disperse(c, func() { fate(server) })
}
