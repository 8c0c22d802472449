package command

import (
	"crabdb/codec"
)

// jsonGetOptions appends the request's paths to paths.
func (c *call) jsonGetOptions(paths [][]byte) (_ [][]byte, layout jsonLayout, err error) {
	for i := 2; i < c.count(); i++ {
		var option *[]byte
		switch {
		case c.says(i, "indent"):
			option = &layout.indent
		case c.says(i, "newline"):
			option = &layout.newline
		case c.says(i, "space"):
			option = &layout.space
		case c.says(i, "noescape"): // clients still send it, and it has no effect
			continue
		default:
			paths = append(paths, c.word(i))
			continue
		}
		i++
		if i == c.count() {
			return nil, layout, errArity(c.command)
		}
		*option = c.word(i)
	}
	if len(paths) == 0 {
		paths = append(paths, legacyRoot)
	}
	return paths, layout, nil
}

func jsonGet(c *call) error {
	if err := c.affordRequest(); err != nil {
		return err
	}
	var few [4][]byte
	paths, layout, err := c.jsonGetOptions(few[:0])
	if err != nil {
		return err
	}
	legacy := true // only if all the paths are
	for _, text := range paths {
		path, err := codec.ParsePath(text)
		if err != nil {
			return err
		}
		legacy = legacy && path.Legacy()
	}
	doc := c.tx.Get(c.word(1))
	if doc == nil {
		c.replyNull()
		return nil
	}

	var grown []byte
	if len(paths) == 1 {
		grown, err = appendSelection(c.scratch, doc, paths[0], legacy)
	} else {
		grown, err = c.appendSelections(c.scratch, doc, paths, legacy)
	}
	if err == nil && !layout.compact() {
		text := c.built(grown)
		grown, err = c.appendLaidOut(c.scratch, text, &layout)
	}
	if err == nil {
		c.replyBytes(c.built(grown))
	}
	return err
}

// appendSelection is appendMatches for a path yet to be parsed, where a missing match is an error.
func appendSelection(dst []byte, doc codec.Object, text []byte, legacy bool) ([]byte, error) {
	path, err := codec.ParsePath(text)
	if err != nil {
		return nil, err
	}
	dst, ok := appendMatches(dst, doc, &path, legacy)
	if !ok {
		return nil, errNoPath(text)
	}
	return dst, nil
}

// appendMatches appends a JSON array of all that path names. In the legacy form it
// appends the first match alone, and reports false if there is none.
func appendMatches(dst []byte, doc codec.Object, path *codec.Path, legacy bool) ([]byte, bool) {
	if legacy {
		found := firstMatch(path, doc)
		return codec.AppendJSON(dst, found), found != nil
	}
	dst = append(dst, '[')
	start := len(dst)
	for found := range path.Find(doc) {
		if len(dst) > start {
			dst = append(dst, ',')
		}
		dst = codec.AppendJSON(dst, found)
	}
	return append(dst, ']'), true
}

// appendSelections appends a JSON object with a field for each distinct path.
func (c *call) appendSelections(dst []byte, doc codec.Object, paths [][]byte, legacy bool) (_ []byte, err error) {
	var (
		effort searched
		name   codec.Object
	)
	start, seen, separator := len(dst), map[string]bool{}, byte('{')
	for _, text := range paths {
		if seen[string(text)] {
			continue
		}
		if err := effort.add(len(doc)); err != nil {
			return nil, err
		}
		if err := c.affordText(len(doc), len(dst)-start); err != nil {
			return nil, err
		}
		seen[string(text)] = true
		name = codec.AppendString(name[:0], text)
		dst = codec.AppendJSON(append(dst, separator), name)
		dst, separator = append(dst, ':'), ','
		if dst, err = appendSelection(dst, doc, text, legacy); err != nil {
			return nil, err
		}
	}
	return append(dst, '}'), nil
}

// affordText is afford while a text, which has size bytes so far, is built for the reply.
func (c *call) affordText(n, size int) error {
	if len(c.out)+size > c.limit {
		return errLongReply
	}
	return c.afford(n)
}

func jsonMGet(c *call) error {
	if err := c.affordRequest(); err != nil {
		return err
	}
	last := c.count() - 1
	path, err := codec.ParsePath(c.word(last))
	if err != nil {
		return err
	}
	var effort searched
	c.replyArray(last - 1)
	for i := 1; i < last && !c.overflowed(); i++ {
		doc := c.tx.Get(c.word(i))
		if err := effort.add(len(doc)); err != nil {
			return err
		}
		grown, ok := appendMatches(c.scratch, doc, &path, path.Legacy())
		if ok && doc != nil {
			c.replyBytes(grown[len(c.scratch):])
		} else {
			c.replyNull()
		}
		c.scratch = grown[:len(c.scratch)]
	}
	return nil
}
