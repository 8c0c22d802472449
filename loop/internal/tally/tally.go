// Package tally holds the server's counters, which INFO and the metrics read.
// Hot paths count privately, and add here once a job.
package tally

import (
	"math/bits"
	"sync/atomic"
	"time"
)

// Counters are everything counted since the server started.
type Counters struct {
	Accepted, Rejected atomic.Int64 // connections
	BytesIn, BytesOut  atomic.Int64
	Errors             [len(causeNames)]atomic.Int64  // error replies, by Cause
	Dropped            [len(reasonNames)]atomic.Int64 // connections that the server closed, by Reason
	LoopJobs, PoolJobs atomic.Int64
	// Latency runs from the start of a request's job until its reply goes to the socket.
	Latency Histogram
}

// Cause is why a request got an error.
type Cause uint8

// The causes.
const (
	BadRequest Cause = iota // whole, and refused for what it says
	Malformed
	WrongType
	Unauthenticated
	OverLimit
	OutOfMemory
	DiskFull
	Unavailable // the cluster has no leader or no majority
	Internal
)

var causeNames = [...]string{"request", "malformed", "wrong_type", "auth", "limit", "memory", "disk_full", "unavailable", "internal"}

func (c Cause) String() string { return causeNames[c] }

// Reason is why the server closed a connection.
type Reason uint8

// The reasons.
const (
	Killed Reason = iota // by CLIENT KILL
	Idle
	NoHandshake // it did not authenticate in time, or sent too much first
	InputLimit
	BufferBudget
)

var reasonNames = [...]string{"killed", "idle", "unauthenticated", "input_limit", "buffer_budget"}

func (r Reason) String() string { return reasonNames[r] }

// Buckets is the number of a histogram's buckets that have an upper bound. They
// double from 16 µs to 16 s.
const Buckets = 21

// Histogram counts durations.
type Histogram struct {
	Counts [Buckets + 1]atomic.Int64
	Micros atomic.Int64 // the sum
}

// Bound returns the upper bound of a bucket.
func Bound(bucket int) time.Duration { return 16 * time.Microsecond << bucket }

// Observe counts d, n times over.
func (h *Histogram) Observe(d time.Duration, n int) {
	bucket := bits.Len64(uint64(max(d-1, 0) / Bound(0)))
	h.Counts[min(bucket, Buckets)].Add(int64(n))
	h.Micros.Add(d.Microseconds() * int64(n))
}
