package aof

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"

	"crabdb/storage/internal/format"
	"crabdb/storage/internal/vfs"
)

// reserveStep is how much disk space a log file takes at a time.
const reserveStep = 4 << 20

// CorruptionError reports damage to data that was once safely on disk.
type CorruptionError struct {
	Path   string
	Offset int64
	Cause  string
}

func (e *CorruptionError) Error() string {
	return fmt.Sprintf("%s is damaged at offset %d: %s; restore a backup, or run `crabdb check %[4]s` and then `crabdb repair %[4]s`",
		e.Path, e.Offset, e.Cause, filepath.Dir(e.Path))
}

// inFile names the file in an error from the format package.
func inFile(path string, err error) error {
	if damage, ok := errors.AsType[*format.Damage](err); ok {
		return &CorruptionError{path, damage.Offset, damage.Cause}
	}
	if _, ok := errors.AsType[format.NewerVersion](err); ok {
		return fmt.Errorf("%s: %w", path, err)
	}
	return err
}

// noRoom marks an error that more disk space would cure.
func noRoom(err error) error {
	if vfs.IsFull(err) {
		return fmt.Errorf("%w: %w", ErrDiskFull, err)
	}
	return err
}

// file is an open log or snapshot file.
type file struct {
	vfs.File
	id         format.Identity
	name, path string
	size       int64
	raw        int64 // the size of its blocks, uncompressed
	reserved   int64 // disk space is set aside up to here
	padded     int64 // padding is written up to here
	content    int64 // its size when it was opened, without any padding
	dirty      bool  // written since its last sync began
}

// createFile makes a file that holds just its header, not yet synced.
func createFile(dir vfs.FS, name string, id format.Identity) (*file, error) {
	f, err := dir.Create(name)
	if err != nil {
		return nil, noRoom(err)
	}
	if _, err := f.WriteAt(id.FileHeader(), 0); err != nil {
		return nil, errors.Join(noRoom(err), f.Close(), dir.Remove(name))
	}
	return &file{File: f, id: id, name: name, path: dir.Path(name), size: format.FileHeaderSize, reserved: format.FileHeaderSize}, nil
}

func openSized(open func(string) (vfs.File, error), name string) (vfs.File, int64, error) {
	f, err := open(name)
	if err != nil {
		return nil, 0, err
	}
	size, err := f.Size()
	if err != nil {
		return nil, 0, errors.Join(err, f.Close())
	}
	return f, size, nil
}

// openFile opens, with open, a file that the manifest lists, and checks that it is
// that file. If it can be opened it is returned, even beside an error.
func openFile(dir vfs.FS, open func(string) (vfs.File, error), name string, id format.Identity) (_ *file, err error) {
	f := &file{id: id, name: name, path: dir.Path(name)}
	if f.File, f.size, err = openSized(open, name); errors.Is(err, fs.ErrNotExist) {
		return nil, &CorruptionError{f.path, 0, "the file is missing"}
	} else if err != nil {
		return nil, err
	}
	f.content = f.size
	if name == format.LogName(id.ID) {
		if f.content, err = format.FindPadding(f, f.size); err != nil {
			return f, err
		}
	}
	found, err := format.ReadIdentity(f, f.size)
	if err == nil && found != id {
		err = &format.Damage{Cause: "the file was renamed, or belongs to another directory"}
	}
	return f, inFile(f.path, err)
}

// checkSize compares a snapshot file with what the manifest says of it.
func (f *file) checkSize(want int64) error {
	if f.size == want {
		return nil
	}
	return &CorruptionError{f.path, min(f.size, want), fmt.Sprintf("the file has %d bytes, and should have %d", f.size, want)}
}

// append seals a block, as [format.Sealer.Seal] takes it, and writes it at the end of the file.
func (f *file) append(sealer *format.Sealer, h format.BlockHeader, block []byte) (format.Block, error) {
	offset := f.size
	block, h = sealer.Seal(f.id, offset, h, block)
	if _, err := f.WriteAt(block, offset); err != nil {
		return format.Block{}, err
	}
	f.size += h.Size()
	f.raw += format.BlockHeaderSize + int64(h.Raw)
	return format.Block{BlockHeader: h, Offset: offset}, nil
}

// reserve makes sure that n more bytes can be written.
func (f *file) reserve(n int) error {
	short := f.size + int64(n) - f.reserved
	if short <= 0 {
		return nil
	}
	step := short + reserveStep
	err := f.Reserve(f.reserved, step)
	if vfs.IsFull(err) {
		step = short
		err = f.Reserve(f.reserved, step)
	}
	if err == nil {
		f.reserved += step
	}
	return noRoom(err)
}

// unreserve gives back the disk space beyond the ends of files.
func unreserve(files []*file) (err error) {
	for _, f := range files {
		if f.reserved != f.size {
			f.reserved, err = f.size, errors.Join(err, f.Truncate(f.size))
		}
	}
	return err
}

// eachBlock visits the blocks of a file that must be intact.
func (f *file) eachBlock(visit func(format.Block) error) error {
	for r := format.NewReader(f, f.id, f.size); ; {
		b, err := r.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = visit(b)
		}
		if err != nil {
			return f.inBlock(b.Offset, err)
		}
	}
}

// inBlock names the file and the block in an error about that block's contents.
func (f *file) inBlock(offset int64, err error) error {
	if errors.Is(err, format.ErrRecord) {
		return &CorruptionError{f.path, offset, err.Error()}
	}
	return inFile(f.path, err)
}

func closeFiles(files []*file) (err error) {
	for _, f := range files {
		err = errors.Join(err, f.Close())
	}
	return err
}

// removeFiles closes and deletes files that no manifest lists.
func removeFiles(dir vfs.FS, files []*file) error {
	err := closeFiles(files)
	for _, f := range files {
		err = errors.Join(err, dir.Remove(f.name))
	}
	return err
}
