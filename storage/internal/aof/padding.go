package aof

import (
	"errors"
	"io"

	"crabdb/storage/internal/format"
)

// A sync after an append must also write the file's new size and extents, which for a
// small group takes longer than its data. So a log that syncs every group writes padding
// ahead, and the groups that follow write over it.

// paddedGroup is the largest group that gains more by that than it costs to write twice.
const paddedGroup = format.MaxPadding / 8

// pad writes more padding if the blocks have used it up. It stays within the space
// that is reserved, and in proportion to the file, so that a small one stays small.
func (f *file) pad() error {
	n := min(format.MaxPadding, f.size/2, f.reserved-f.size)
	if f.size < f.padded || n <= 0 {
		return nil
	}
	f.padded = f.size + n
	if !f.GainsByPadding() {
		return nil
	}
	_, err := f.WriteAt(format.Padding(n), f.size)
	return err
}

// next is [format.Reader.Next], for which padding is the end of the file and no damage.
func (f *file) next(r *format.Reader) (format.Block, error) {
	b, err := r.Next()
	if damage, ok := errors.AsType[*format.Damage](err); ok && damage.Offset >= f.content {
		return format.Block{}, io.EOF
	}
	return b, err
}
