package bench_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"crabdb/bench"
	"crabdb/bench/internal/fake"
	"crabdb/bench/internal/report"
)

func TestARightServerPassesVerificationOverEveryTransport(t *testing.T) {
	secure := fake.MutualTLS(t)
	tcp := fake.Start(t, fake.Options{Password: "secret"}).Addr
	overTLS := fake.Start(t, fake.Options{TLS: secure}).Addr
	socket := fake.Start(t, fake.Options{Socket: filepath.Join(t.TempDir(), "s")}).Addr
	c := small("crab://"+tcp, "redis://"+tcp, "crabs://"+overTLS, "rediss://"+overTLS, "unix:"+socket, "redis+unix:"+socket)
	c.Password, c.TLS, c.Verify, c.Workload = "secret", secure, true, "get=2,set=1,rmw=1"
	c.Pipelines, c.Duration, c.MinValueSize, c.MaxValueSize = []int{8}, 50*time.Millisecond, 16, 300
	within(t, "runs", len(run(t, c).mustPass(t).Runs), 6, 6)

	// Values larger than any buffer are sent and received in pieces.
	c.Targets, c.Connections = []string{"rediss://" + overTLS, "unix:" + socket}, []int{1}
	c.Keys, c.MinValueSize, c.MaxValueSize = 2, 300<<10, 600<<10
	run(t, c).mustPass(t)
}

func TestOnlyItsOwnKeysAreTouchedAndNoneIsLeft(t *testing.T) {
	server := serve(t, func(r fake.Request) fake.Fault {
		if !slices.Contains([]string{"GET", "SET", "DEL"}, r.Command) || !strings.HasPrefix(r.Key, "mine:") {
			t.Errorf("the server got %s %s", r.Command, r.Key)
		}
		return fake.None
	})
	server.Put("mine:other", "kept")
	c := small("redis://" + server.Addr)
	c.KeyPrefix, c.KeepKeys = "mine:", true
	within(t, "misses", run(t, c).mustPass(t).Runs[0].Misses, 0, 0)
	within(t, "keys kept", len(server.Values()), c.Keys+1, c.Keys+1)

	c.KeepKeys = false
	if run(t, c).mustPass(t); !maps.Equal(server.Values(), map[string]string{"mine:other": "kept"}) {
		t.Errorf("the server is left with %v", server.Values())
	}
}

func TestASweepMeasuresEveryCombination(t *testing.T) {
	c := bare("redis://" + serve(t, nil).Addr)
	c.Connections, c.Pipelines, c.Rates, c.Duration = []int{1, 3}, []int{2}, []int{100, 200}, 300*time.Millisecond
	var got []string
	for _, r := range run(t, c).mustPass(t).Runs {
		got = append(got, fmt.Sprintf("%d×%d at %g: %d", r.Connect.Count, r.Pipeline, r.Rate, r.Ops+r.Unsent))
	}
	if want := []string{"1×2 at 100: 30", "1×2 at 200: 60", "3×2 at 100: 30", "3×2 at 200: 60"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

// census runs a benchmark, and returns the peer of each connection that sent more than its greeting.
func census(t *testing.T, edit func(*bench.Config)) (report.Run, map[int]string) {
	t.Helper()
	var mu sync.Mutex
	peers := map[int]string{}
	c := bare("crab://" + serve(t, func(r fake.Request) fake.Fault {
		mu.Lock()
		defer mu.Unlock()
		peers[r.Connection] = r.Peer.String()
		return fake.None
	}).Addr)
	edit(&c)
	got := run(t, c).mustPass(t).Runs[0]
	mu.Lock()
	defer mu.Unlock()
	return got, maps.Clone(peers)
}

func TestConnectionsOpenAtTheirPaceAndTheIdleShareStaysSilent(t *testing.T) {
	t.Parallel()
	start := time.Now()
	got, peers := census(t, func(c *bench.Config) { c.Connections, c.IdleShare, c.ConnectRate = []int{51}, 0.8, 100 })
	within(t, "seconds taken", time.Since(start).Seconds(), 0.7, 60)
	if got.Connect.Count != 51 || got.Connect.P50 == 0 || got.Idle != 41 || len(peers) != 10 {
		t.Errorf("%d connections took %vµs each; %d were idle and %d spoke", got.Connect.Count, got.Connect.P50, got.Idle, len(peers))
	}
}

func TestChurnReplacesConnectionsAndLosesNoRequest(t *testing.T) {
	t.Parallel()
	got, peers := census(t, func(c *bench.Config) { c.Churn, c.Pipelines, c.Duration = 40, []int{4}, time.Second })
	within(t, "connects", got.Connect.Count, 4+10, 4+40)
	within(t, "connections that spoke", int64(len(peers)), 10, got.Connect.Count)
}

func TestDocumentsAreStringsOnAServerWithoutJSONAndLinksAreRefused(t *testing.T) {
	c := small("redis://" + serve(t, nil).Addr)
	c.Workload, c.Verify = "documents", true
	if got := run(t, c).mustPass(t); !strings.Contains(got.Notes[0], "has no JSON.GET") {
		t.Errorf("got the notes %q", got.Notes)
	}
	c.Workload = "links"
	if _, err := bench.Run(t.Context(), c); err == nil || !strings.Contains(err.Error(), "no RESOLVE") {
		t.Errorf("got %v", err)
	}
}

func TestARunEndedBeforeItConnectsGivesTheContextsError(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := bench.Run(ctx, small("crab://"+serve(t, nil).Addr)); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestASenselessConfigIsRefusedByItsFlag(t *testing.T) {
	for want, edit := range map[string]func(*bench.Config){
		"--connections must":       func(c *bench.Config) { c.Connections = []int{0} },
		"--pipeline lists 2 twice": func(c *bench.Config) { c.Pipelines = []int{2, 2} },
		"--connections times":      func(c *bench.Config) { c.Pipelines = []int{1 << 23} },
		"--rate must":              func(c *bench.Config) { c.Rates = []int{0} },
		"--duration must":          func(c *bench.Config) { c.Duration = 0 },
		"--warmup must":            func(c *bench.Config) { c.Warmup = -1 },
		"--idle must":              func(c *bench.Config) { c.IdleShare = 1 },
		"--churn must":             func(c *bench.Config) { c.Churn = c.ConnectRate + 1 },
		"cannot go with --rate":    func(c *bench.Config) { c.MaxP99, c.Rates = time.Second, []int{1} },
		"with --no-preload":        func(c *bench.Config) { c.Verify, c.SkipPreload = true, true },
		"raise --keys to 4":        func(c *bench.Config) { c.Verify, c.Keys = true, 3 },
		"--title holds":            func(c *bench.Config) { c.Title = "\x1b[2J" },
		"target 1 holds":           func(c *bench.Config) { c.Targets = []string{"unix:a#\n"} },
		"two targets are called a": func(c *bench.Config) { c.Targets = []string{"unix:x#a", "unix:y#a"} },
		"need a crabs://":          func(c *bench.Config) { c.TLS = fake.MutualTLS(t) },
		"--fail-if":                func(c *bench.Config) { c.FailIf = []string{"p99"} },
	} {
		c := small()
		edit(&c)
		if err := c.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
