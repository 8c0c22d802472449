package load

import (
	"math"
	"time"
)

// schedule is a series of evenly spaced moments. However far its user falls
// behind, the backlog is only a count.
type schedule struct {
	first, gap float64 // in nanoseconds
	taken      int64
	next       time.Duration // the first moment not yet taken
}

// newSchedule starts at start plus offset gaps. At rate 0, nothing is ever due.
func newSchedule(start time.Duration, rate, offset float64) schedule {
	if rate == 0 {
		return schedule{next: forever}
	}
	s := schedule{gap: float64(time.Second) / rate}
	s.first = float64(start) + offset*s.gap
	s.skip(0)
	return s
}

// skip takes n moments.
func (s *schedule) skip(n int64) {
	s.taken += n
	s.next = time.Duration(min(s.first+float64(s.taken)*s.gap, float64(forever/2)))
}

// backlog returns how many moments before t have not been taken.
func (s *schedule) backlog(t time.Duration) int64 {
	if s.next >= t {
		return 0
	}
	return int64(math.Ceil((float64(t)-s.first)/s.gap)) - s.taken
}
