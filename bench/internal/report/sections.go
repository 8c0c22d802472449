package report

import (
	"cmp"
	"fmt"
	"slices"
)

// section is a heading and its charts.
type section struct {
	Heading string
	Charts  []chart
}

// groupBy splits runs by a key, keeping the order in which the keys first appear.
func groupBy[K comparable](runs []Run, key func(*Run) K) (groups [][]Run) {
	index := map[K]int{}
	for _, run := range runs {
		k := key(&run)
		if _, seen := index[k]; !seen {
			index[k] = len(groups)
			groups = append(groups, nil)
		}
		groups[index[k]] = append(groups[index[k]], run)
	}
	return groups
}

// dimension is a setting that can be swept.
type dimension struct {
	name  string
	split func(Point) (value float64, rest Point)
}

var dimensions = []dimension{
	{"connections", func(p Point) (float64, Point) {
		return float64(p.Connections), Point{Pipeline: p.Pipeline, Rate: p.Rate}
	}},
	{"pipeline depth", func(p Point) (float64, Point) {
		return float64(p.Pipeline), Point{Connections: p.Connections, Rate: p.Rate}
	}},
	{"offered rate", func(p Point) (float64, Point) {
		return p.Rate, Point{Connections: p.Connections, Pipeline: p.Pipeline}
	}},
}

// sweeps returns a section for each set of runs that differ in one setting alone.
func (r *Report) sweeps() (sections []section) {
	for _, d := range dimensions {
		value := func(run *Run) float64 { v, _ := d.split(run.Point); return v }
		rest := func(run *Run) Point { _, p := d.split(run.Point); return p }
		runs := slices.DeleteFunc(slices.Clone(r.Runs), func(run Run) bool { return value(&run) == 0 })
		for _, sweep := range groupBy(runs, rest) {
			targets := groupBy(sweep, func(run *Run) string { return run.Name })
			if len(targets) == len(sweep) { // one run each, so this setting was not swept
				continue
			}
			var rates, latencies []line
			for _, runs := range targets {
				slices.SortStableFunc(runs, func(a, b Run) int { return cmp.Compare(value(&a), value(&b)) })
				rate, p99, p50 := r.line(&runs[0], "", false), r.line(&runs[0], " p99", false), r.line(&runs[0], " p50", true)
				for _, run := range runs {
					rate.points = append(rate.points, xy{value(&run), run.OpsPerSecond})
					p99.addTime(value(&run), run.Latency.P99)
					p50.addTime(value(&run), run.Latency.P50)
				}
				rates, latencies = append(rates, rate), append(latencies, p99, p50)
			}
			sections = append(sections, section{fmt.Sprintf("By %s, at %s", d.name, rest(&sweep[0])), []chart{
				plot("Operations a second", d.name, swept, linear(compact), rates),
				plot("Latency", d.name, swept, logarithmic(span), latencies),
			}})
		}
	}
	return sections
}

// points returns a section for each Point, with its targets overlaid.
func (r *Report) points() (sections []section) {
	seconds := linear(func(s float64) string { return threeDigits(s) + "s" })
	shown := slices.DeleteFunc(slices.Clone(r.Runs), func(run Run) bool { return run.Trial })
	for _, runs := range groupBy(shown, func(run *Run) Point { return run.Point }) {
		var curves, rates, latencies, faults []line
		for _, run := range runs {
			latency, service := r.line(&run, "", false), r.line(&run, " service time", true)
			latency.points, service.points = run.latencyCurve, run.serviceCurve
			rate, fault := r.line(&run, "", false), r.line(&run, "", false)
			p99, p50 := r.line(&run, " p99", false), r.line(&run, " p50", true)
			for _, s := range run.Series {
				rate.points = append(rate.points, xy{s.At, s.OpsPerSecond})
				p99.addTime(s.At, s.P99)
				p50.addTime(s.At, s.P50)
				if run.Errors > 0 {
					fault.points = append(fault.points, xy{s.At, float64(s.Errors)})
				}
			}
			curves, rates = append(curves, latency, service), append(rates, rate)
			latencies, faults = append(latencies, p99, p50), append(faults, fault)
		}
		sections = append(sections, section{fmt.Sprint(runs[0].Point), []chart{
			plot("Latency by percentile", "percentile", percentiles, logarithmic(span), curves),
			plot("Operations a second over time", "measured time", seconds, linear(compact), rates),
			plot("Latency over time", "measured time", seconds, logarithmic(span), latencies),
			plot("Errors over time", "measured time", seconds, linear(compact), faults),
		}})
	}
	return sections
}

// line starts a series in the colour that run's target has on every chart.
func (r *Report) line(run *Run, suffix string, dashed bool) line {
	// Every target has a run at the first Point, so these indexes are consecutive.
	first := slices.IndexFunc(r.Runs, func(other Run) bool { return other.Name == run.Name })
	return line{Name: run.Name + suffix, Colour: first, Dashed: dashed}
}

// addTime adds a point, unless nothing was timed.
func (l *line) addTime(x, us float64) {
	if us > 0 {
		l.points = append(l.points, xy{x, us})
	}
}
