package table

import "crabdb/storage/internal/mem"

const (
	pageSize = 64 << 10
	// maxSmall is the largest entry that shares a page. A larger one has a block of its own.
	maxSmall = pageSize / 4
	// largeStep rounds the size of a large entry, so that a like value can overwrite it.
	largeStep = 4 << 10
	// sparsePages is how many of a class's pages are left to fault in piece by
	// piece. Most classes never fill one, and a huge page would make it all resident.
	sparsePages = 2

	grain     = 8
	indexBits = 13 // log2(pageSize / grain)
	maxPages  = 1 << (32 - indexBits)
)

// ref names a chunk by its page and its index there. Page 0 is unused, so no ref is 0.
type ref uint32

func makeRef(page uint32, index int) ref { return ref(page<<indexBits | uint32(index)) }
func (r ref) page() uint32               { return uint32(r >> indexBits) }
func (r ref) index() int                 { return int(r & (1<<indexBits - 1)) }

// classSizes are the chunk sizes, and classOf maps a size in grains to its class.
var classSizes, classOf = makeClasses()

// makeClasses steps by a grain up to 128 bytes and by a sixteenth from there on,
// widening each class to the most that leaves as many chunks in a page.
func makeClasses() (sizes []int, of [maxSmall/grain + 1]uint8) {
	for size, grains := grain, 0; grains < len(of); size += max(grain, size/16/grain*grain) {
		size = min(size, maxSmall)
		size = pageSize / (pageSize / size) / grain * grain
		for ; grains <= size/grain; grains++ {
			of[grains] = uint8(len(sizes))
		}
		sizes = append(sizes, size)
	}
	return sizes, of
}

func classFor(size int) uint8 { return classOf[(size+grain-1)/grain] }

func chunkSize(size int) int {
	if size > maxSmall {
		return (size + largeStep - 1) &^ (largeStep - 1)
	}
	return classSizes[classFor(size)]
}

// fits reports whether an entry of this size may overwrite c.
func fits(c chunk, size int) bool { return len(c) == chunkSize(size) }

// slabs keeps each size class as one dense array, spread over pages. Freeing a
// chunk moves the class's last chunk into the hole. Memory therefore never
// fragments, and needs no defragmenting: a class wastes less than one page.
type slabs struct {
	arena   *mem.Arena
	pages   []page
	unused  []uint32 // numbers of pages that were freed
	classes []class
	bytes   int
}

type page struct {
	mem.Block
	chunkSize int
}

type class struct {
	pages []uint32
	last  int // chunks in the last page
}

func newSlabs(arena *mem.Arena) slabs {
	return slabs{arena: arena, pages: make([]page, 1)}
}

func (s *slabs) chunk(r ref) chunk {
	p := &s.pages[r.page()]
	at := r.index() * p.chunkSize
	return p.Bytes[at : at+p.chunkSize]
}

func (s *slabs) alloc(size int) (ref, chunk) {
	size = chunkSize(size)
	s.bytes += size
	if size > maxSmall {
		r := makeRef(s.addPage(size, size, mem.Sparse), 0)
		return r, s.chunk(r)
	}

	n := int(classFor(size))
	for len(s.classes) <= n {
		s.classes = append(s.classes, class{})
	}
	c := &s.classes[n]
	if len(c.pages) == 0 || (c.last+1)*size > pageSize {
		use := mem.Dense
		if len(c.pages) < sparsePages {
			use = mem.Sparse
		}
		c.pages, c.last = append(c.pages, s.addPage(pageSize, size, use)), 0
	}
	r := makeRef(c.pages[len(c.pages)-1], c.last)
	c.last++
	return r, s.chunk(r)
}

// free gives up hole. If another chunk moved into it, from is where that one was.
func (s *slabs) free(hole ref) (from ref, moved bool) {
	size := s.pages[hole.page()].chunkSize
	s.bytes -= size
	if size > maxSmall {
		s.dropPage(hole.page())
		return 0, false
	}

	c := &s.classes[classFor(size)]
	c.last--
	from = makeRef(c.pages[len(c.pages)-1], c.last)
	copy(s.chunk(hole), s.chunk(from))
	if c.last == 0 {
		s.dropPage(from.page())
		c.pages, c.last = c.pages[:len(c.pages)-1], pageSize/size
	}
	return from, from != hole
}

func (s *slabs) addPage(size, chunkSize int, use mem.Use) uint32 {
	p := page{s.arena.Alloc(size, use), chunkSize}
	if last := len(s.unused) - 1; last >= 0 {
		n := s.unused[last]
		s.pages[n], s.unused = p, s.unused[:last]
		return n
	}
	if len(s.pages) == maxPages {
		panic("out of memory: a shard of the table has no page numbers left") // past 8 GiB in this shard alone
	}
	s.pages = append(s.pages, p)
	return uint32(len(s.pages) - 1)
}

func (s *slabs) dropPage(n uint32) {
	s.arena.Free(s.pages[n].Block)
	s.pages[n], s.unused = page{}, append(s.unused, n)
}

func (s *slabs) release() {
	for _, p := range s.pages {
		if p.Bytes != nil {
			s.arena.Free(p.Block)
		}
	}
}
