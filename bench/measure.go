package bench

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"crabdb/bench/internal/load"
	"crabdb/bench/internal/report"
	"crabdb/bench/internal/stats"
)

const (
	// A sample of the time series lasts usualStep, but a slice has at least
	// minSamples of them and a run at most maxSamples.
	usualStep              = 250 * time.Millisecond
	minSamples, maxSamples = 4, 1000

	// warmupStream numbers the requests of a warm-up. Each round has its own number.
	warmupStream = -1
)

// entrant is one target being measured at one point.
type entrant struct {
	*server
	point report.Point
	fleet *load.Fleet // nil while it has no connections

	warmup stats.Counts
	result stats.Result
	slices []report.Slice
	run    int // its index in the report, once recorded
}

// compare measures every target at one point, and holds each run to the conditions.
func (r *runner) compare(ctx context.Context, point report.Point) error {
	first := len(r.report.Runs)
	_, err := r.measureAll(ctx, point)
	for i := first; i < len(r.report.Runs); i++ {
		r.judge(&r.report.Runs[i])
	}
	return err
}

// measureAll measures every target at one point, and reports each as a multiple of the first.
func (r *runner) measureAll(ctx context.Context, point report.Point) ([]*entrant, error) {
	var entrants []*entrant
	for _, s := range r.servers {
		entrants = append(entrants, &entrant{server: s, point: point})
	}
	err := r.measure(ctx, point.String(), entrants)
	for _, e := range entrants[1:] {
		c := report.Comparison{Name: e.Name, Baseline: entrants[0].Name, Point: point}
		c.Compare(e.slices, entrants[0].slices)
		if c.Pairs > 0 {
			r.report.Comparisons = append(r.report.Comparisons, c)
		}
	}
	return entrants, err
}

// measure records a run for each entrant. If it returns an error, those runs are
// partial, and an entrant that never had a turn has none.
func (r *runner) measure(ctx context.Context, stage string, entrants []*entrant) error {
	err := r.alternate(ctx, stage, entrants)
	for _, e := range entrants {
		e.disconnect()
		err = cmp.Or(err, r.record(e))
	}
	return err
}

// alternate gives the entrants their turns, in an order that reverses each round
// so that a steady drift favours none of them.
func (r *runner) alternate(ctx context.Context, stage string, entrants []*entrant) error {
	rounds := 1
	if len(entrants) > 1 {
		rounds = int((r.Duration + r.Slice - 1) / r.Slice)
	}
	slice, warmup := r.Duration/time.Duration(rounds), r.Warmup
	crowded := len(entrants)*r.layoutOf(entrants[0]).Descriptors() > r.descriptors
	if crowded {
		r.note("the descriptor limit holds %s connections to one target at a time, so they were opened anew for each slice",
			report.Count(entrants[0].point.Connections))
	} else {
		for _, e := range entrants {
			if err := r.prepare(ctx, e, warmup); err != nil {
				return err
			}
		}
	}
	for turn := range rounds * len(entrants) {
		round, i := turn/len(entrants), turn%len(entrants)
		if round%2 == 1 {
			i = len(entrants) - 1 - i
		}
		if round > 0 { // only new connections need warming by now, not the server
			warmup = min(warmup, slice/2)
		}
		e := entrants[i]
		if err := r.prepare(ctx, e, warmup); err != nil {
			return err
		}
		result, err := r.send(ctx, e, round, slice, func(done float64, pulse string) {
			r.show(stage, (float64(turn)+done)/float64(rounds*len(entrants)), pulse)
		})
		e.slices = append(e.slices, report.NewSlice(result))
		e.result.Append(result)
		if err != nil {
			return err
		}
		if crowded {
			e.disconnect()
		}
	}
	return nil
}

// prepare opens and warms e's connections, unless it has them.
func (r *runner) prepare(ctx context.Context, e *entrant, warmup time.Duration) (err error) {
	if e.fleet != nil {
		return nil
	}
	stage := "connecting to " + e.Name
	e.fleet, err = load.Open(ctx, e.Dialer, r.layoutOf(e), func(opened int) {
		r.show(stage, float64(opened)/float64(e.point.Connections), "")
	})
	if err != nil {
		return fmt.Errorf("%s: %w", stage, err)
	}
	if warmup == 0 {
		return nil
	}
	result, err := r.send(ctx, e, warmupStream, warmup, func(done float64, pulse string) {
		r.show("warming up "+e.Name, done, pulse)
	})
	e.warmup.Add(result.Counts)
	e.result.Connect.Take(&result.Connect)
	return err
}

// send drives e's connections with one stream of the workload.
func (r *runner) send(ctx context.Context, e *entrant, stream int, d time.Duration, show func(float64, string)) (*stats.Result, error) {
	e.touched = e.touched || r.spec.Writes()
	result, err := e.drive(ctx, e.fleet, load.Phase{
		Script: e.data.Traffic(stream), Duration: d, Rate: e.point.Rate, Churn: float64(r.Churn),
		Step: max(min(usualStep, d/minSamples), max(r.Duration, d)/maxSamples),
		Progress: func(soFar *stats.Result) {
			last := soFar.Series[len(soFar.Series)-1]
			pulse := report.Pulse(stats.PerSecond(last.Ops, last.Length), last.P99, e.result.Faults.Total()+soFar.Faults.Total())
			if len(r.servers) > 1 && stream != warmupStream {
				pulse = e.Name + " at " + pulse
			}
			show(soFar.Elapsed.Seconds()/d.Seconds(), pulse)
		},
	})
	return result, cmp.Or(err, ctx.Err())
}

func (r *runner) record(e *entrant) error {
	run := report.Run{Target: e.URL, Name: e.Name, Point: e.point, Idle: r.layoutOf(e).Idle}
	r.blame(run.Label(), e.result.Counts)
	r.blame(run.Label()+", warming up", e.warmup)
	if len(e.slices) == 0 {
		return nil
	}
	if e.result.Ops == 0 && len(r.report.Failures) == 0 {
		r.fail("%s: no operation succeeded", run.Label())
	}
	err := run.Measure(&e.result)
	e.run = len(r.report.Runs)
	r.report.Runs = append(r.report.Runs, run)
	return err
}

func (r *runner) layoutOf(e *entrant) load.Layout {
	return r.layout(e.point.Connections, e.point.Pipeline)
}

func (e *entrant) disconnect() {
	if e.fleet != nil {
		e.fleet.Close()
		e.fleet = nil
	}
}
