package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"crabdb/bench/internal/stats"
)

// Count writes a whole number with thousands separated.
func Count[N int | int64 | float64](n N) string {
	digits := strconv.FormatFloat(float64(n), 'f', 0, 64)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// span writes microseconds to three digits, in the unit that suits them.
func span(us float64) string {
	switch {
	case us < 999.5:
		return threeDigits(us) + "µs"
	case us < 999_500:
		return threeDigits(us/1e3) + "ms"
	default:
		return threeDigits(us/1e6) + "s"
	}
}

// compact writes a number to three digits, with k or M for its magnitude.
func compact(n float64) string {
	switch {
	case n < 999.5:
		return threeDigits(n)
	case n < 999_500:
		return threeDigits(n/1e3) + "k"
	default:
		return threeDigits(n/1e6) + "M"
	}
}

func threeDigits(x float64) string {
	if x > 0 {
		x = round(x, 2-min(int(math.Floor(math.Log10(x))), 2))
	}
	return strconv.FormatFloat(x, 'f', -1, 64)
}

func percent(share float64) string { return fmt.Sprintf("%.0f%%", 100*share) }

func plural[N int | int64](n N, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return Count(n) + " " + many
}

// String names the settings that are not zero.
func (p Point) String() string {
	var parts []string
	if p.Connections > 0 {
		parts = append(parts, plural(p.Connections, "connection", "connections"))
	}
	if p.Pipeline > 0 {
		parts = append(parts, "pipeline "+Count(p.Pipeline))
	}
	if p.Rate > 0 {
		parts = append(parts, Count(p.Rate)+"/s offered")
	}
	return strings.Join(parts, ", ")
}

func (r Ratio) String() string { return fmt.Sprintf("%.2fx (%.2f-%.2f)", r.Median, r.Q1, r.Q3) }

func (s Search) String() string {
	where := fmt.Sprintf("%s, %s: ", s.Name, Point{Connections: s.Connections, Pipeline: s.Pipeline})
	if s.Rate == 0 {
		return where + "no rate that was tried kept p99 within " + span(s.Bound)
	}
	return where + Count(s.Rate) + "/s is the highest rate that kept p99 within " + span(s.Bound)
}

// Label names the run among the others of its report.
func (run *Run) Label() string { return fmt.Sprint(run.Name, ", ", run.Point) }

// Trouble says in one line what went wrong, and is empty if nothing did.
func Trouble(f stats.Faults, first string) string {
	var kinds []string
	for _, kind := range []struct {
		n         int64
		one, many string
	}{
		{f.Mismatches, "wrong reply", "wrong replies"},
		{f.Refused, "error reply", "error replies"},
		{f.Timeouts, "time-out", "time-outs"},
		{f.Disconnects, "disconnect", "disconnects"},
		{f.Lost, "lost request", "lost requests"},
		{f.ConnectFailures, "failed connect", "failed connects"},
	} {
		if kind.n > 0 {
			kinds = append(kinds, plural(kind.n, kind.one, kind.many))
		}
	}
	if kinds == nil {
		return ""
	}
	return strings.Join(kinds, ", ") + "; first, " + first
}

// Pulse writes the live figures of a progress line.
func Pulse(rate float64, p99 time.Duration, faults int64) string {
	return fmt.Sprintf("%s ops/s, p99 %s, %s", Count(rate), span(micros(p99)), plural(faults, "error", "errors"))
}
