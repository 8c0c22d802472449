package stats

import (
	"cmp"
	"time"
)

// Faults counts what went wrong. None of it is throughput.
type Faults struct {
	Refused         int64 `json:"refused"`          // requests answered with an error
	Timeouts        int64 `json:"timeouts"`         // requests given up on
	Lost            int64 `json:"lost"`             // requests in flight on a connection that broke
	Mismatches      int64 `json:"mismatches"`       // replies that were wrong, malformed or unasked for
	Disconnects     int64 `json:"disconnects"`      // connections that broke
	ConnectFailures int64 `json:"connect_failures"` // attempts to replace one that failed
}

// Total returns the number of faults of every kind.
func (f Faults) Total() int64 {
	return f.Refused + f.Timeouts + f.Lost + f.Mismatches + f.Disconnects + f.ConnectFailures
}

func (f *Faults) add(g Faults) {
	f.Refused += g.Refused
	f.Timeouts += g.Timeouts
	f.Lost += g.Lost
	f.Mismatches += g.Mismatches
	f.Disconnects += g.Disconnects
	f.ConnectFailures += g.ConnectFailures
}

// Counts are the plain numbers of a [Tally].
type Counts struct {
	Ops        int64 // operations answered without a fault
	Misses     int64 // those of them that read an absent key
	Unsent     int64 // operations due in an open loop that never found a free connection
	Faults     Faults
	FirstFault string
}

// Add counts what happened later as well.
func (c *Counts) Add(later Counts) {
	c.Ops += later.Ops
	c.Misses += later.Misses
	c.Unsent += later.Unsent
	c.Faults.add(later.Faults)
	c.FirstFault = cmp.Or(c.FirstFault, later.FirstFault)
}

// Tally is what happened during some stretch of a run.
type Tally struct {
	Counts

	// Latency runs from when an operation was due. Besides Ops it holds those given
	// up on or never sent, at the time they had waited: they are the slowest, and
	// leaving them out would flatter the server.
	Latency Histogram
	Reads   Histogram // the Latency of the Ops that read, in a mixed workload
	Writes  Histogram // and of those that wrote
	Service Histogram // in an open loop, from the send to the reply
	Lag     Histogram // in an open loop, from when a send was both due and possible until it was made
	Connect Histogram // from dialing to the first reply
}

// Take moves everything in from into t, and leaves from empty.
func (t *Tally) Take(from *Tally) {
	t.Add(from.Counts)
	from.Counts = Counts{}
	t.Latency.Take(&from.Latency)
	t.Reads.Take(&from.Reads)
	t.Writes.Take(&from.Writes)
	t.Service.Take(&from.Service)
	t.Lag.Take(&from.Lag)
	t.Connect.Take(&from.Connect)
}

// Sample is one step of a time series.
type Sample struct {
	Length        time.Duration
	Ops           int64
	Faults        Faults
	P50, P99, Max time.Duration
}

// Result is the measured part of a run.
type Result struct {
	Tally
	Series  []Sample
	Elapsed time.Duration
	CPU     time.Duration // used by this whole process
	Busy    time.Duration // of Elapsed, how long the busiest event loop had work waiting
}

// Extend moves t into r as the next sample of its series.
func (r *Result) Extend(t *Tally, length time.Duration) {
	r.Series = append(r.Series, Sample{
		Length: length, Ops: t.Ops, Faults: t.Faults,
		P50: t.Latency.Percentile(50), P99: t.Latency.Percentile(99), Max: t.Latency.Percentile(100),
	})
	r.Elapsed += length
	r.Take(t)
}

// Append moves a later slice of the same run into r.
func (r *Result) Append(slice *Result) {
	r.Take(&slice.Tally)
	r.Series = append(r.Series, slice.Series...)
	r.Elapsed += slice.Elapsed
	r.CPU += slice.CPU
	r.Busy += slice.Busy
}

// PerSecond returns n as a rate over d, and 0 if no time passed.
func PerSecond(n int64, d time.Duration) float64 {
	if d <= 0 {
		return 0
	}
	return float64(n) / d.Seconds()
}
