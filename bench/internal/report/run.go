package report

import (
	"fmt"
	"math"
	"time"

	"crabdb/bench/internal/stats"
)

const (
	// saturated is the busy share above which a loop has no headroom worth the name.
	saturated = 0.9
	// noticeableLag, in microseconds, is more than it takes to wake a sleeping thread.
	noticeableLag = 200
	// maxUnsent is the share of an open loop that may still be waiting at its end.
	maxUnsent = 0.01
)

// Measure fills in run's figures from what was measured.
func (run *Run) Measure(r *stats.Result) (err error) {
	run.Seconds, run.Ops = round(r.Elapsed.Seconds(), 6), r.Ops
	run.OpsPerSecond = round(stats.PerSecond(r.Ops, r.Elapsed), 1)
	run.Misses, run.Unsent = r.Misses, r.Unsent
	run.Errors, run.Faults, run.FirstError = r.Faults.Total(), r.Faults, r.FirstFault
	run.Latency, run.Service, run.Connect = summarize(&r.Latency), summarize(&r.Service), summarize(&r.Connect)
	run.Reads, run.Writes = summarize(&r.Reads), summarize(&r.Writes)
	run.latencyCurve, run.serviceCurve = curve(&r.Latency), curve(&r.Service)
	run.Generator = Generator{
		CPUSeconds:      round(r.CPU.Seconds(), 6),
		OpsPerCPUSecond: round(stats.PerSecond(r.Ops, r.CPU), 0),
		Busy:            round(float64(r.Busy)/float64(max(r.Elapsed, 1)), 3),
		Lag:             summarize(&r.Lag),
	}
	var at time.Duration
	for _, s := range r.Series {
		at += s.Length
		run.Series = append(run.Series, Sample{
			At: round(at.Seconds(), 3), Ops: s.Ops, OpsPerSecond: round(stats.PerSecond(s.Ops, s.Length), 1),
			Errors: s.Faults.Total(), Faults: s.Faults, P50: micros(s.P50), P99: micros(s.P99), Max: micros(s.Max),
		})
	}
	run.warn()
	run.Histogram, err = r.Latency.Encode()
	return err
}

// KeptUp reports whether an open loop was served without a fault at about the rate offered.
func (run *Run) KeptUp() bool {
	return run.Errors == 0 && float64(run.Unsent) <= maxUnsent*float64(run.Ops+run.Unsent)
}

// warn says what a reader should know before trusting the figures.
func (run *Run) warn() {
	if reason := run.limit(); reason != "" {
		run.Generator.Limited = true
		run.Warnings = append(run.Warnings, "the generator was the limit: "+reason)
	}
	if run.Errors == 0 && !run.KeptUp() {
		run.Warnings = append(run.Warnings, fmt.Sprintf(
			"only %s of the %s operations offered each second were served, and %s were never sent, so latency grows with the length of the run",
			Count(run.OpsPerSecond), Count(run.Rate), Count(run.Unsent)))
	}
	if run.Misses > 0 {
		run.Warnings = append(run.Warnings, fmt.Sprintf("%s reads found no value, which is less work than finding one", Count(run.Misses)))
	}
}

// limit returns why the figures describe the generator and not the server, if they do.
func (run *Run) limit() string {
	lag := run.Generator.Lag
	switch {
	case run.Ops == 0:
		return ""
	case run.Generator.Busy > saturated:
		return fmt.Sprintf("it was busy %s of the time, so the server may be faster than this; give it more --threads or a machine of its own",
			percent(run.Generator.Busy))
	case lag.P99 > noticeableLag && lag.P99 > run.Latency.P99/2:
		return fmt.Sprintf("it sent %s late at p99, which is most of that latency; give it a core of its own, and --spin", span(lag.P99))
	case lag.Max > noticeableLag && lag.Max > run.Latency.Max/2 && run.Latency.P99 > 4*run.Service.P99+noticeableLag:
		// After a pause of its own, all but the first sends wait for a connection and show no lag.
		return fmt.Sprintf("it once fell %s behind, and the slowest requests queued for that; give it a core of its own", span(lag.Max))
	default:
		return ""
	}
}

func summarize(h *stats.Histogram) Summary {
	at := func(p float64) float64 { return micros(h.Percentile(p)) }
	return Summary{h.Count(), micros(h.Mean()), at(50), at(90), at(99), at(99.9), at(99.99), at(100)}
}

// curve samples h at even steps of nines, where 2 is p99, as far as its count can tell.
func curve(h *stats.Histogram) (points []xy) {
	const step = 0.05
	if h.Count() == 0 {
		return nil
	}
	last := max(math.Log10(float64(h.Count())), step)
	for nines := step; nines < last; nines += step {
		points = append(points, xy{nines, micros(h.Percentile(100 - 100*math.Pow(10, -nines)))})
	}
	return append(points, xy{last, micros(h.Percentile(100))})
}

func micros(d time.Duration) float64 { return round(float64(d)/float64(time.Microsecond), 1) }

func round(x float64, places int) float64 {
	scale := math.Pow10(places)
	return math.Round(x*scale) / scale
}
