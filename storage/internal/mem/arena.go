// Package mem hands out memory that the garbage collector neither scans nor
// counts. All of the store's unsafe code and mmap calls are here.
package mem

import (
	"math/bits"
	"sync"
)

const (
	minShift = 12 // the smallest block is 4 KiB
	maxShift = 30
	// regionSize is how much address space is mapped at a time. It keeps the number
	// of mappings far below the kernel's limit, and costs nothing until touched.
	regionSize = 32 << 20
	// maxWarm bounds the freed memory that stays resident, so that a key set and
	// deleted in a loop does not cost a system call and a page fault each time.
	maxWarm = 4 << 20
)

// Use says how much of a block its owner expects to touch.
type Use uint8

const (
	// Sparse blocks become resident a page at a time.
	Sparse Use = iota
	// Dense blocks are backed by huge pages, which spare a large table its TLB misses.
	Dense
)

// Block is memory from an [Arena]. Its contents start out undefined.
type Block struct {
	Bytes []byte
	pool  *pool
}

// Arena carves blocks, in powers of two, out of mapped regions. Freed memory goes
// back to the system at once; address space does so at Close. The zero value is
// ready, and safe for concurrent use.
type Arena struct {
	mu      sync.Mutex
	pools   [2][maxShift + 1]pool // by Use and log2 of the size
	warm    int
	regions [][]byte
}

type pool struct {
	warm, cold [][]byte // freed blocks: still resident, and given back
	fresh      []byte   // the unused end of the newest region
	huge       [][]byte // regions that the kernel may still back with huge pages
}

// Alloc returns a block of n bytes, at most 1 GiB. Like the Go runtime, it panics
// when the system has no memory to give.
func (a *Arena) Alloc(n int, use Use) Block {
	shift := max(bits.Len(uint(n-1)), minShift)
	size := 1 << shift
	a.mu.Lock()
	defer a.mu.Unlock()

	p := &a.pools[use][shift]
	var b []byte
	switch {
	case len(p.warm) > 0:
		b = pop(&p.warm)
		a.warm -= size
	case len(p.cold) > 0:
		b = pop(&p.cold)
	default:
		if len(p.fresh) == 0 {
			p.fresh = mapRegion(max(size, regionSize))
			a.regions = append(a.regions, p.fresh)
			adviseHuge(p.fresh, use == Dense)
			if use == Dense {
				p.huge = append(p.huge, p.fresh)
			}
		}
		b, p.fresh = p.fresh[:size:size], p.fresh[size:]
	}
	return Block{b[:n], p}
}

// Free takes a block back.
func (a *Arena) Free(block Block) {
	b, p := block.Bytes[:cap(block.Bytes)], block.pool
	a.mu.Lock()
	if a.warm+len(b) <= maxWarm {
		p.warm = append(p.warm, b)
		a.warm += len(b)
		a.mu.Unlock()
		return
	}
	// The kernel would fill the hole again to make a huge page of it.
	for len(p.huge) > 0 {
		adviseHuge(pop(&p.huge), false)
	}
	a.mu.Unlock()

	release(b)

	a.mu.Lock()
	p.cold = append(p.cold, b)
	a.mu.Unlock()
}

// Close unmaps every block, freed or not. Nothing may touch one afterwards.
func (a *Arena) Close() {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, region := range a.regions {
		unmapRegion(region)
	}
	a.regions, a.warm = nil, 0
	clear(a.pools[:])
}

func pop(stack *[][]byte) []byte {
	last := len(*stack) - 1
	b := (*stack)[last]
	*stack = (*stack)[:last]
	return b
}
