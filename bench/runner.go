package bench

import (
	"context"
	"fmt"
	"slices"
	"time"

	"crabdb/bench/internal/report"
	"crabdb/bench/internal/stats"
)

// runner is a benchmark under way.
type runner struct {
	*plan
	servers []*server
	report  report.Report
}

func newRunner(p *plan) *runner {
	return &runner{plan: p, report: report.Report{
		Title:    p.Title,
		Workload: p.describe(),
		Started:  time.Now().Truncate(time.Second),
		Settings: p.settings(),
		Machine:  report.ThisMachine(),
		Runs:     []report.Run{}, // a list in JSON, even if it stays empty
	}}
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

// recordEnd reports why execute returned. An interruption is a failure only if it leaves
// the user without an answer.
func (r *runner) recordEnd(ctx context.Context, err error) {
	interrupted := ctx.Err() != nil
	r.report.Interrupted = interrupted
	switch {
	case !interrupted && err != nil:
		r.fail("%v", err)
	case interrupted && len(r.report.Runs) == 0:
		r.fail("interrupted before anything was measured")
	case interrupted && len(r.conditions) > 0:
		r.fail("interrupted before --fail-if could judge the whole benchmark")
	}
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
