package session

import (
	"math/bits"

	"github.com/valyala/bytebufferpool"
)

// Buffers of 256 bytes to 4 MiB are pooled, by powers of two. Larger ones are too rare to keep.
const (
	smallestPooled = 256
	sizeClasses    = 15
	largestPooled  = smallestPooled << (sizeClasses - 1)
)

// pools are one for each size. A bytebufferpool keeps only the sizes that it has lately
// seen most of, so in a single one, many small requests would make every deep pipeline allocate.
var pools [sizeClasses]bytebufferpool.Pool

type sizeClass uint8

// classFor returns the least class that holds n bytes, or else the largest.
func classFor(n int) sizeClass {
	return sizeClass(min(bits.Len(uint(max(n-1, 0)/smallestPooled)), sizeClasses-1))
}

// take returns an empty buffer of the class.
func (c sizeClass) take() *bytebufferpool.ByteBuffer {
	b := pools[c].Get()
	if size := smallestPooled << c; cap(b.B) < size {
		b.B = make([]byte, 0, size)
	}
	return b
}

// recycle takes back any buffer, or nil.
func recycle(b *bytebufferpool.ByteBuffer) {
	if b == nil || cap(b.B) < smallestPooled || cap(b.B) > largestPooled {
		return
	}
	c := bits.Len(uint(cap(b.B)/smallestPooled)) - 1
	b.B = b.B[: smallestPooled<<c : smallestPooled<<c] // a pool learns by length, and drops by capacity
	pools[c].Put(b)
}
