package bench

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"crabdb/bench/internal/load"
	"crabdb/bench/internal/stats"
	"crabdb/bench/internal/workload"
)

const (
	// A pass over every key uses at most this many connections, this deep a
	// pipeline, and about this many bytes in flight on each.
	passConnections, passPipeline, passBytes = 50, 32, 256 << 10
	// passStep is how often a pass shows its progress and looks for a fault.
	passStep = 100 * time.Millisecond
	// hastyCleanup is how long deleting may take after Ctrl-C, or on a target that has hung.
	hastyCleanup = time.Second
)

// preload goes on past a target's errors, so that the runs count and show them.
func (r *runner) preload(ctx context.Context) error {
	if r.SkipPreload {
		return nil
	}
	for _, s := range r.servers {
		s.touched = true
		stage := "loading keys into " + s.Name
		counts, err := r.pass(ctx, s, stage, s.data.Preload())
		r.blame(stage, counts)
		if err != nil {
			return err
		}
	}
	return nil
}

// audit reads every key back, which finds a lost write that no read came across.
func (r *runner) audit(ctx context.Context) error {
	if !r.Verify {
		return nil
	}
	for _, s := range r.servers {
		stage := "reading every key back from " + s.Name
		counts, err := r.pass(ctx, s, stage, s.data.Audit())
		r.blame(stage, counts)
		if err != nil {
			return err
		}
	}
	if len(r.report.Failures) == 0 {
		r.note("every reply was verified, and so was the last value of each key")
	}
	return nil
}

// cleanUp deletes the benchmark's keys one by one, even after ctx has ended.
func (r *runner) cleanUp(ctx context.Context) {
	for _, s := range r.servers {
		if !r.KeepKeys && s.touched && !r.deleteKeys(ctx, s) {
			r.note("keys that start with %q may remain on %s", r.KeyPrefix, s.Name)
		}
	}
}

func (r *runner) deleteKeys(ctx context.Context, s *server) (done bool) {
	if ctx.Err() != nil || s.hung {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), hastyCleanup)
		defer cancel()
	}
	counts, err := r.pass(ctx, s, "deleting keys from "+s.Name, s.data.Cleanup())
	return err == nil && counts.Faults.Total() == 0
}

// pass runs a finite script on connections of its own.
func (r *runner) pass(ctx context.Context, s *server, stage string, script *workload.Script) (stats.Counts, error) {
	connections := min(slices.Max(r.Connections), passConnections)
	pipeline := min(max(passBytes/r.spec.MaxSize, 1), passPipeline)
	layout := r.layout(connections, pipeline)
	layout.Idle = 0
	fleet, err := load.Open(ctx, s.Dialer, layout, func(int) {})
	if err != nil {
		return stats.Counts{}, fmt.Errorf("%s: %w", stage, err)
	}
	defer fleet.Close()
	result, err := s.drive(ctx, fleet, load.Phase{Script: script, Step: passStep, Progress: func(soFar *stats.Result) {
		r.show(stage, float64(soFar.Ops)/float64(script.Len()), "")
	}})
	return result.Counts, cmp.Or(err, ctx.Err())
}
