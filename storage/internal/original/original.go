// Package original reads the data directory of the original CrabDB. Its files are
// named 0, 1, 2 and so on, and each key lives in one of them. A file is records,
// without checksums:
//
//	u64 length | 00 | u16 length | key | object    set
//	u64 length | 01 | u16 length | key             delete
package original

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"crabdb/codec"
	"crabdb/storage/internal/format"
	"crabdb/storage/internal/vfs"
)

const (
	lengthSize = 8
	keyStart   = 3 // after the operation and the key's length
	maxRecord  = keyStart + codec.MaxKey + format.MaxValue

	opSet, opDelete = 0, 1
)

// Files returns the names of the original's files in a directory, in order.
func Files(dir vfs.FS) ([]string, error) {
	names, err := dir.List()
	names = slices.DeleteFunc(names, func(name string) bool {
		n, err := strconv.ParseUint(name, 10, 16)
		return err != nil || strconv.FormatUint(n, 10) != name
	})
	slices.SortFunc(names, func(a, b string) int { return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b)) })
	return names, err
}

// Read visits the records of one file, each valid until the next. It returns where
// they end and the file's size, which differ if the last record was cut short.
func Read(dir vfs.FS, name string, visit func(*format.Record) error) (end, size int64, err error) {
	f, err := dir.OpenRead(name)
	if err != nil {
		return 0, 0, err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	if size, err = f.Size(); err != nil {
		return 0, 0, err
	}
	r := reader{in: bufio.NewReaderSize(io.NewSectionReader(f, 0, size), 256<<10), path: dir.Path(name), size: size}
	for record := new(format.Record); err == nil; {
		if err = r.next(record); err == nil {
			err = visit(record)
		} else if errors.Is(err, errEnd) {
			return r.offset, size, nil
		}
	}
	return 0, 0, err
}

var errEnd = errors.New("no whole record is left")

type reader struct {
	in           *bufio.Reader
	path         string
	offset, size int64
	body         []byte
}

func (r *reader) next(record *format.Record) error {
	left := r.size - r.offset - lengthSize
	if left < 0 {
		return errEnd
	}
	if err := r.fill(lengthSize); err != nil {
		return err
	}
	length := binary.BigEndian.Uint64(r.body)
	switch {
	case length == 0:
		return r.onlyZerosLeft()
	case length > maxRecord:
		return r.damage(fmt.Errorf("a record claims to have %d bytes", length))
	case int64(length) > left:
		return errEnd
	}
	if err := r.fill(int(length)); err != nil {
		return err
	}
	if err := parse(r.body, record); err != nil {
		return r.damage(err)
	}
	r.offset += lengthSize + int64(length)
	return nil
}

func (r *reader) fill(n int) error {
	r.body = slices.Grow(r.body[:0], n)[:n]
	_, err := io.ReadFull(r.in, r.body)
	return err
}

// onlyZerosLeft accepts the end of a file whose size reached the disk before its data did.
func (r *reader) onlyZerosLeft() error {
	for {
		switch b, err := r.in.ReadByte(); {
		case errors.Is(err, io.EOF):
			return errEnd
		case err != nil:
			return err
		case b != 0:
			return r.damage(errors.New("a record is empty"))
		}
	}
}

func (r *reader) damage(cause error) error {
	return fmt.Errorf("%s is named like a file of the original CrabDB, but at offset %d %w; move it away, or cut it there to keep what comes before",
		r.path, r.offset, cause)
}

func parse(body []byte, record *format.Record) error {
	if len(body) < keyStart || len(body) < keyStart+int(binary.BigEndian.Uint16(body[1:])) {
		return errors.New("a key runs past the end of its record")
	}
	keyEnd := keyStart + int(binary.BigEndian.Uint16(body[1:]))
	key, value := body[keyStart:keyEnd], body[keyEnd:]
	switch op := body[0]; {
	case op == opDelete && len(value) == 0:
		*record = format.Record{Op: format.Delete, Key: key}
	case op == opDelete:
		return fmt.Errorf("the deletion of key %.64q has a value", key)
	case op != opSet:
		return fmt.Errorf("a record has the unknown operation %d", op)
	case len(value) > format.MaxValue:
		return fmt.Errorf("the value of key %.64q is larger than %d MiB", key, format.MaxValue>>20)
	default:
		if _, err := codec.Parse(value); err != nil {
			return fmt.Errorf("the value of key %.64q is not valid: %w", key, err)
		}
		*record = format.Record{Op: format.Set, Key: key, Value: value}
	}
	return nil
}
