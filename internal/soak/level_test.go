//go:build soak

package soak

import (
	"slices"
	"time"

	"crabdb/internal/crabtest"
)

const (
	resident    = "process_resident_memory_bytes"
	heap        = "go_memstats_heap_alloc_bytes"
	descriptors = "process_open_fds"
	goroutines  = "go_goroutines"
	connected   = "crabdb_connections"
)

// sample is one scrape.
type sample = map[string]float64

// watch scrapes the server for a while, or until a client finds a fault.
func (c *crowd) watch(server *crabtest.Server, span time.Duration) (samples []sample) {
	for until := time.Now().Add(span); time.Now().Before(until) && c.pause(span/100); {
		samples = append(samples, server.Metrics())
	}
	return samples
}

func median(samples []sample, name string) float64 {
	values := make([]float64, len(samples))
	for i, s := range samples {
		values[i] = s[name]
	}
	slices.Sort(values)
	return values[len(values)/2]
}

// checkLevel compares the last third of the samples with the middle one. The first is the warm-up.
func (r *rig) checkLevel(samples []sample) {
	third := len(samples) / 3
	if third == 0 {
		r.t.Fatalf("the server answered only %d scrapes", len(samples))
	}
	middle, last := samples[third:2*third], samples[2*third:]
	// Beside a tenth, each may grow by what the clients that misbehave hold at one moment and not at another.
	for _, level := range []struct {
		name  string
		slack float64
	}{{resident, 3 * maxBuffers}, {descriptors, 20}, {goroutines, 20}, {"crabdb_memory_bytes", 4 << 20}} {
		before, after := median(middle, level.name), median(last, level.name)
		r.t.Logf("  %s: %.0f, then %.0f", level.name, before, after)
		if before == 0 || after > 1.1*before+level.slack {
			r.t.Errorf("%s is not level", level.name)
		}
	}
	if n := median(last, connected); n < 0.9*float64(len(r.accounts)) {
		r.t.Errorf("the server held only %.0f connections", n)
	}
}

// collected scrapes the server once its garbage, and then what its pools hold, has been collected.
func collected(server *crabtest.Server) sample {
	server.Admin("/debug/pprof/heap?gc=1")
	server.Admin("/debug/pprof/heap?gc=1")
	return server.Metrics()
}

// checkRest requires that a server which everybody has left is as it was before they came.
// This finds a leak far too slow for checkLevel.
func (r *rig) checkRest(server *crabtest.Server, before sample) {
	var after sample
	defer func() {
		for _, name := range []string{connected, descriptors, goroutines, heap, resident} {
			r.t.Logf("  at rest, %s: %.0f before, and %.0f after", name, before[name], after[name])
		}
	}()
	const (
		files  = 16       // a snapshot's, and the log's
		spares = 12 << 20 // the scratch buffers of each worker and loop, and tables that have grown
	)
	crabtest.Eventually(r.t, "the server has let go of its clients", func() bool {
		after = collected(server)
		return after[connected] == 0 && after["crabdb_buffer_bytes"] == 0 && after["crabdb_expiring_keys"] == 0 &&
			after[descriptors] <= before[descriptors]+files && after[goroutines] <= before[goroutines]+workers+8 &&
			after[heap] <= before[heap]+cacheSize+spares
	})
	dropped := func(reason string) float64 { return after[`crabdb_connections_dropped_total{reason="`+reason+`"}`] }
	hoarders, loiterers, compactions := dropped("buffer_budget")+dropped("input_limit"), dropped("unauthenticated"), after["crabdb_compactions_total"]
	r.t.Logf("  threw out %.0f clients for their buffers and %.0f for not authenticating; compacted %.0f times", hoarders, loiterers, compactions)
	if hoarders == 0 || loiterers == 0 || compactions == 0 {
		r.t.Error("each of those should have happened")
	}
	if n := after[`crabdb_errors_total{cause="internal"}`]; n > 0 {
		r.t.Errorf("the server had %.0f internal errors:\n%s", n, server.Log())
	}
}
