package workload

import (
	"encoding/binary"
	"math/bits"
)

// random is SplitMix64. Its whole state is one word, which suits both a stream
// for each of many connections and a fresh stream for each value.
type random uint64

// streamOf returns the stream that belongs to the given words.
func streamOf(seed, a, b uint64) random {
	r := random(seed)
	r = random(r.next() ^ a)
	return random(r.next() ^ b)
}

func (r *random) next() uint64 {
	*r += 0x9e3779b97f4a7c15
	z := uint64(*r)
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// below returns a number in [0, n).
func (r *random) below(n int) int {
	high, _ := bits.Mul64(r.next(), uint64(n))
	return int(high)
}

// fraction returns a number in [0, 1).
func (r *random) fraction() float64 { return float64(r.next()>>11) / (1 << 53) }

// appendNoise appends n of the 32 characters from _ to ~, none of which JSON escapes.
// A negative n shortens dst. Making them is faster than copying from a table that is
// too large to compress well, and so too large to stay in the cache.
func (r *random) appendNoise(dst []byte, n int) []byte {
	const eachByte = 0x0101010101010101
	end, state := len(dst)+n, *r
	for len(dst) < end {
		dst = binary.LittleEndian.AppendUint64(dst, state.next()&(31*eachByte)+'_'*eachByte)
	}
	*r = state
	return dst[:end]
}
