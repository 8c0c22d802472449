package command

import (
	"bytes"
	"slices"

	"crabdb/codec"
	"crabdb/storage"
)

func init() {
	register(groupLinks,
		&command{name: "link", arity: 3, flags: writes, keys: oneKey, run: link,
			syntax: "key target", summary: "Stores a Link to another key, which need not exist."},
		&command{name: "resolve", arity: -2, flags: reads, keys: oneKey, run: resolve,
			syntax:  "key [DEPTH n] [PATH path]",
			summary: "Walks a path through links, and returns what it finds with n levels of links replaced by their targets."},
	)
}

func link(c *call) error {
	if err := c.affordRequest(); err != nil {
		return err
	}
	key, target := c.word(1), c.word(2)
	grown, err := codec.AppendLink(c.scratch, target)
	if err != nil {
		return err
	}
	c.replyOK()
	return c.replace(key, c.built(grown))
}

// resolution is one run of RESOLVE.
type resolution struct {
	path   codec.Path
	depth  uint8
	effort searched
	found  int // how many objects it has appended to the call's scratch
	limit  int // on the length of the scratch
}

func (r *resolution) parseOptions(c *call) (err error) {
	for i := 2; i < c.count() && err == nil; i += 2 {
		switch more := i+1 < c.count(); {
		case more && c.says(i, "path"):
			r.path, err = codec.ParsePath(c.word(i + 1))
		case more && c.says(i, "depth"):
			depth, err := c.integer(i + 1)
			if err != nil || depth < 0 || depth > codec.MaxDepth {
				return errorf("DEPTH is an integer from 0 to %d", codec.MaxDepth)
			}
			r.depth = uint8(depth)
		default:
			return errSyntax
		}
	}
	return err
}

func resolve(c *call) error {
	if err := c.affordRequest(); err != nil {
		return err
	}
	r := resolution{depth: 1}
	if err := r.parseOptions(c); err != nil {
		return err
	}
	key := c.word(1)
	value := c.tx.Get(key)
	if value == nil {
		c.replyJSON(nil)
		return nil
	}
	start := len(c.scratch)
	r.limit = start + c.server.Store.Options().MaxValue
	var few [8][]byte
	if err := r.enter(c, value, 0, append(few[:0], key)); err != nil {
		return err
	}
	if r.path.Wild() {
		c.scratch = insertHeader(c.scratch, start, codec.List, r.found)
	} else if r.found == 0 {
		c.scratch = codec.AppendNull(c.scratch)
	}
	c.replyJSON(c.scratch[start:])
	return nil
}

// enter takes the path on from step number from, in the value of the last key of
// trail, which lists the keys passed on the way.
func (r *resolution) enter(c *call, value codec.Object, from int, trail [][]byte) (err error) {
	if err := r.effort.add(len(value)); err != nil {
		return err
	}
	r.path.Walk(value, from, func(found codec.Object, taken int) bool {
		if taken == r.path.Len() {
			err = r.collect(c, found, trail)
		} else {
			err = r.pass(c, found, taken, trail)
		}
		return err == nil
	})
	return err
}

// pass goes through a link, and through any whole values after it that are links too.
// A path may come back to a key, since its steps run out; a ring of bare links takes
// no step, and leads nowhere.
func (r *resolution) pass(c *call, value codec.Object, taken int, trail [][]byte) error {
	for before := len(trail); value.Kind() == codec.Link; {
		target := value.Bytes()
		if err := r.effort.spend(c, len(target)*(len(trail)-before)); err != nil {
			return err
		}
		if slices.ContainsFunc(trail[before:], func(key []byte) bool { return bytes.Equal(key, target) }) {
			return nil
		}
		if len(trail) > codec.MaxDepth {
			return errorf("the path passes through more than %d links, one after another", codec.MaxDepth)
		}
		value, trail = c.tx.Follow(target), append(trail, target)
	}
	if value == nil {
		return c.afford(0) // the target is absent, unless the transaction has failed
	}
	return r.enter(c, value, taken, trail)
}

// collect adds one object that the path names to the result.
func (r *resolution) collect(c *call, found codec.Object, trail [][]byte) (err error) {
	r.found++
	if kind := found.Kind(); r.depth > 0 && (kind == codec.Link || kind == codec.List || kind == codec.Map) {
		var hashed int // resolving starts from the trail afresh each time
		for _, key := range trail {
			hashed += len(key) + 16
		}
		if err = r.effort.spend(c, hashed); err == nil {
			c.scratch, err = c.tx.AppendResolved(c.scratch, found, r.depth, trail...)
		}
	} else {
		c.scratch = append(c.scratch, found...)
	}
	if err == nil && len(c.scratch) > r.limit {
		return storage.ErrTooLarge
	}
	return err
}
