package loop_test

import (
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestAKillUnderLoadLosesNothingAcknowledged(t *testing.T) {
	eachWay(t, func(t *testing.T, w way) {
		for _, policy := range []string{"always", "everysec", "never"} {
			t.Run(policy, func(t *testing.T) {
				s := w.start(t, "--fsync", policy)
				load := startLoad(s)
				s.Kill()
				load.verify(t, s.Dir)
			})
		}
	})
}

func TestAStopUnderLoadAnswersEveryWriteThatItKeeps(t *testing.T) {
	eachWay(t, func(t *testing.T, w way) {
		for signal, policy := range map[syscall.Signal]string{syscall.SIGTERM: "always", syscall.SIGINT: "never"} {
			t.Run(signal.String(), func(t *testing.T) {
				s := w.start(t, "--fsync", policy, "--stop-timeout", "1h")
				load := startLoad(s)
				s.dial().ping()
				s.dial().send(get("a")[:9])
				must(t, s.Process.Signal(signal))
				if status := s.Wait(); status != 0 {
					t.Errorf("the status is %d:\n%s", status, s.Log())
				}
				if surplus := load.verify(t, s.Dir); surplus > 0 {
					t.Errorf("%d writes ran and were not answered", surplus)
				}
			})
		}
	})
}

func TestAStopDeliversPendingRepliesAndTakesNoNewRequest(t *testing.T) {
	value := text(strings.Repeat("v", 1<<20))
	eachWay(t, func(t *testing.T, w way) {
		s := w.start(t, "--stop-timeout", "1h", "--loops", "1")
		p := s.dial().gives(set("big", value), null).send(strings.Repeat(get("big"), 24)).expect(frame(value))
		idle := s.dial().ping()
		must(t, s.Process.Signal(syscall.SIGTERM))
		idle.expectEnd()
		p.send(del("big")).expect(strings.Repeat(frame(value), 23)).expectEnd()
		if status := s.Wait(); status != 0 {
			t.Errorf("the status is %d:\n%s", status, s.Log())
		}
	})
}

func TestAClientThatNeverReadsDelaysAStopOnlyUntilTheTimeout(t *testing.T) {
	const timeout = 300 * time.Millisecond
	value := text(strings.Repeat("v", 1<<20))
	eachWay(t, func(t *testing.T, w way) {
		s := w.start(t, "--stop-timeout", timeout.String(), "--fsync", "never")
		s.dial().gives(set("big", value), null).send(strings.Repeat(get("big"), 1000)).expect(frame(value))
		began := time.Now()
		s.Stop()
		if took := time.Since(began); took < timeout {
			t.Errorf("the client had only %v", took)
		}
		logged := func(message string) time.Time {
			at, err := time.Parse(time.RFC3339Nano, s.Logged(message, "time"))
			must(t, err)
			return at
		}
		if waited := logged("closing connections that have not finished").Sub(logged("stopping")); waited >= 10*time.Second {
			t.Errorf("the server waited %v, as if by default", waited)
		}
		auto.start(t, "--data-dir", s.Dir).dial().gives(get("big"), value)
	})
}
