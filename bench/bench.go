// Package bench is a load generator for CrabDB, and for any server that speaks
// the Redis protocol. It is the engine of crabdb bench.
//
// A benchmark connects to its targets, writes its keys, measures every combination
// of the swept settings, and deletes its keys again. A few event loops drive all
// the connections, and memory does not grow with the number of requests.
//
// In a closed loop each reply triggers the next request, which finds a server's
// capacity. In an open loop requests fall due at a fixed rate whatever the server
// does, and latency runs from that moment, so a stall is charged to every request
// that it delayed.
package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"crabdb/bench/internal/report"
	"crabdb/bench/internal/stats"
)

// Report is what a benchmark found.
type Report struct{ report report.Report }

// Err returns why the benchmark failed: errors from a target, a wrong reply, or a
// condition of [Config.FailIf]. It is nil if the benchmark passed.
func (r *Report) Err() error { return r.report.Err() }

// WriteTable writes the figures for a terminal.
func (r *Report) WriteTable(w io.Writer) error { return r.report.WriteTable(w) }

// WriteJSON writes every figure, with the settings and the machine.
func (r *Report) WriteJSON(w io.Writer) error { return r.report.WriteJSON(w) }

// WriteHTML writes one page of tables and charts that needs no network.
func (r *Report) WriteHTML(w io.Writer) error { return r.report.WriteHTML(w) }

// Run carries out a benchmark. It returns an error only if c is senseless or a
// target cannot be used at all. Whatever goes wrong later is in the report, and if
// ctx ends, the report covers what was measured until then.
func Run(ctx context.Context, c Config) (*Report, error) {
	p, err := newPlan(c)
	if err != nil {
		return nil, err
	}
	if len(p.targets) == 0 {
		return nil, errors.New("there is no target to measure")
	}
	r := &runner{plan: p, report: report.Report{
		Title: c.Title, Workload: p.describe(), Started: time.Now().Truncate(time.Second),
		Settings: p.settings(), Machine: report.ThisMachine(), Runs: []report.Run{},
	}}
	if err := r.connect(ctx); ctx.Err() != nil {
		return nil, errors.New("interrupted while connecting")
	} else if err != nil {
		return nil, err
	}
	err = r.execute(ctx)
	r.report.Interrupted = ctx.Err() != nil
	switch {
	case !r.report.Interrupted && err != nil:
		r.fail("%v", err)
	case r.report.Interrupted && len(r.report.Runs) == 0:
		r.fail("interrupted before anything was measured")
	case r.report.Interrupted && len(p.conditions) > 0:
		r.fail("interrupted before --fail-if could judge the whole benchmark")
	}
	r.cleanUp(ctx)
	r.report.PeakMemory = report.PeakMemory()
	return &Report{r.report}, nil
}

// runner is a benchmark under way.
type runner struct {
	*plan
	servers []*server
	report  report.Report
}

func (r *runner) execute(ctx context.Context) error {
	if err := r.preload(ctx); err != nil {
		return err
	}
	step := r.compare
	if r.MaxP99 > 0 {
		step = r.search
	}
	for _, point := range r.points() {
		if err := step(ctx, point); err != nil {
			return err
		}
	}
	return r.audit(ctx)
}

// blame fails the benchmark for the faults of one stage, unless the user has said
// how many to allow. A wrong reply, or any fault under verification, is never allowed.
func (r *runner) blame(stage string, c stats.Counts) {
	trouble := report.Trouble(c.Faults, c.FirstFault)
	switch {
	case trouble == "":
	case r.Verify || c.Faults.Mismatches > 0 || !slices.ContainsFunc(r.conditions, report.Condition.LimitsErrors):
		r.fail("%s: %s", stage, trouble)
	default:
		r.note("%s: %s", stage, trouble)
	}
}

// judge fails the benchmark for each condition that run meets.
func (r *runner) judge(run *report.Run) {
	for _, condition := range r.conditions {
		if err := condition.Check(run); err != nil {
			r.fail("%s: %v", run.Label(), err)
		}
	}
}

func (r *runner) fail(format string, args ...any) {
	r.report.Failures = append(r.report.Failures, fmt.Sprintf(format, args...))
}

func (r *runner) note(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(r.report.Notes, note) {
		r.report.Notes = append(r.report.Notes, note)
	}
}

func (r *runner) show(stage string, done float64, detail string) {
	if r.Progress != nil {
		r.Progress(Progress{stage, min(done, 1), detail})
	}
}
