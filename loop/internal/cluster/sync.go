package cluster

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

func syncPath(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

// parentsToSync returns the directories whose names lead to path and may be new once it
// is made: its parent, and those above up to the first that exists.
func parentsToSync(path string) (parents []string) {
	for dir := filepath.Clean(path); dir != filepath.Dir(dir); {
		dir = filepath.Dir(dir)
		parents = append(parents, dir)
		if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
			break
		}
	}
	return parents
}

// syncParents passes over one that cannot be read: it is not ours, and so not new.
func syncParents(parents []string) error {
	for _, dir := range parents {
		if err := syncPath(dir); err != nil && !errors.Is(err, fs.ErrPermission) {
			return err
		}
	}
	return nil
}
