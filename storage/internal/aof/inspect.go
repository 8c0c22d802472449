package aof

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"crabdb/codec"
	"crabdb/storage/internal/format"
	"crabdb/storage/internal/vfs"
)

// inspected is all that can be read of one file.
type inspected struct {
	file    *file // nil if it is missing
	path    string
	blocks  []intactBlock
	faults  []Fault
	vouched uint64 // the highest Synced in any intact header
	// refused says that recovery stops at this file, whether or not the damage is vouched for.
	refused bool
}

type intactBlock struct {
	extent
	number  uint64
	records uint32
}

// inspect reads a whole file, going on past damage. Its error is one of I/O, or a newer format.
func inspect(dir vfs.FS, name string, id format.Identity) (*inspected, error) {
	f, err := openFile(dir, dir.OpenRead, name, id)
	in := &inspected{file: f, path: dir.Path(name), refused: err != nil}
	if err := in.note(err); err != nil || f == nil {
		return in, err
	}
	for r := format.NewReader(f, f.id, f.size); ; {
		b, err := f.next(r)
		if errors.Is(err, io.EOF) {
			return in, nil
		}
		in.vouched = max(in.vouched, b.Synced)
		if err == nil {
			err = in.accept(b)
		}
		if err := in.note(f.inBlock(b.Offset, err)); err != nil {
			return in, err
		}
	}
}

// note records damage as a fault, and returns any other error.
func (in *inspected) note(err error) error {
	damage, ok := errors.AsType[*CorruptionError](err)
	if !ok {
		return err
	}
	in.faults = append(in.faults, Fault{Path: damage.Path, Offset: damage.Offset, Cause: damage.Cause})
	return nil
}

// accept adds a block that has passed its checksums, if it also makes sense.
func (in *inspected) accept(b format.Block) error {
	records, err := countRecords(b.Records)
	if n := len(in.blocks); err == nil && n > 0 && b.Number <= in.blocks[n-1].number {
		err = errors.New("a block is out of order")
	}
	if err != nil {
		in.refused = true
		return &format.Damage{Offset: b.Offset, Cause: err.Error()}
	}
	in.blocks = append(in.blocks, intactBlock{extentOf(in.file, b), b.Number, records})
	return nil
}

func countRecords(records []byte) (count uint32, err error) {
	var r format.Record
	for at := 0; at < len(records); count++ {
		if _, at, err = r.Parse(records, at); err != nil {
			return 0, err
		}
		if r.Op != format.Set {
			continue
		}
		if _, err := codec.Parse(r.Value); err != nil {
			return 0, fmt.Errorf("the value of key %.64q is not an object: %w", r.Key, err)
		}
	}
	return count, nil
}

// endBefore returns where the file's intact blocks below number end.
func (in *inspected) endBefore(number uint64) int64 {
	i, _ := slices.BinarySearchFunc(in.blocks, number, func(b intactBlock, n uint64) int { return cmp.Compare(b.number, n) })
	if i == 0 {
		return format.FileHeaderSize
	}
	return in.blocks[i-1].offset + int64(in.blocks[i-1].size)
}

// explains reports whether one of the file's faults accounts for a missing group.
func (in *inspected) explains(missing uint64) bool {
	end := in.endBefore(missing)
	return in.file == nil || in.file.size < end || slices.ContainsFunc(in.faults, func(f Fault) bool { return f.Offset == end })
}
