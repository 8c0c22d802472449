package command

import (
	"crabdb/codec"
	"crabdb/storage"
)

// jsonValue reads word i as JSON text. Over CALL, an object that is not a string stands for itself.
func (c *call) jsonValue(i int) (codec.Object, error) {
	if o := codec.Object(c.words[i]); c.form == typedWords && o.Kind() != codec.Text && o.Kind() != codec.Bytes {
		return o, nil
	}
	grown, err := codec.AppendFromJSON(c.scratch, c.word(i))
	return c.built(grown), err
}

// rewrite edits each place that path names in doc, and counts those that edit accepts.
// If there are any, it stores the result under the request's key. Edit must leave
// c.scratch alone.
func (c *call) rewrite(doc codec.Object, path *codec.Path, edit documentEdit) (edited int, err error) {
	key := c.word(1)
	paid, limit := len(c.scratch), len(c.scratch)+c.server.Store.Options().MaxValue
	grown, err := path.AppendEdited(c.scratch, doc, func(dst []byte, old codec.Object) ([]byte, error) {
		start := len(dst)
		dst, accepted, err := edit(dst, old)
		switch {
		case err != nil:
			return nil, err
		case !accepted:
			dst = append(dst, old...)
		default:
			edited++
		}
		// A wildcard multiplies what a short request adds, so the size cannot wait for the end.
		if len(dst) > start && len(dst) > limit {
			return nil, storage.ErrTooLarge
		}
		unpaid := max(len(dst)-paid, 0)
		paid = len(dst)
		return dst, c.afford(unpaid)
	})
	if err != nil || edited == 0 {
		return 0, err
	}
	return edited, c.edit(key, c.built(grown))
}

// documentEdit is a [codec.Edit] that may decline a place. It then appends nothing,
// and the place stays as it is.
type documentEdit func(dst []byte, old codec.Object) (_ []byte, accepted bool, err error)

// placement says which places JSON.SET may write.
type placement struct{ filled, empty bool }

func jsonSet(c *call) error {
	allowed := placement{filled: true, empty: true}
	switch {
	case c.count() == 4:
	case c.count() == 5 && c.says(4, "nx"):
		allowed.filled = false
	case c.count() == 5 && c.says(4, "xx"):
		allowed.empty = false
	default:
		return errSyntax
	}
	path, err := c.documentPath()
	if err != nil {
		return err
	}
	value, err := c.jsonValue(3)
	if err != nil {
		return err
	}
	if path.Len() == 0 {
		return c.setDocument(value, allowed)
	}
	return c.place(&path, allowed, func(dst []byte, _ codec.Object) ([]byte, error) { return append(dst, value...), nil })
}

// setDocument stores a whole document without reading the old one. The key keeps its
// deadline, as in RedisJSON, unless the server gives one to every value that is replaced.
func (c *call) setDocument(doc codec.Object, allowed placement) error {
	key := c.word(1)
	if _, present := c.tx.Stat(key); present && !allowed.filled || !present && !allowed.empty {
		c.replyNull()
		return nil
	}
	c.replyOK()
	if c.defaultTTL > 0 {
		return c.replace(key, doc)
	}
	return c.edit(key, doc)
}

func jsonMerge(c *call) error {
	path, err := c.documentPath()
	if err != nil {
		return err
	}
	patch, err := c.jsonValue(3)
	if err != nil {
		return err
	}
	merge, err := codec.Merge(patch)
	if err != nil {
		return err
	}
	return c.place(&path, placement{filled: true, empty: true}, merge)
}

// place writes to the allowed places that path names, and replies OK, or nil if there
// are none. As in RedisJSON, a path with a wildcard adds no field.
func (c *call) place(path *codec.Path, allowed placement, write codec.Edit) error {
	doc := c.tx.Get(c.word(1))
	if doc == nil && path.Len() > 0 && allowed.empty {
		return errorf("new objects must be created at the root")
	}
	var matched bool
	placed, err := c.rewrite(doc, path, func(dst []byte, old codec.Object) ([]byte, bool, error) {
		matched = matched || old != nil
		if old != nil && !allowed.filled || old == nil && (!allowed.empty || path.Wild()) {
			return dst, false, nil
		}
		dst, err := write(dst, old)
		return dst, true, err
	})
	switch {
	case err != nil:
		return err
	case placed > 0:
		c.replyOK()
	case allowed.empty && path.Wild():
		return errorf("a path with a wildcard can replace values, but not add them")
	case allowed.empty && path.EndsInIndex() && !matched:
		return errorf("array index out of range")
	default:
		c.replyNull()
	}
	return nil
}

func jsonDel(c *call) error {
	path, err := c.documentPath()
	if err != nil {
		return err
	}
	if path.Len() == 0 {
		c.replyFlag(c.tx.Delete(c.word(1)))
		return nil
	}
	removed, err := c.rewrite(c.tx.Get(c.word(1)), &path, func(dst []byte, old codec.Object) ([]byte, bool, error) {
		return dst, old != nil, nil
	})
	c.replyInt(int64(removed))
	return err
}
