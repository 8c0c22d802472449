package codec

import (
	"encoding/binary"
	"slices"
)

// Edit appends the one object that takes the place of old, or nothing to remove it.
// Old is nil for a place that is empty but could be filled.
type Edit func(dst []byte, old Object) ([]byte, error)

// AppendEdited appends a copy of o in which edit has rewritten each place that the
// path names, in one pass. A place is empty if the last step names a field that its
// Map lacks, or if the path has no steps and o is nil; a new field goes last. Where a
// name on the path repeats in a Map, only the first field is kept.
//
// The result is fit to be stored: an edit that nests it too deeply gives [ErrTooDeep].
// If the whole of o is removed, nothing is appended. Dst must not overlap o.
func (p *Path) AppendEdited(dst []byte, o Object, edit Edit) ([]byte, error) {
	var (
		out = dst
		err error
	)
	switch {
	case p.len == 0:
		out, err = p.apply(dst, o, edit)
	case len(o) > 0:
		out, _, err = p.splice(dst, o, 0, 0, edit)
	}
	if err != nil {
		return dst, err
	}
	return out, nil
}

func (p *Path) apply(dst []byte, old Object, edit Edit) ([]byte, error) {
	start := len(dst)
	dst, err := edit(dst, old)
	if err == nil && len(dst) > start {
		_, err = parse(dst[start:], MaxNesting-p.len)
	}
	return dst, err
}

// splice appends the edited copy of the object at o[at], and returns where that ends in o.
func (p *Path) splice(dst []byte, o Object, at, taken int, edit Edit) (_ []byte, end int, err error) {
	if taken == p.len {
		end = skip(o, at)
		dst, err = p.apply(dst, o[at:end:end], edit)
		return dst, end, err
	}
	s, kind := p.step(taken), o[at:].Kind()
	if !s.enters(kind) {
		end = skip(o, at)
		return append(dst, o[at:end]...), end, nil
	}

	head, copied, picked := len(dst), at, false // o[at:copied] is dealt with
	n, end := header(o, at)
	count := n
	for i := range n {
		child, value := end, end
		var name []byte
		if kind == Map {
			name, value = fieldName(o, child)
		}
		if !s.picks(name, i, n) {
			end = skip(o, value)
			continue
		}
		dst = append(dst, o[copied:value]...)
		start := len(dst)
		if picked && s.kind == byName {
			end = skip(o, value) // a repeat of the name
		} else if dst, end, err = p.splice(dst, o, value, taken+1, edit); err != nil {
			return dst, 0, err
		}
		if len(dst) == start { // the child is removed, and its name goes with it
			dst, count = dst[:start-(value-child)], count-1
		}
		copied, picked = end, true
	}
	dst = append(dst, o[copied:end]...)

	if !picked && s.kind == byName && taken == p.len-1 {
		// The name goes in afterwards, so that a long one costs nothing where the edit declines.
		start := len(dst)
		if dst, err = p.apply(dst, nil, edit); err != nil {
			return dst, 0, err
		}
		if len(dst) > start {
			dst, count = insertName(dst, start, s.name), count+1
		}
	}
	return recount(dst, head, count), end, nil
}

// insertName puts a field's name in front of its value, which starts at dst[at].
func insertName(dst []byte, at int, name []byte) []byte {
	var length [2]byte
	binary.BigEndian.PutUint16(length[:], uint16(len(name)))
	return slices.Insert(slices.Insert(dst, at, name...), at, length[:]...)
}
