package report

import (
	"slices"
	"time"

	"crabdb/bench/internal/stats"
)

// Comparison is one target as a multiple of the first, at one Point.
type Comparison struct {
	Name     string `json:"name"`
	Baseline string `json:"baseline"`
	Point
	Pairs      int   `json:"pairs"`
	Throughput Ratio `json:"ops_per_second"`
	P50        Ratio `json:"p50"`
	P99        Ratio `json:"p99"`
}

// Ratio is the spread of the ratios between neighbouring slices.
type Ratio struct {
	Median float64 `json:"median"`
	Q1     float64 `json:"q1"`
	Q3     float64 `json:"q3"`
	Min    float64 `json:"min"`
	Max    float64 `json:"max"`
}

// Slice is what a comparison keeps of one turn of one target.
type Slice struct {
	rate     float64
	p50, p99 time.Duration
}

// NewSlice returns the figures of r that are compared.
func NewSlice(r *stats.Result) Slice {
	return Slice{stats.PerSecond(r.Ops, r.Elapsed), r.Latency.Percentile(50), r.Latency.Percentile(99)}
}

// Compare fills in c by dividing each slice by the baseline's of the same round.
// A machine's speed drifts, so only those two were measured on the same one.
// Rounds in which either served nothing are left out.
func (c *Comparison) Compare(own, baseline []Slice) {
	var rates, p50s, p99s []float64
	for i := range min(len(own), len(baseline)) {
		if a, b := own[i], baseline[i]; a.rate > 0 && b.rate > 0 {
			rates = append(rates, a.rate/b.rate)
			p50s = append(p50s, float64(a.p50)/float64(b.p50))
			p99s = append(p99s, float64(a.p99)/float64(b.p99))
		}
	}
	c.Pairs = len(rates)
	if c.Pairs > 0 {
		c.Throughput, c.P50, c.P99 = spread(rates), spread(p50s), spread(p99s)
	}
}

func spread(ratios []float64) Ratio {
	slices.Sort(ratios)
	at := func(quantile float64) float64 {
		position := quantile * float64(len(ratios)-1)
		below := int(position)
		above := min(below+1, len(ratios)-1)
		return round(ratios[below]+(position-float64(below))*(ratios[above]-ratios[below]), 4)
	}
	return Ratio{Median: at(0.5), Q1: at(0.25), Q3: at(0.75), Min: at(0), Max: at(1)}
}
