package vfs

import (
	"errors"

	"golang.org/x/sys/unix"
)

// Reserve extends what is allocated to the file, which ends where the last reservation did.
func (f osFile) Reserve(_, n int64) error {
	err := unix.FcntlFstore(f.Fd(), unix.F_PREALLOCATE, &unix.Fstore_t{Flags: unix.F_ALLOCATEALL, Posmode: unix.F_PEOFPOSMODE, Length: n})
	if errors.Is(err, unix.ENOTSUP) {
		return nil
	}
	return err
}

func (osFile) GainsByPadding() bool { return false }
