package codec

import "bytes"

// Merge returns the Edit that applies patch as RFC 7396 does. A patch that is a Map
// merges into its target field by field, where a Null removes the field; any other
// patch replaces the target. A name that repeats in the patch counts with its last
// value, and one that repeats in the target is left once if the patch names it.
//
// The patch is indexed here, once, so that each use costs only what it reads of the
// target and what it appends. The Edit is for one goroutine at a time.
func Merge(patch Object) (Edit, error) {
	var root change
	room := maxPatchFields
	root.index(patch, 0, &room)
	if room < 0 {
		return nil, errHugePatch
	}
	return func(dst []byte, old Object) ([]byte, error) {
		if len(old) == 0 {
			return root.create(dst), nil
		}
		dst, _ = root.merge(dst, old, 0)
		return dst, nil
	}, nil
}

// maxPatchFields bounds the index, which is many times larger than the patch.
const maxPatchFields = 1_000_000

var errHugePatch = malformed("a merge patch has more than 1,000,000 fields")

// change is a patch, or one field of one.
type change struct {
	name   []byte
	value  Object // nil for a Map, which has the fields below instead
	fields []change
	byName map[string]*change // only where there are many
	kept   []*change          // those that are not Null, in order
	round  int                // numbers the merges of this Map
	met    int                // the parent's last round whose target had this field
}

func (c *change) removes() bool { return c.value != nil && c.value.Kind() == Null }

// field returns the last field with this name, or nil.
func (c *change) field(name []byte) *change {
	if c.byName != nil {
		return c.byName[string(name)]
	}
	for i := len(c.fields) - 1; i >= 0; i-- {
		if bytes.Equal(c.fields[i].name, name) {
			return &c.fields[i]
		}
	}
	return nil
}

// index reads the object at patch[at]. It takes each field off room, and stops indexing below 0.
func (c *change) index(patch Object, at int, room *int) (end int) {
	if patch[at:].Kind() != Map {
		end = skip(patch, at)
		c.value = patch[at:end]
		return end
	}
	n, end := header(patch, at)
	*room -= n
	if *room < 0 {
		return skip(patch, at)
	}
	const few = 8
	c.fields = make([]change, n)
	if n > few {
		c.byName = make(map[string]*change, n)
	}
	for i := range c.fields {
		f := &c.fields[i]
		f.name, end = fieldName(patch, end)
		end = f.index(patch, end, room)
		if n > few {
			c.byName[string(f.name)] = f
		}
	}
	for i := range c.fields {
		if f := &c.fields[i]; !f.removes() && c.field(f.name) == f {
			c.kept = append(c.kept, f)
		}
	}
	return end
}

// create appends what the change makes where there is no Map to merge into.
func (c *change) create(dst []byte) []byte {
	if c.value != nil {
		return append(dst, c.value...)
	}
	dst = AppendMap(dst, len(c.kept))
	for _, f := range c.kept {
		dst = f.create(appendKey(dst, f.name))
	}
	return dst
}

// merge appends the changed copy of the object at o[at], and returns where that ends in o.
func (c *change) merge(dst []byte, o Object, at int) (_ []byte, end int) {
	if c.value != nil || o[at:].Kind() != Map {
		return c.create(dst), skip(o, at)
	}
	c.round++ // which unmarks all the fields, without a pass over them
	head := len(dst)
	n, end := header(o, at)
	count := n
	dst = append(dst, o[at:end]...)
	for range n {
		field := end
		name, value := fieldName(o, field)
		switch f := c.field(name); {
		case f == nil:
			end = skip(o, value)
			dst = append(dst, o[field:end]...)
		case f.removes() || f.met == c.round:
			end, count = skip(o, value), count-1
		default:
			f.met = c.round
			dst, end = f.merge(append(dst, o[field:value]...), o, value)
		}
	}
	for _, f := range c.kept {
		if f.met != c.round {
			dst, count = f.create(appendKey(dst, f.name)), count+1
		}
	}
	return recount(dst, head, count), end
}
