package session

import (
	"slices"

	"github.com/valyala/bytebufferpool"
)

// chunkSize is the most that a queue copies at a time, unless one request is longer.
const chunkSize = 64 << 10

// Queue holds input in chunks, so that adding to it is quick however much it holds.
// The zero value is empty, and an empty queue holds no memory.
type Queue struct {
	first *bytebufferpool.ByteBuffer
	head  int // how much of first is consumed
	rest  []*bytebufferpool.ByteBuffer
	size  int
}

// Len returns the number of bytes in the queue.
func (q *Queue) Len() int { return q.size }

// Held returns about how much memory the queue takes.
func (q *Queue) Held() int {
	if q.first == nil {
		return 0
	}
	return q.size + cap(q.first.B) - len(q.front())
}

// Write adds a copy of b.
func (q *Queue) Write(b []byte) {
	for len(b) > 0 {
		last := q.first
		if len(q.rest) > 0 {
			last = q.rest[len(q.rest)-1]
		}
		if last == nil || len(last.B) >= chunkSize {
			last = classFor(min(len(b), chunkSize)).take()
			q.push(last)
		}
		n := min(len(b), chunkSize-len(last.B))
		last.B, q.size, b = append(last.B, b[:n]...), q.size+n, b[n:]
	}
}

func (q *Queue) push(chunk *bytebufferpool.ByteBuffer) {
	if q.first == nil {
		q.first = chunk
	} else {
		q.rest = append(q.rest, chunk)
	}
	q.size += len(chunk.B)
}

// Take moves everything from other, of which nothing is consumed, to the end of q.
func (q *Queue) Take(other *Queue) {
	switch {
	case other.first == nil:
	case q.first != nil && other.rest == nil:
		q.Write(other.first.B) // a chunk for every few bytes would waste memory
		other.Reset()
	default:
		q.push(other.first)
		for _, chunk := range other.rest {
			q.push(chunk)
		}
		*other = Queue{}
	}
}

// Reset empties the queue.
func (q *Queue) Reset() {
	recycle(q.first)
	for _, chunk := range q.rest {
		recycle(chunk)
	}
	*q = Queue{}
}

// front returns the bytes at the start of the queue that lie in one piece.
func (q *Queue) front() []byte { return q.first.B[q.head:] }

func (q *Queue) consume(n int) { q.head, q.size = q.head+n, q.size-n }

// join makes the front at least n bytes long, for an n of at most Len.
func (q *Queue) join(n int) {
	if len(q.front()) >= n {
		return
	}
	if q.head > 0 {
		q.first.B, q.head = append(q.first.B[:0], q.front()...), 0
	}
	if room := n + len(q.rest[0].B); room > largestPooled {
		q.first.B = slices.Grow(q.first.B, room-len(q.first.B))
	} else if room > cap(q.first.B) {
		tight := q.first
		q.first = classFor(room).take()
		q.first.B = append(q.first.B, tight.B...)
		recycle(tight)
	}
	for len(q.first.B) < n {
		q.first.B = append(q.first.B, q.rest[0].B...)
		recycle(q.rest[0])
		q.rest[0], q.rest = nil, q.rest[1:]
	}
}

// Trim gives up the memory of what is consumed, and a pooled chunk that is far too roomy.
func (q *Queue) Trim() {
	const slack = 1 << 10
	switch {
	case q.size == 0:
		q.Reset()
	case cap(q.first.B) > 4*min(q.size, max(len(q.front()), chunkSize))+slack:
		roomy := q.first
		q.first, q.head = &bytebufferpool.ByteBuffer{B: slices.Clone(q.front())}, 0
		recycle(roomy)
	}
}
