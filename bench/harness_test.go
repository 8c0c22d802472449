package bench_test

import (
	"bytes"
	"context"
	"encoding/json"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"crabdb/bench"
	"crabdb/bench/internal/fake"
	"crabdb/bench/internal/report"
)

func TestMain(m *testing.M) {
	// Servers share this process with the event loops of several tests. See Config.Threads.
	runtime.GOMAXPROCS(4 * max(runtime.GOMAXPROCS(0), 4))
	m.Run()
}

// small returns a short benchmark whose time-out no loaded machine reaches.
func small(targets ...string) bench.Config {
	c := bench.DefaultConfig()
	c.Targets, c.Connections, c.Keys, c.Threads = targets, []int{4}, 64, 2
	c.Duration, c.Warmup, c.Timeout = 200*time.Millisecond, 0, time.Minute
	return c
}

// bare is small with no request but those that are measured, and the greetings.
func bare(targets ...string) bench.Config {
	c := small(targets...)
	c.SkipPreload, c.KeepKeys = true, true
	return c
}

// outcome is a report as a reader of its JSON sees it.
type outcome struct {
	report.Report
	whole *bench.Report
}

func run(t *testing.T, c bench.Config) outcome {
	t.Helper()
	return runUntil(t.Context(), t, c)
}

func runUntil(ctx context.Context, t *testing.T, c bench.Config) (o outcome) {
	t.Helper()
	var text bytes.Buffer
	var err error
	if o.whole, err = bench.Run(ctx, c); err != nil {
		t.Fatal(err)
	}
	if err := o.whole.WriteJSON(&text); err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(text.Bytes(), &o.Report); err != nil {
		t.Fatal(err)
	}
	return o
}

func (o outcome) mustPass(t *testing.T) outcome {
	t.Helper()
	if err := o.whole.Err(); err != nil {
		t.Fatal(err)
	}
	return o
}

func (o outcome) mustFail(t *testing.T, want string) outcome {
	t.Helper()
	if o.whole.Err() == nil || !strings.Contains(strings.Join(o.Failures, "\n"), want) {
		t.Fatalf("got the failures %q, want %q", o.Failures, want)
	}
	return o
}

// serve starts a server that passes each request but the greetings to before.
func serve(t *testing.T, before func(fake.Request) fake.Fault) *fake.Server {
	t.Helper()
	return fake.Start(t, fake.Options{Before: func(r fake.Request) fake.Fault {
		if before == nil || strings.HasSuffix(r.Key, "probe") {
			return fake.None
		}
		return before(r)
	}})
}

// nth commits a fault at the nth request of one command.
func nth(n int64, command string, fault fake.Fault) func(fake.Request) fake.Fault {
	var seen atomic.Int64
	return func(r fake.Request) fake.Fault {
		if r.Command == command && seen.Add(1) == n {
			return fault
		}
		return fake.None
	}
}

func delay(d time.Duration) func(fake.Request) fake.Fault {
	return func(fake.Request) fake.Fault {
		time.Sleep(d)
		return fake.None
	}
}

func micros(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }

func within[N int | int64 | float64](t *testing.T, what string, got, least, most N) {
	t.Helper()
	if got < least || got > most {
		t.Errorf("%s is %v, want %v to %v", what, got, least, most)
	}
}
