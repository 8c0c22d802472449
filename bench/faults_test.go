package bench_test

import (
	"context"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"crabdb/bench/internal/fake"
	"crabdb/bench/internal/report"
)

var schemes = []string{"crab://", "redis://"}

func errorsInSeries(run report.Run) (n int64) {
	for _, sample := range run.Series {
		n += sample.Errors
	}
	return n
}

func TestErrorRepliesAreNotThroughput(t *testing.T) {
	for _, scheme := range schemes {
		server := fake.Start(t, fake.Options{Before: func(fake.Request) fake.Fault { return fake.Refuse }})
		got := run(t, small(scheme+server.Addr)).mustFail(t, "error replies")
		r := got.Runs[0]
		if r.Ops != 0 || r.OpsPerSecond != 0 || r.Latency.Count != 0 || r.Errors == 0 || r.Faults.Refused != r.Errors || errorsInSeries(r) != r.Errors {
			t.Errorf("%s: got %+v", scheme, r)
		}
		var table strings.Builder
		if err := got.whole.WriteTable(&table); err != nil || strings.Contains(table.String(), "\x1b") {
			t.Errorf("%s: the server's message reached the terminal raw: %q, %v", scheme, table.String(), err)
		}
	}
}

func TestAServerThatDiesMidRunFailsItOnTime(t *testing.T) {
	for _, rates := range [][]int{nil, {2000}} {
		const served = 20
		var seen atomic.Int64
		var server atomic.Pointer[fake.Server]
		server.Store(serve(t, func(fake.Request) fake.Fault {
			if seen.Add(1) > served {
				server.Load().Kill()
			}
			return fake.None
		}))
		c := bare("crab://" + server.Load().Addr)
		c.Rates, c.Duration, c.KeepKeys = rates, time.Second, false
		start := time.Now()
		got := run(t, c).mustFail(t, "4 disconnects")

		r := got.Runs[0]
		within(t, "seconds taken", time.Since(start).Seconds(), 1, c.Timeout.Seconds()/2)
		within(t, "seconds measured", r.Seconds, 1, 1.5)
		within(t, "ops", r.Ops, served-4, served)
		within(t, "lost requests", r.Faults.Lost, 1, 4)
		within(t, "failed connects", r.Faults.ConnectFailures, 1, 4*6) // it backs off
		within(t, "errors in the series", errorsInSeries(r), r.Errors, r.Errors)
		if !strings.Contains(strings.Join(got.Notes, "\n"), "may remain") {
			t.Errorf("no note says that keys were left: %q", got.Notes)
		}
	}
}

func TestEachKindOfFaultIsCountedApartAndTheRunGoesOn(t *testing.T) {
	for want, fault := range map[string]fake.Fault{
		"1 error reply;":                fake.Refuse,
		"1 disconnect, 1 lost request;": fake.HangUp,
		"1 time-out;":                   fake.Swallow,
		"1 wrong reply, 1 disconnect":   fake.Garble,
		"more than it was asked for":    fake.Repeat,
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			c := bare("redis://" + serve(t, nth(3, "GET", fault)).Addr)
			c.Connections, c.Rates, c.Duration = []int{1}, []int{500}, 500*time.Millisecond
			if fault == fake.Swallow {
				c.Timeout, c.Duration = time.Second, 2*time.Second
			}
			r := run(t, c).mustFail(t, want).Runs[0]
			within(t, "ops", r.Ops, 20, 1000)
			within(t, "errors in the series", errorsInSeries(r), r.Errors, r.Errors)
			if fault == fake.Swallow && r.Latency.Max < micros(c.Timeout) {
				t.Errorf("the request that timed out is missing from the latency, whose max is %vµs", r.Latency.Max)
			}
		})
	}
}

func TestAConditionOnErrorsAllowsThatMany(t *testing.T) {
	c := bare("redis://" + serve(t, nth(1, "GET", fake.Refuse)).Addr)
	c.FailIf = []string{"errors>1"}
	within(t, "errors", run(t, c).mustPass(t).Runs[0].Errors, 1, 1)
}

func TestAnInterruptedRunReportsAndDeletesItsKeys(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	var reads atomic.Int64
	server := serve(t, func(r fake.Request) fake.Fault {
		if r.Command == "GET" && reads.Add(1) == 100 {
			interrupt()
		}
		return fake.None
	})
	c := small("crab://" + server.Addr)
	c.Duration, c.Pipelines = time.Hour, []int{1, 2}
	got := runUntil(ctx, t, c).mustPass(t)
	if !got.Interrupted || len(got.Runs) != 1 || got.Runs[0].Ops < 96 || len(server.Values()) > 0 {
		t.Errorf("interrupted %t after %d runs, leaving %d keys", got.Interrupted, len(got.Runs), len(server.Values()))
	}
}

func TestVerifyCatchesEveryWrongAnswer(t *testing.T) {
	for _, scheme := range schemes {
		for _, c := range []struct {
			name, workload string
			before         func(fake.Request) fake.Fault
			want           string
		}{
			{"altered", "get", nth(5, "GET", fake.Corrupt), "came back altered"},
			{"misordered", "get", nth(5, "GET", fake.Swap), "got the value of"},
			{"lost reply", "get", nth(5, "GET", fake.Swallow), "got the value of"},
			{"repeated reply", "get", nth(5, "GET", fake.Repeat), "got the value of"},
			{"lost key", "get", nth(5, "SET", fake.Forget), "the value is gone"},
			{"lost writes that nothing reads", "set", forgetRewrites(), "got version 0, want"},
		} {
			t.Run(scheme+c.name, func(t *testing.T) {
				t.Parallel()
				config := small(scheme + serve(t, c.before).Addr)
				config.Workload, config.Verify, config.Timeout = c.workload, true, time.Second
				config.Connections, config.Pipelines, config.Duration = []int{1}, []int{8}, 50*time.Millisecond
				config.FailIf = []string{"errors>1e9"} // which excuses nothing here
				run(t, config).mustFail(t, c.want)
			})
		}
	}
}

// forgetRewrites acknowledges every write, and makes only those of the preload.
func forgetRewrites() func(fake.Request) fake.Fault {
	var writes atomic.Int64
	return func(r fake.Request) fake.Fault {
		if r.Command == "SET" && writes.Add(1) > int64(small().Keys) {
			return fake.Forget
		}
		return fake.None
	}
}
