package mem

import "unsafe"

// Words views the block as 64-bit words.
func (b Block) Words() []uint64 {
	return unsafe.Slice((*uint64)(unsafe.Pointer(unsafe.SliceData(b.Bytes))), len(b.Bytes)/8)
}
