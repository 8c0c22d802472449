package vfs

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// Preserve durably puts files into a new subdirectory, named prefix and a number, and
// returns its path. It makes hard links where it can, so nobody may write to the files again.
func (d Dir) Preserve(prefix string, names []string) (string, error) {
	var to Dir
	for n, err := 1, fs.ErrExist; err != nil; n++ {
		if !errors.Is(err, fs.ErrExist) {
			return "", err
		}
		to = Dir(d.Path(fmt.Sprint(prefix, n)))
		err = os.Mkdir(string(to), dirMode)
	}
	for _, name := range names {
		if os.Link(d.Path(name), to.Path(name)) == nil {
			continue
		}
		if err := copyFile(d.Path(name), to.Path(name)); err != nil {
			return "", errors.Join(err, os.RemoveAll(string(to)))
		}
	}
	return string(to), errors.Join(syncPath(string(to)), syncPath(string(d)))
}

func copyFile(from, to string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, fileMode)
	if err != nil {
		return err
	}
	_, err = io.Copy(target, source)
	return errors.Join(err, target.Sync(), target.Close())
}
