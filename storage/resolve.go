package storage

import (
	"bytes"

	"crabdb/codec"
)

// maxLinks bounds a transaction's work where links fan out: forty keys that each
// link twice to the next hold a trillion paths.
const maxLinks = 1_000_000

// Follow is [Tx.Get] for the target of a link. It counts against the
// transaction's limit, past which the transaction fails with [ErrTooManyLinks].
func (tx *Tx) Follow(target []byte) codec.Object { return tx.follow(tx.store.Key(target)) }

func (tx *Tx) follow(k Key) codec.Object {
	tx.links++
	if tx.links > maxLinks {
		tx.fail(ErrTooManyLinks)
	}
	return tx.get(k)
}

// AppendResolved appends value with its links replaced by what they point to, and
// so on, through at most depth links along any one path. A link to an absent key
// becomes Null. A link stays a link at the depth limit, or if it points back to a key
// on its own path; that path starts with within, the keys through which value was reached.
func (tx *Tx) AppendResolved(dst []byte, value codec.Object, depth uint8, within ...[]byte) ([]byte, error) {
	var few [8]Key
	r := resolver{tx: tx, path: few[:0], limit: len(dst) + tx.store.options.MaxValue}
	for _, name := range within {
		r.path = append(r.path, tx.store.Key(name))
	}
	resolved, err := r.append(dst, value, depth)
	if err != nil {
		return dst, err
	}
	return resolved, nil
}

type resolver struct {
	tx    *Tx
	path  []Key
	limit int // on the length of the output
}

func (r *resolver) append(dst []byte, value codec.Object, depth uint8) (_ []byte, err error) {
	switch {
	case value == nil:
		dst, err = codec.AppendNull(dst), r.tx.err
	case depth == 0:
		dst = append(dst, value...)
	default:
		dst, err = codec.AppendReplacingLinks(dst, value, func(dst []byte, link codec.Object) ([]byte, error) {
			return r.appendTarget(dst, link, depth-1)
		})
	}
	if err == nil && len(dst) > r.limit {
		err = ErrTooLarge
	}
	return dst, err
}

func (r *resolver) appendTarget(dst []byte, link codec.Object, depth uint8) ([]byte, error) {
	if len(dst) > r.limit {
		return dst, ErrTooLarge
	}
	k := r.tx.store.Key(link.Bytes())
	for i := range r.path {
		if r.path[i].place == k.place && bytes.Equal(r.path[i].name, k.name) {
			return append(dst, link...), nil
		}
	}
	r.path = append(r.path, k)
	dst, err := r.append(dst, r.tx.follow(k), depth)
	r.path = r.path[:len(r.path)-1]
	return dst, err
}
