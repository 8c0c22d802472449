// Package stats holds what a run counts, in memory that does not depend on how
// much it counts.
package stats

import (
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
)

const (
	finest  = 64 * time.Nanosecond
	longest = 24 * time.Hour
	digits  = 3
)

// Histogram is an HDR histogram of durations, exact to one part in a thousand.
// The zero value is empty, and takes no memory until it is used.
type Histogram struct{ hdr *hdrhistogram.Histogram }

// Record adds n occurrences of d.
func (h *Histogram) Record(d time.Duration, n int64) {
	_ = h.counts().RecordValues(int64(min(max(d, 0), longest)), n) // fails only out of range
}

// Count returns how many durations were recorded.
func (h *Histogram) Count() int64 {
	if h.hdr == nil {
		return 0
	}
	return h.hdr.TotalCount()
}

// Percentile returns the duration that p percent of those recorded do not exceed.
func (h *Histogram) Percentile(p float64) time.Duration {
	if h.Count() == 0 {
		return 0
	}
	return time.Duration(h.hdr.ValueAtPercentile(p))
}

// Mean returns the average duration.
func (h *Histogram) Mean() time.Duration {
	if h.Count() == 0 {
		return 0
	}
	return time.Duration(h.hdr.Mean())
}

// Encode returns the histogram, in nanoseconds, as every HdrHistogram library reads it.
func (h *Histogram) Encode() (string, error) {
	text, err := h.counts().EncodeV2()
	return string(text), err
}

// Take moves everything recorded in from into h.
func (h *Histogram) Take(from *Histogram) {
	switch {
	case from.Count() == 0:
	case h.Count() == 0:
		h.hdr, from.hdr = from.hdr, h.hdr
	default:
		h.counts().Merge(from.hdr)
		from.hdr.Reset()
	}
}

func (h *Histogram) counts() *hdrhistogram.Histogram {
	if h.hdr == nil {
		h.hdr = hdrhistogram.New(int64(finest), int64(longest), digits)
	}
	return h.hdr
}
