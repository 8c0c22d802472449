//go:build !linux && !darwin

package mem

// Elsewhere regions come from the Go heap, and freed blocks are only reused.

func mapRegion(size int) []byte { return make([]byte, size) }
func unmapRegion([]byte)        {}
func release([]byte)            {}
func adviseHuge([]byte, bool)   {}
