package mem

import "golang.org/x/sys/unix"

const (
	mapFlags      = unix.MAP_PRIVATE | unix.MAP_ANON | unix.MAP_NORESERVE
	releaseAdvice = unix.MADV_DONTNEED
)

func adviseHuge(b []byte, huge bool) {
	advice := unix.MADV_NOHUGEPAGE
	if huge {
		advice = unix.MADV_HUGEPAGE
	}
	_ = unix.Madvise(b, advice) // if it fails the memory stays as it was, which is correct
}
