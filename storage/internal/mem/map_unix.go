//go:build linux || darwin

package mem

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

func mapRegion(size int) []byte {
	b, err := unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, mapFlags)
	if err != nil {
		panic(fmt.Sprintf("out of memory: cannot map %d bytes: %v", size, err))
	}
	return b
}

// If giving memory back fails, it stays as it was, which is correct.

func unmapRegion(b []byte) { _ = unix.Munmap(b) }

func release(b []byte) {
	if len(b) >= os.Getpagesize() { // a smaller block shares its page
		_ = unix.Madvise(b, releaseAdvice)
	}
}
