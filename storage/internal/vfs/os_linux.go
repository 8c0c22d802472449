package vfs

import (
	"errors"
	"io/fs"

	"golang.org/x/sys/unix"
)

func (f osFile) Sync() error {
	return f.control("fdatasync", func(fd int) error {
		err := unix.Fdatasync(fd)
		if err != nil {
			// Linux marks the pages that it could not write as clean. Left in the cache, they
			// would let the next process read, sync and vouch for data that no disk holds.
			_ = unix.Fadvise(fd, 0, 0, unix.FADV_DONTNEED) // nothing more can be done if this fails too
		}
		return err
	})
}

func (f osFile) Reserve(offset, n int64) error {
	return f.control("fallocate", func(fd int) error {
		// With the size kept, fallocate does not check the process's limit on it.
		var limit unix.Rlimit
		if unix.Getrlimit(unix.RLIMIT_FSIZE, &limit) == nil && uint64(offset+n) > limit.Cur {
			return unix.EFBIG
		}
		err := unix.Fallocate(fd, unix.FALLOC_FL_KEEP_SIZE, offset, n)
		if !errors.Is(err, unix.EOPNOTSUPP) {
			return err
		}
		// This file system cannot promise the space. That it is free now must do.
		var disk unix.Statfs_t
		if unix.Fstatfs(fd, &disk) == nil && disk.Bavail*uint64(disk.Bsize) < uint64(n) {
			return unix.ENOSPC
		}
		return nil
	})
}

func (f osFile) GainsByPadding() bool {
	var disk unix.Statfs_t
	err := f.control("fstatfs", func(fd int) error { return unix.Fstatfs(fd, &disk) })
	return err == nil && disk.Type == unix.EXT4_SUPER_MAGIC
}

// control makes a system call on the descriptor, which cannot be closed meanwhile.
func (f osFile) control(op string, call func(fd int) error) error {
	raw, err := f.SyscallConn()
	if err != nil {
		return err
	}
	if closed := raw.Control(func(fd uintptr) {
		for err = call(int(fd)); errors.Is(err, unix.EINTR); {
			err = call(int(fd))
		}
	}); closed != nil {
		err = closed
	}
	if err != nil {
		return &fs.PathError{Op: op, Path: f.Name(), Err: err}
	}
	return nil
}
