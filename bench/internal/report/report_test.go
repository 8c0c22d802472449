package report

import (
	"math"
	"regexp"
	"strings"
	"testing"
	"time"

	"crabdb/bench/internal/stats"
)

// measured returns a run of one second and 1,000 operations of a millisecond, as changed by edit.
func measured(t *testing.T, name string, point Point, edit func(*stats.Result)) Run {
	t.Helper()
	tally, result := stats.Tally{Counts: stats.Counts{Ops: 1000}}, stats.Result{CPU: time.Second / 2}
	tally.Latency.Record(time.Millisecond, 1000)
	result.Extend(&tally, time.Second)
	if edit != nil {
		edit(&result)
	}
	run := Run{Name: name, Point: point}
	if err := run.Measure(&result); err != nil {
		t.Fatal(err)
	}
	return run
}

func TestFiguresAreWrittenToThreeDigits(t *testing.T) {
	for _, c := range [][2]string{
		{span(0.5), "0.5µs"}, {span(123.4), "123µs"}, {span(999.6), "1ms"}, {span(12_345), "12.3ms"}, {span(4e9), "4000s"},
		{Count(999), "999"}, {Count(1_234_567), "1,234,567"}, {compact(19_000), "19k"}, {compact(999_999), "1M"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %s, want %s", c[0], c[1])
		}
	}
}

func TestAWarningSaysWhenTheFiguresMislead(t *testing.T) {
	for _, c := range []struct {
		edit    func(*stats.Result)
		want    string
		limited bool
	}{
		{func(r *stats.Result) { r.Busy, r.Unsent = time.Second/2, 5 }, "", false},
		{func(r *stats.Result) { r.Busy = time.Second }, "it was busy 100%", true},
		{func(r *stats.Result) { r.Lag.Record(800*time.Microsecond, 1000) }, "late at p99", true},
		{func(r *stats.Result) {
			r.Lag.Record(time.Microsecond, 999)
			r.Lag.Record(900*time.Microsecond, 1)
			r.Service.Record(50*time.Microsecond, 1000)
		}, "once fell 900µs behind", true},
		{func(r *stats.Result) { r.Unsent = 1000 }, "1,000 were never sent", false},
		{func(r *stats.Result) { r.Misses = 7 }, "7 reads found no value", false},
	} {
		run := measured(t, "a", Point{Rate: 2000}, c.edit)
		got := strings.Join(run.Warnings, "\n")
		if (got == "") != (c.want == "") || !strings.Contains(got, c.want) || run.Generator.Limited != c.limited {
			t.Errorf("got %q, limited %t; want %q, %t", got, run.Generator.Limited, c.want, c.limited)
		}
	}
}

func TestAConditionFailsTheRunsThatMeetIt(t *testing.T) {
	run := measured(t, "a", Point{}, nil)
	for text, met := range map[string]bool{
		"p99>5ms": false, "p99 > 500us": true, "p99.9>900µs": true, "max<2ms": true, "errors>0": false,
		"errors>=0": true, "ops_per_second<1000": false, "ops_per_second<=1e3": true,
	} {
		c, err := ParseCondition(text)
		if err != nil || (c.Check(&run) != nil) != met {
			t.Errorf("%s: parsed with %v; want it met: %t", text, err, met)
		}
	}
	for _, text := range []string{"", "p99", "p99>5", "p98>5ms", "ops<5ms", "ops<NaN", "p99>-1s", "p99=5ms"} {
		if _, err := ParseCondition(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func TestRatiosOfNeighbouringSlicesCancelDrift(t *testing.T) {
	var own, baseline []Slice
	for i, ratio := range []float64{2, 1.8, 2.2, 9, 1.9, 0} {
		speed := math.Pow(3, float64(i))
		own, baseline = append(own, Slice{speed * ratio, 1, 4}), append(baseline, Slice{speed, 2, 2})
	}
	var c Comparison
	c.Compare(own, baseline)
	if c.Pairs != 5 || c.Throughput != (Ratio{2, 1.9, 2.2, 1.8, 9}) || c.P50.Median != 0.5 || c.P99.Median != 2 {
		t.Errorf("got %+v", c)
	}
}

func TestATableLinesUpWideNamesAndDropsEmptyColumns(t *testing.T) {
	got := table{"T", [][]string{{"target", "idle", "ops"}, {"数据库库", "", "1"}, {"b", "", "1,000"}}}.trimmed().String()
	want := "T\n  target      ops\n  数据库库      1\n  b         1,000\n"
	if got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestThePageOverlaysTargetsAndKeepsNamesText(t *testing.T) {
	const hostile = `<script>"x"</script>`
	r := Report{Title: hostile, Notes: []string{hostile}, Failures: []string{hostile}, Settings: map[string]any{"key_prefix": hostile}}
	for _, connections := range []int{1, 100} {
		point := Point{Connections: connections, Pipeline: 1}
		r.Runs = append(r.Runs, measured(t, hostile, point, nil), measured(t, "dead", point, func(r *stats.Result) {
			*r = stats.Result{}
			r.Extend(&stats.Tally{Counts: stats.Counts{Faults: stats.Faults{Refused: 9}}}, 0)
		}))
	}
	var page strings.Builder
	if err := r.WriteHTML(&page); err != nil {
		t.Fatal(err)
	}
	if bad := regexp.MustCompile(`<script|NaN|Inf|src=|href=|ZgotmplZ`).FindString(page.String()); bad != "" {
		t.Errorf("the page holds %s", bad)
	}
	for _, want := range []string{"By connections", "Latency by percentile", "Latency over time", "Errors over time", "&lt;script&gt;"} {
		if !strings.Contains(page.String(), want) {
			t.Errorf("the page lacks %q", want)
		}
	}
	if lines := r.sweeps()[0].Charts[0].Lines; len(lines) != 2 || lines[0].Colour == lines[1].Colour {
		t.Errorf("the sweep has the lines %+v", lines)
	}
}
