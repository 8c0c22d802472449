package mem

import "unsafe"

// Words views the block as 64-bit words.
func (b Block) Words() []uint64 {
	return unsafe.Slice((*uint64)(unsafe.Pointer(unsafe.SliceData(b.Bytes))), len(b.Bytes)/8)
}

// Prefetch starts loading the first cache lines of b, and does not wait for them.
func Prefetch(b []byte) {
	const most = 256 // the hardware follows a longer run by itself
	prefetch(unsafe.Pointer(unsafe.SliceData(b)), min(len(b), most))
}

// PrefetchWord starts loading the cache line of *w.
func PrefetchWord(w *uint64) { prefetch(unsafe.Pointer(w), 8) }
