package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"crabdb/bench/internal/dial"
	"crabdb/bench/internal/load"
	"crabdb/bench/internal/stats"
	"crabdb/bench/internal/wire"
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

// server is a target that has answered, and the benchmark's keys on it.
type server struct {
	*dial.Dialer
	data    *workload.Dataset
	touched bool // it may hold keys that this benchmark wrote
	hung    bool // a request to it has timed out
}

func (r *runner) connect(ctx context.Context) error {
	for i, target := range r.targets {
		spec := r.spec
		if r.Verify && len(r.targets) > 1 {
			// Two targets may be one server, where each would overwrite the other's versions.
			spec.Prefix += fmt.Sprint(i+1, ":")
		}
		dialer, err := dial.New(ctx, target, dial.Options{
			Timeout: r.Timeout, TLS: r.TLS, Sources: r.Sources, Password: r.Password, ProbeKey: spec.Prefix + "probe",
		})
		if err != nil {
			return fmt.Errorf("cannot connect to %s: %w", target.URL, err)
		}
		protocol, err := r.dialect(ctx, dialer)
		if err != nil {
			return fmt.Errorf("%s: %w", target.URL, err)
		}
		r.servers = append(r.servers, &server{Dialer: dialer, data: workload.NewDataset(spec, protocol)})
	}
	return nil
}

// dialect finds out how a target can be asked for the workload's values.
func (r *runner) dialect(ctx context.Context, d *dial.Dialer) (wire.Protocol, error) {
	if d.Protocol == wire.Native || r.spec.Shape == workload.Strings {
		return d.Protocol, nil
	}
	if r.spec.Shape == workload.Links {
		known, err := d.Knows(ctx, "RESOLVE")
		if err == nil && !known {
			err = errors.New("it has no RESOLVE command, so it cannot run --workload links")
		}
		return wire.RESP, err
	}
	if known, err := d.Knows(ctx, "JSON.GET"); known || err != nil {
		return wire.RESP, err
	}
	r.note("%s has no JSON.GET, so it holds each document as a string that it never parses", d.Name)
	return wire.PlainRESP, nil
}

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
	layout := r.layout(min(slices.Max(r.Connections), passConnections), min(max(passBytes/r.spec.MaxSize, 1), passPipeline))
	layout.Idle = 0
	fleet, err := load.Open(ctx, s.Dialer, layout, func(int) {})
	if err != nil {
		return stats.Counts{}, fmt.Errorf("%s: %w", stage, err)
	}
	defer fleet.Close()
	result, err := s.drive(ctx, fleet, load.Phase{Script: script, Step: passStep, Progress: func(so *stats.Result) {
		r.show(stage, float64(so.Ops)/float64(script.Len()), "")
	}})
	return result.Counts, cmp.Or(err, ctx.Err())
}

func (s *server) drive(ctx context.Context, fleet *load.Fleet, phase load.Phase) (*stats.Result, error) {
	result, err := fleet.Drive(ctx, phase)
	s.hung = s.hung || result.Faults.Timeouts > 0
	return result, err
}
