package mem

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

func mapRegion(size int) []byte {
	b, err := unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON|unix.MAP_NORESERVE)
	if err != nil {
		panic(fmt.Sprintf("out of memory: cannot map %d bytes: %v", size, err))
	}
	return b
}

// The calls below only give memory back or advise the kernel. If one fails, the
// memory stays as it was, which is correct.

func unmapRegion(b []byte) { _ = unix.Munmap(b) }

func release(b []byte) {
	if len(b) >= os.Getpagesize() { // a smaller block shares its page
		_ = unix.Madvise(b, unix.MADV_DONTNEED)
	}
}

func adviseHuge(b []byte, huge bool) {
	advice := unix.MADV_NOHUGEPAGE
	if huge {
		advice = unix.MADV_HUGEPAGE
	}
	_ = unix.Madvise(b, advice)
}
