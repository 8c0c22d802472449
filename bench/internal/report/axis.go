package report

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// axis maps values onto the range from 0 to 1.
type axis struct {
	log      bool
	low, top float64
	ticks    []float64
	format   func(float64) string
}

// scale fits an axis to the values that it must show.
type scale func(values []float64) axis

func (a axis) place(v float64) float64 {
	if a.log {
		return math.Log(max(v, a.low)/a.low) / math.Log(a.top/a.low)
	}
	return (v - a.low) / (a.top - a.low)
}

// linear starts at zero, so that a change looks as large as it is.
func linear(format func(float64) string) scale {
	return func(values []float64) axis {
		most := slices.Max(values)
		if most <= 0 {
			most = 1
		}
		step := roundUp(most / 6)
		a := axis{top: math.Ceil(most/step-0.02) * step, format: format}
		for i := 0.0; i*step < a.top+step/2; i++ {
			a.ticks = append(a.ticks, i*step)
		}
		return a
	}
}

// logarithmic has a tick at each power of ten, and at 2 and 5 times it if there is room.
func logarithmic(format func(float64) string) scale {
	return func(values []float64) axis {
		least := max(slices.Min(values), 0.1)
		a := axis{log: true, low: 1 / roundUp(1/least), format: format}
		a.top = roundUp(max(slices.Max(values), 1.5*a.low))
		for v := a.low; v < 1.1*a.top; v = roundUp(1.5 * v) {
			if power := math.Log10(v); a.top/a.low <= 500 || math.Abs(power-math.Round(power)) < 0.01 {
				a.ticks = append(a.ticks, v)
			}
		}
		return a
	}
}

// swept has a tick at each value that was tried, as far as their labels fit.
func swept(values []float64) axis {
	values = slices.Compact(slices.Sorted(slices.Values(values)))
	a := axis{log: true, low: values[0] / 1.1, top: values[len(values)-1] * 1.1, format: compact}
	for _, v := range values {
		if len(a.ticks) == 0 || a.place(v)-a.place(a.ticks[len(a.ticks)-1]) > 0.08 {
			a.ticks = append(a.ticks, v)
		}
	}
	return a
}

// percentiles gives each further nine the same width, which spreads out the tail.
func percentiles(nines []float64) axis {
	a := axis{top: max(slices.Max(nines), 2), ticks: []float64{math.Log10(2)}}
	for n := 1.0; n <= a.top; n += math.Ceil(a.top / 7) {
		a.ticks = append(a.ticks, n)
	}
	a.format = func(n float64) string {
		text := strconv.FormatFloat(100-100*math.Pow(10, -n), 'f', int(n)+1, 64)
		return "p" + strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
	}
	return a
}

// roundUp returns the least of 1, 2 or 5 times a power of ten that is at least x.
func roundUp(x float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(x)))
	for _, m := range []float64{1, 2, 5} {
		if m*power >= x*(1-1e-9) {
			return m * power
		}
	}
	return 10 * power
}
