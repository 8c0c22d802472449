// Package backup copies a running server's data into a new data directory.
//
// The copy grows in a directory beside its destination, and is renamed into place
// once it is complete and synced. So the destination is whole, or as it was before.
package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"crabdb/client"
	"crabdb/codec"
	"crabdb/storage"
)

// chunkPatience ends a backup whose server has gone silent. A chunk is a few megabytes.
const chunkPatience = 2 * time.Minute

// Take writes a backup to dir, which must be absent or empty, and returns the bytes
// that it received.
func Take(ctx context.Context, db *client.Conn, dir string, progress func(bytes int64)) (received int64, err error) {
	err = Publish(dir, func(draft string) error {
		if _, err := db.Call(ctx, "BACKUP", "START"); err != nil {
			return err
		}
		return storage.Restore(draft, func() ([]byte, error) {
			chunk, err := nextChunk(ctx, db)
			received += int64(len(chunk))
			progress(received)
			return chunk, err
		})
	})
	return received, err
}

// Publish has fill make a draft, which then becomes dir. That must be absent or empty.
// Like [storage.Restore], fill creates the draft and its missing parents, and syncs them.
func Publish(dir string, fill func(draft string) error) error {
	dir, err := destination(dir)
	if err != nil {
		return err
	}
	draft := fmt.Sprint(dir, ".incomplete-", rand.Uint64())
	defer os.RemoveAll(draft) // nothing is there after the rename
	if err := fill(draft); err != nil {
		return err
	}
	// Unlike os.Rename, the system call replaces an empty directory.
	if err := syscall.Rename(draft, dir); err != nil {
		return &os.LinkError{Op: "rename", Old: draft, New: dir, Err: err}
	}
	return syncDir(filepath.Dir(dir))
}

// nextChunk returns io.EOF only on the server's word, and never wraps it.
func nextChunk(ctx context.Context, db *client.Conn) ([]byte, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, chunkPatience, fmt.Errorf("the server sent no data for %v", chunkPatience))
	defer cancel()
	chunk, err := db.Call(ctx, "BACKUP", "NEXT")
	switch {
	case err == nil && chunk.Kind() == codec.Null:
		return nil, io.EOF
	case err == nil:
		return chunk.Bytes(), nil
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case errors.Is(err, client.ErrUnknownOutcome), errors.Is(err, client.ErrNotApplied):
		return nil, errors.New("the connection to the server was lost")
	default:
		return nil, err
	}
}

// destination returns the real path of dir, once a rename to it seems sure to work.
func destination(dir string) (string, error) {
	path, err := filepath.Abs(dir)
	if err != nil {
		return "", err
	}
	entries, err := os.ReadDir(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return path, nil
	case err != nil:
		return "", err
	case len(entries) > 0:
		return "", fmt.Errorf("%s is not empty; name a new directory", dir)
	}
	if path, err = filepath.EvalSymlinks(path); err != nil {
		return "", err
	}
	var target, parent, current syscall.Stat_t
	if err := errors.Join(syscall.Stat(path, &target), syscall.Stat(filepath.Dir(path), &parent)); err != nil {
		return "", err
	}
	isCurrent := syscall.Stat(".", &current) == nil && current.Dev == target.Dev && current.Ino == target.Ino
	if isCurrent || target.Dev != parent.Dev {
		return "", fmt.Errorf("%s is the current directory or a mount point; name a new directory inside it", dir)
	}
	return path, nil
}

func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
