package mem

import "golang.org/x/sys/unix"

const (
	mapFlags      = unix.MAP_PRIVATE | unix.MAP_ANON
	releaseAdvice = unix.MADV_FREE
)

func adviseHuge([]byte, bool) {}
