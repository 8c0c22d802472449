package bench

import (
	"context"
	"fmt"
	"math"
	"time"

	"crabdb/bench/internal/report"
)

const (
	// headroom lets a search end above the closed loop's rate, as the machine may have sped up since.
	headroom = 1.2
	// A search ends when its bounds are within precision of each other, or after maxTrials.
	precision, maxTrials = 0.05, 8
)

// bisection closes in on the highest rate that holds.
type bisection struct {
	held, failed float64
	answer       int // the index in the report of the run at held, or -1
}

// next returns the rate to try, in whole operations and three digits, or 0 if the search is over.
func (b *bisection) next() float64 {
	middle := (b.held + b.failed) / 2
	unit := math.Pow10(max(int(math.Log10(max(middle, 1)))-2, 0))
	rate := math.Round(middle/unit) * unit
	if b.failed-b.held <= precision*b.failed || rate <= b.held || rate >= b.failed {
		return 0
	}
	return rate
}

// search finds each target's highest rate within the bound on p99. A closed loop
// gives the ceiling. Each trial then measures all the targets in alternation, each
// at a rate of its own.
func (r *runner) search(ctx context.Context, point report.Point) error {
	ceilings, err := r.measureAll(ctx, point)
	if err != nil {
		return err
	}
	bound := float64(r.MaxP99) / float64(time.Microsecond)
	ranges := map[*server]*bisection{}
	for _, e := range ceilings {
		ranges[e.server] = &bisection{failed: headroom * r.report.Runs[e.run].OpsPerSecond, answer: -1}
	}
	err = r.bisect(ctx, point, bound, ranges)
	for _, s := range r.servers {
		point.Rate = ranges[s].held
		if err == nil || point.Rate > 0 { // a search that was cut short has not shown that no rate holds
			r.conclude(report.Search{Name: s.Name, Point: point, Bound: bound, Run: ranges[s].answer})
		}
	}
	return err
}

// bisect runs trials until each target's range has closed. The bound is in microseconds.
func (r *runner) bisect(ctx context.Context, point report.Point, bound float64, ranges map[*server]*bisection) error {
	for trial := 1; trial <= maxTrials; trial++ {
		var entrants []*entrant
		for _, s := range r.servers {
			point.Rate = ranges[s].next()
			if point.Rate > 0 {
				entrants = append(entrants, &entrant{server: s, point: point})
			}
		}
		if len(entrants) == 0 {
			break
		}
		first := len(r.report.Runs)
		err := r.measure(ctx, fmt.Sprint("searching, trial ", trial), entrants)
		for i := first; i < len(r.report.Runs); i++ {
			r.report.Runs[i].Trial = true
		}
		if err != nil {
			return err
		}
		for _, e := range entrants {
			run, b := &r.report.Runs[e.run], ranges[e.server]
			if run.KeptUp() && run.Latency.P99 <= bound {
				b.held, b.answer = run.Rate, e.run
			} else {
				b.failed = run.Rate
			}
		}
	}
	return nil
}

// conclude reports a search, and holds its answer to the conditions.
func (r *runner) conclude(s report.Search) {
	r.report.Searches = append(r.report.Searches, s)
	if s.Run < 0 {
		r.fail("%v", s)
		return
	}
	r.report.Runs[s.Run].Trial = false
	r.judge(&r.report.Runs[s.Run])
}
