package trial

import (
	"bytes"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"crabdb/internal/crabtest"
)

// onFirst calls act for the first chunk of this purpose that names the key.
func (n *network) onFirst(purpose, key string, act func(*wire)) (fired *atomic.Bool) {
	fired = new(atomic.Bool)
	n.listenIn(func(w *wire, chunk []byte) {
		if w.purpose == purpose && bytes.Contains(chunk, []byte(key)) && !fired.Swap(true) {
			act(w)
		}
	})
	return fired
}

func TestWithoutAMajorityErrorsTellNotAppliedFromUnknown(t *testing.T) {
	t.Parallel()
	c := plan(t, "a", "b", "c").startAll()
	_, followers := c.roles()
	alone, other := followers[0], followers[1]
	c.onFirst("raft", "in-doubt", func(*wire) { c.isolate(alone.id) })
	var err error
	crabtest.Eventually(t, "the write is sent", func() bool {
		_, err = alone.try("INCR", "in-doubt")
		return code(err) != "NOTAPPLIED"
	})
	if code(err) != "UNKNOWN" {
		t.Errorf("a write that was in the log when its node was cut off gives %v", err)
	}

	alone.awaitReady(false)
	for _, native := range []bool{false, true} {
		client, err := alone.dial(native)
		must(t, err)
		defer client.Close()
		began := time.Now()
		must(t, client.Send([]string{"INCR", "refused"}, []string{"GET", "refused"}, []string{"PING"}, []string{"MULTI"}, []string{"INCR", "refused"}, []string{"EXEC"}))
		for _, want := range []string{"NOTAPPLIED", "NOTAPPLIED", "", "", "", "NOTAPPLIED"} {
			if _, err := client.Receive(); code(err) != want || want == "" && err != nil {
				t.Errorf("got %v, want %q", err, want)
			}
		}
		if took := time.Since(began); took > 20*time.Second {
			t.Errorf("the refusals took %v", took)
		}
	}
	if status, why := alone.fetch("/readyz"); status != http.StatusServiceUnavailable || !strings.Contains(why, "no leader") {
		t.Errorf("/readyz gives %d %s", status, why)
	}
	if alone.metric("raft_has_leader") != 0 || alone.metric(`errors_total{cause="unavailable"}`) < 7 || alone.info("crabdb_raft_leader") != "" {
		t.Error("the metrics or INFO do not show the trouble")
	}

	c.heal()
	alone.expect("0", "EXISTS", "refused")
	if got := other.do("GET", "in-doubt"); got != "1" && got != "null" {
		t.Errorf("the write in doubt has left %s", got)
	}
}

func TestAForwardedWriteIsAppliedOnceThoughItsConnectionBreaks(t *testing.T) {
	t.Parallel()
	c := plan(t, "a", "b", "c").startAll()
	// increment has a follower forward an INCR that the proxy meddles with.
	increment := func(key string, fired *atomic.Bool) {
		crabtest.Eventually(t, "a write is forwarded", func() bool {
			_, followers := c.roles()
			reply, err := followers[0].try("INCR", key)
			if !fired.Load() { // it has just become the leader
				followers[0].do("FLUSHALL")
			} else if err == nil && reply != "1" {
				t.Errorf("INCR %s gives %s", key, reply)
			}
			return fired.Load()
		})
	}

	t.Log("the leader's answer is lost")
	increment("unanswered", c.onFirst("control", "unanswered", func(w *wire) { w.dialer.Close() }))

	t.Log("the request is held up until the follower has sent the write again")
	hold, held := make(chan struct{}), make(chan *wire, 1)
	release := sync.OnceFunc(func() { close(hold) })
	defer release()
	increment("overtaken", c.onFirst("control", "overtaken", func(w *wire) {
		w.dialer.Close()
		held <- w
		<-hold
	}))
	release()
	late := <-held
	crabtest.Eventually(t, "the late request is delivered", func() (gone bool) {
		c.change(func() { gone = !c.wires[late] })
		return gone
	})
	for _, n := range c.nodes {
		n.do("SET", "last", n.id)
		if counts := n.do("MGET", "unanswered", "overtaken"); strings.Contains(counts, "2") {
			t.Errorf("%s has counted %s", n.id, counts)
		}
	}
}

func TestWatchSeesChangesAndExpiryFromOtherNodes(t *testing.T) {
	t.Parallel()
	c := plan(t, "a", "b", "c").startAll()
	watcher, writer := c.nodes[0], c.nodes[1]
	for _, test := range []struct {
		name      string
		meanwhile [][]string
		want      string
	}{
		{"another key is written", [][]string{{"SET", "other", "1"}}, `["OK"]`},
		{"the key is written", [][]string{{"SET", "watched", "1"}}, "null"},
		{"the key is changed and changed back", [][]string{{"DEL", "watched"}, {"SET", "watched", "0"}}, "null"},
		{"another key is copied over it", [][]string{{"SET", "other", "1"}, {"COPY", "other", "watched", "REPLACE"}}, "null"},
		{"the key expires", [][]string{{"PEXPIRE", "watched", "1"}}, "null"},
		{"all keys are flushed", [][]string{{"FLUSHALL"}}, "null"},
	} {
		crabtest.Eventually(t, "the transaction is answered", func() bool {
			writer.do("MSET", "watched", "0", "result", "before")
			client, err := watcher.dial(false)
			must(t, err)
			defer client.Close()
			if _, err := client.Do("WATCH", "watched"); err != nil {
				return false
			}
			for _, words := range test.meanwhile {
				writer.do(words...)
			}
			got, err := pipeline(client, []string{"MULTI"}, []string{"SET", "result", "after"}, []string{"EXEC"})
			if err == nil && got != test.want {
				t.Errorf("when %s, EXEC gives %s", test.name, got)
			}
			return err == nil
		})
		for _, n := range c.nodes {
			if ran := n.do("GET", "result") == "after"; ran != (test.want != "null") {
				t.Errorf("when %s, it is %t on %s that the transaction ran", test.name, ran, n.id)
			}
		}
	}
}

func TestStatusInfoAndMetricsShowRoleTermAndLag(t *testing.T) {
	t.Parallel()
	c := plan(t, "a", "b", "c")
	first := c.nodes[0]
	first.start()
	first.awaitLog("waiting for all the first members")
	if status, _ := first.fetch("/readyz"); status != http.StatusServiceUnavailable || first.info("crabdb_raft_role") != "waiting" {
		t.Errorf("a node that is alone gives %d at /readyz, as %s", status, first.info("crabdb_raft_role"))
	}
	c.startAll()
	_, followers := c.roles()
	followers[1].kill()
	crabtest.Eventually(t, "all views agree", func() bool {
		leader, rest := c.roles()
		follower, term := rest[0], leader.info("crabdb_raft_term")
		rows := map[string][]string{}
		for line := range strings.Lines(follower.run([]string{"cluster", "status"})) {
			fields := strings.Fields(line)
			rows[fields[0]] = fields[1:]
		}
		applied := leader.info("crabdb_raft_applied")
		return slices.Equal(rows[leader.id], []string{leader.addr, "true", "leader", term, applied, "0"}) &&
			slices.Equal(rows[follower.id], []string{follower.addr, "true", "follower", term, applied, "0"}) &&
			rows[followers[1].id][2] == "unreachable" &&
			follower.info("crabdb_raft_leader") == leader.id && follower.info("crabdb_raft_lag") == "0" && follower.info("crabdb_raft_members") == "3" &&
			leader.metric(`raft_role{role="leader"}`) == 1 && follower.metric(`raft_role{role="leader"}`) == 0 &&
			follower.metric("raft_term") == leader.metric("raft_term") && follower.metric("raft_lag_entries") == 0 && follower.metric("ready") == 1
	})
}
