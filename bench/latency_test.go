package bench_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"crabdb/bench"
	"crabdb/bench/internal/fake"
)

func TestPercentilesMatchAKnownDelay(t *testing.T) {
	// One request in five is slow, so p50 and p90 each lie amid their own kind, where a
	// hiccup of the machine does not move them.
	const fast, slow, slack = 40 * time.Millisecond, 200 * time.Millisecond, 20 * time.Millisecond
	for name, edit := range map[string]func(*bench.Config){
		"closed loop": func(*bench.Config) {},
		"open loop":   func(c *bench.Config) { c.Rates = []int{200} },
		"spinning":    func(c *bench.Config) { c.Rates, c.Spin, c.Threads = []int{200}, true, 1 },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var (
				seen atomic.Int64
				mu   sync.Mutex
				took []time.Duration
			)
			server := serve(t, func(fake.Request) fake.Fault {
				start := time.Now()
				time.Sleep([]time.Duration{fast, fast, fast, fast, slow}[seen.Add(1)%5])
				mu.Lock()
				defer mu.Unlock()
				took = append(took, time.Since(start))
				return fake.None
			})
			c := bare("crab://" + server.Addr)
			c.Connections, c.Duration = []int{40}, time.Second
			edit(&c)
			got := run(t, c).mustPass(t).Runs[0]

			if got.Generator.Busy > 0.5 {
				t.Errorf("waiting was taken for work: the generator was busy %v of the time", got.Generator.Busy)
			}

			mu.Lock()
			defer mu.Unlock()
			slices.Sort(took)
			within(t, "ops", got.Ops, int64(len(took)), int64(len(took)))
			for p, reported := range map[int]float64{50: got.Latency.P50, 90: got.Latency.P90} {
				held := took[len(took)*p/100-1]
				t.Logf("p%d is %vµs, and the server held that request for %v", p, reported, held)
				within(t, fmt.Sprint("p", p), reported, micros(held), micros(held+slack))
			}
		})
	}
}

func TestAStallUnderAFixedRateShowsInThePercentiles(t *testing.T) {
	t.Parallel()
	var seen atomic.Int64
	var world sync.Mutex
	server := serve(t, func(fake.Request) fake.Fault {
		world.Lock()
		defer world.Unlock()
		if seen.Add(1) == 200 {
			time.Sleep(time.Second)
		}
		return fake.None
	})
	c := bare("redis://" + server.Addr)
	c.Rates, c.Duration = []int{1000}, 2*time.Second
	got := run(t, c).mustPass(t).Runs[0]

	// Half of the requests fell due during the stall, though only four were sent into it.
	within(t, "requests timed", got.Latency.Count, 2000, 2000)
	within(t, "p90", got.Latency.P90, 750e3, math.Inf(1))
	within(t, "max", got.Latency.Max, 1e6, math.Inf(1))
	within(t, "service p99", got.Service.P99, 1, 500e3)
	silent := 0
	for _, sample := range got.Series {
		if sample.Ops == 0 {
			silent++
		}
	}
	within(t, "samples without a reply", silent, 1, 6)
	if got.Generator.Limited {
		t.Errorf("the generator took the blame: %q", got.Warnings)
	}
}

func TestARateBeyondTheServerIsReportedAsNotAchieved(t *testing.T) {
	t.Parallel()
	c := bare("redis://" + serve(t, delay(10*time.Millisecond)).Addr)
	c.Rates, c.Duration = []int{10_000}, 500*time.Millisecond
	got := run(t, c).mustPass(t).Runs[0]

	within(t, "achieved rate", got.OpsPerSecond, 1, 400)
	within(t, "served and unsent", got.Ops+got.Unsent, 5000, 5000)
	within(t, "p50", got.Latency.P50, 200e3, 400e3) // the unsent waited half the run on average
	if got.Rate != 10_000 || !strings.Contains(strings.Join(got.Warnings, "\n"), "never sent") {
		t.Errorf("offered %v, with the warnings %q", got.Rate, got.Warnings)
	}
}

func TestASearchEndsBelowTheServersCapacity(t *testing.T) {
	t.Parallel()
	c := bare("redis://" + serve(t, delay(20*time.Millisecond)).Addr) // at most 200 a second on four connections
	c.MaxP99, c.Duration = 150*time.Millisecond, 400*time.Millisecond
	got := run(t, c).mustPass(t)

	search := got.Searches[0]
	within(t, "the rate found", search.Rate, 20, 225)
	if answer := got.Runs[search.Run]; answer.Rate != search.Rate || answer.Latency.P99 > micros(c.MaxP99) || answer.Trial {
		t.Errorf("the answer is %s, with p99 %vµs", answer.Label(), answer.Latency.P99)
	}
	for _, trial := range got.Runs {
		if trial.Rate > search.Rate && trial.KeptUp() && trial.Latency.P99 <= micros(c.MaxP99) {
			t.Errorf("%s held as well", trial.Label())
		}
	}
}

func TestASearchFailsIfNoRateHolds(t *testing.T) {
	t.Parallel()
	c := bare("redis://" + serve(t, delay(5*time.Millisecond)).Addr)
	c.MaxP99, c.Duration = time.Millisecond, 100*time.Millisecond
	run(t, c).mustFail(t, "no rate that was tried kept p99 within 1ms")
}

func TestTargetsTakeTurnsAndAreComparedWithTheFirst(t *testing.T) {
	t.Parallel()
	var mu sync.Mutex
	var turns []byte
	target := func(name byte, d time.Duration) string {
		return fmt.Sprintf("redis://%s#%c", serve(t, func(r fake.Request) fake.Fault {
			mu.Lock()
			turns = slices.Compact(append(turns, name))
			mu.Unlock()
			return delay(d)(r)
		}).Addr, name)
	}
	c := bare(target('a', 60*time.Millisecond), target('b', 20*time.Millisecond))
	c.Duration, c.Slice = 800*time.Millisecond, 200*time.Millisecond
	got := run(t, c).mustPass(t).Comparisons[0]

	mu.Lock()
	defer mu.Unlock()
	if string(turns) != "ababa" || got.Name != "b" || got.Baseline != "a" || got.Pairs != 4 { // ab ba ab ba
		t.Errorf("the turns were %s, and the comparison is %+v", turns, got)
	}
	within(t, "the ratio of throughput", got.Throughput.Median, 1.5, 4.5)
	within(t, "the ratio of p50", got.P50.Median, 0.2, 0.67)
}

func TestAConditionFailsOnlyTheRunsThatMeetIt(t *testing.T) {
	t.Parallel()
	c := bare("redis://"+serve(t, nil).Addr+"#quick", "redis://"+serve(t, delay(300*time.Millisecond)).Addr+"#slow")
	c.FailIf = []string{"p50>=300ms"}
	if got := run(t, c).mustFail(t, "slow, 4 connections, pipeline 1: p50 is"); len(got.Failures) != 1 {
		t.Errorf("got the failures %q", got.Failures)
	}
}
