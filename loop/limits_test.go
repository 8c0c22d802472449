package loop_test

import (
	"io"
	"strings"
	"syscall"
	"testing"
	"time"

	"crabdb/internal/crabtest"
)

func TestAConnectionPastTheLimitIsToldSoInItsOwnProtocol(t *testing.T) {
	const full = "ERR max number of clients reached"
	eachWay(t, func(t *testing.T, w way) {
		s := w.start(t, "--max-connections", "2")
		first, second := s.dial().ping(), s.dial().ping()

		s.dial().send(array("SET", "a", "1")).expect("-" + full + "\r\n").expectEnd()
		s.dial().send(set("a", integer(1))).expect(frame(bareError)).expectEnd()
		s.dial().send(call("SET", text("a"), integer(1))).expect(frame("\xff" + full)).expectEnd()
		s.dial().expectDrop()
		s.await("crabdb_connections_rejected_total", 4)

		first.Close()
		s.await("crabdb_connections", 1)
		s.dial().gives(get("a"), null)
		second.ping()
	})
}

func TestWhenDescriptorsRunOutServiceGoesOnAndAcceptingResumes(t *testing.T) {
	const complaint = "could not accept a connection; trying again"
	eachWay(t, func(t *testing.T, w way) {
		began := time.Now()
		s := w.startUnder(t, []string{"sh", "-c", `ulimit -n 64 && exec "$@"`, "sh"}, "--max-connections", "1000", "--loops", "2", "--fsync", "always")
		early := s.dial().gives(set("n", integer(0)), null)
		var crowd []*peer
		for range 100 {
			crowd = append(crowd, s.dial())
		}
		mentions(t, s.Logged(complaint, "error"), "too many open files")
		for i := range 20 {
			early.gives(set("n", integer(i+1)), integer(i))
		}
		for _, p := range crowd {
			p.reset()
		}
		crabtest.Eventually(t, "a new connection is served", func() bool {
			p := s.dial()
			defer p.Close()
			_, _ = io.WriteString(p, get("n")) // the read fails too
			reply, _ := p.readFrame()
			return reply == integer(20)
		})
		if lines := strings.Count(s.Log(), complaint); lines > mostLines(began) {
			t.Errorf("it complained %d times", lines)
		}
		s.Kill()
		auto.start(t, "--data-dir", s.Dir).dial().gives(get("n"), integer(20))
	})
}

func TestTheBufferBudgetClosesTheWorstOffenderFirst(t *testing.T) {
	value := text(strings.Repeat("v", 8<<20))
	request := call("STRLEN", value)
	eachWay(t, func(t *testing.T, w way) {
		s := w.start(t, "--max-buffers", "8MiB")
		// The client that holds the most is neither the oldest, the newest, nor the one that passes the limit.
		oldest, worst, newest := s.dial(), s.dial(), s.dial()
		oldest.send(request[:1<<20])
		worst.send(request[:5<<20])
		s.awaitAtLeast("crabdb_buffer_bytes", 6<<20)
		newest.send(set("a", text(strings.Repeat("v", 3<<20)))).expect(frame(null))

		worst.expectDrop()
		if got, want := s.Logged("closed a connection that held too much", "client"), worst.LocalAddr().String(); got != want {
			t.Errorf("the log names %s, want %s", got, want)
		}
		s.await("crabdb_connections", 2)
		s.await(dropped("buffer_budget"), 1)
	})
}

func TestRepliesAndTransactionsCountAgainstTheBufferBudget(t *testing.T) {
	value := text(strings.Repeat("v", 1<<20))
	eachWay(t, func(t *testing.T, w way) {
		s := w.start(t, "--max-buffers", "8MiB")
		bystander := s.dial().gives(set("big", value), null)
		keys := make([]string, 24)
		for i := range keys {
			keys[i] = text("big")
		}
		s.dial().send(call("MGET", keys...))
		s.await(dropped("buffer_budget"), 1)

		p := s.dial().gives(call("MULTI"), text("OK"))
		for range 4 {
			p.gives(set("queued", value), text("QUEUED"))
		}
		p.sendAside(strings.Repeat(set("queued", value), 5) + call("EXEC"))
		p.expectDrop()
		s.await(dropped("buffer_budget"), 2)
		bystander.gives(get("queued"), null)
	})
}

func TestTheIdleTimeoutClosesOnlySilentConnections(t *testing.T) {
	const timeout = 2 * time.Second
	eachWay(t, func(t *testing.T, w way) {
		s := w.start(t, "--idle-timeout", timeout.String())
		talker := s.dial().ping()
		began := time.Now()
		silent, midway := s.dial().ping(), s.dial().send(get("a")[:5])
		crabtest.Eventually(t, "two connections are closed", func() bool {
			time.Sleep(50 * time.Millisecond)
			return strings.Contains(talker.do("INFO", "clients").Text, "connected_clients:1\r")
		})
		if took := time.Since(began); took < timeout {
			t.Errorf("they were closed after %v", took)
		}
		silent.expectDrop()
		midway.expectDrop()
		talker.ping()
	})
}

func TestTimeInWhichTheServerStoodStillIsNotIdleness(t *testing.T) {
	t.Parallel()
	s := auto.start(t, "--idle-timeout", "3s")
	spoke := s.dial().ping()
	must(t, s.Process.Signal(syscall.SIGSTOP))
	time.Sleep(4 * time.Second)
	must(t, s.Process.Signal(syscall.SIGCONT))
	resumed := time.Now()
	spoke.expectDrop()
	if took := time.Since(resumed); took < time.Second {
		t.Errorf("the connection was closed %v after the server resumed", took)
	}
}
