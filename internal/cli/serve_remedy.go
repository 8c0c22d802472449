package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"

	"crabdb/storage"
)

// explainServe adds the remedy to an error that the system gave the server.
func explainServe(err error) error {
	_, ofFile := errors.AsType[*fs.PathError](err)
	switch {
	case errors.Is(err, storage.ErrLocked):
		return fmt.Errorf("%w (stop that process, or name another --data-dir)", err)
	case errors.Is(err, storage.ErrDiskFull):
		return fmt.Errorf("%w (make room, or name another --data-dir)", err)
	case ofFile && errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%w (give user %d access, or name another path)", err, os.Geteuid())
	case errors.Is(err, syscall.ENOTDIR):
		return fmt.Errorf("%w (a file is where a directory should be; name another path)", err)
	case errors.Is(err, syscall.EMFILE):
		return fmt.Errorf("%w (raise the limit with ulimit -n)", err)
	default:
		return err
	}
}
