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

	"crabdb/bench/internal/report"
)

// Report is what a benchmark found. A program reads the figures from [Report.WriteJSON],
// whose fields, once released, stay.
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

// Run carries out a benchmark. It returns an error only if c is senseless, a target
// cannot be used at all, or ctx ends before each has answered. Whatever goes wrong later
// is in [Report.Err], and if ctx ends, the report covers what was measured until then.
func Run(ctx context.Context, c Config) (*Report, error) {
	p, err := newPlan(c)
	if err != nil {
		return nil, err
	}
	if len(p.targets) == 0 {
		return nil, errors.New("there is no target to measure")
	}
	r := newRunner(p)
	err = r.connect(ctx)
	if ctx.Err() != nil {
		return nil, fmt.Errorf("interrupted while connecting: %w", ctx.Err())
	}
	if err != nil {
		return nil, err
	}
	r.recordEnd(ctx, r.execute(ctx))
	r.cleanUp(ctx)
	r.report.PeakMemory = report.PeakMemory()
	return &Report{r.report}, nil
}
