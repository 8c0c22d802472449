package report

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

type metric struct {
	of     func(*Run) float64
	isTime bool
}

var metrics = map[string]metric{
	"mean":           {func(r *Run) float64 { return r.Latency.Mean }, true},
	"p50":            {func(r *Run) float64 { return r.Latency.P50 }, true},
	"p90":            {func(r *Run) float64 { return r.Latency.P90 }, true},
	"p99":            {func(r *Run) float64 { return r.Latency.P99 }, true},
	"p999":           {func(r *Run) float64 { return r.Latency.P999 }, true},
	"p9999":          {func(r *Run) float64 { return r.Latency.P9999 }, true},
	"max":            {func(r *Run) float64 { return r.Latency.Max }, true},
	"ops":            {of: func(r *Run) float64 { return float64(r.Ops) }},
	"ops_per_second": {of: func(r *Run) float64 { return r.OpsPerSecond }},
	"errors":         {of: func(r *Run) float64 { return float64(r.Errors) }},
	"misses":         {of: func(r *Run) float64 { return float64(r.Misses) }},
	"unsent":         {of: func(r *Run) float64 { return float64(r.Unsent) }},
}

// Condition is a comparison, such as p99>5ms, that fails a run for which it holds.
type Condition struct {
	metric
	text, name     string
	above, orEqual bool
	limit          float64
}

// ParseCondition reads a metric, one of > >= < <=, and a limit.
func ParseCondition(text string) (Condition, error) {
	c := Condition{text: text}
	i := strings.IndexAny(text, "<>")
	if i < 0 {
		return c, fmt.Errorf("--fail-if %q is not a comparison such as 'p99>5ms'; quote it for the shell", text)
	}
	c.name, c.above = strings.TrimSpace(text[:i]), text[i] == '>'
	var known bool
	if c.metric, known = metrics[strings.Replace(c.name, "p99.", "p99", 1)]; !known { // p99.9 is p999
		return c, fmt.Errorf("--fail-if %q: the metrics are %s", text, strings.Join(slices.Sorted(maps.Keys(metrics)), ", "))
	}
	var limit string
	limit, c.orEqual = strings.CutPrefix(text[i+1:], "=")
	limit = strings.TrimSpace(limit)
	if c.isTime {
		d, err := time.ParseDuration(limit)
		c.limit = float64(d) / float64(time.Microsecond)
		if err != nil || d < 0 {
			return c, fmt.Errorf("--fail-if %q: compare %s with a duration such as 5ms", text, c.name)
		}
		return c, nil
	}
	var err error
	if c.limit, err = strconv.ParseFloat(limit, 64); err != nil || math.IsNaN(c.limit) || c.limit < 0 {
		return c, fmt.Errorf("--fail-if %q: compare %s with a number", text, c.name)
	}
	return c, nil
}

// LimitsErrors reports whether c says how many errors are too many.
func (c Condition) LimitsErrors() bool { return c.name == "errors" && c.above }

// Check returns an error if c holds for run.
func (c Condition) Check(run *Run) error {
	value := c.of(run)
	holds := c.above && value > c.limit || !c.above && value < c.limit || c.orEqual && value == c.limit
	if !holds {
		return nil
	}
	shown := Count(value)
	if c.isTime {
		shown = span(value)
	}
	return fmt.Errorf("%s is %s, which meets --fail-if %q", c.name, shown, c.text)
}
