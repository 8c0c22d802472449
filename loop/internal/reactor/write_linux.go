package reactor

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// write sends part of b, which is not empty. The call cannot block, so the scheduler
// need not hear of it, and sendto spares the kernel the checks that are meant for files.
func write(fd int, b []byte) (int, error) {
	n, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, uintptr(fd), uintptr(unsafe.Pointer(&b[0])), uintptr(len(b)), unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL, 0, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}
