package command

import (
	"crabdb/codec"
	"crabdb/storage"
)

// These commands see a value as the bytes that RESP's GET gives.
func init() {
	register(groupValues,
		&command{name: "strlen", arity: 2, flags: reads, keys: oneKey, run: stringLength,
			syntax: "key", summary: "Returns a string's length in bytes."},
		&command{name: "getrange", arity: 4, flags: reads, keys: oneKey, run: getRange,
			syntax: "key first last", summary: "Returns a string's bytes from first to last. A negative offset counts from the end."},
		&command{name: "append", arity: 3, flags: writes, keys: oneKey, run: appendToString,
			syntax: "key string", summary: "Adds to the end of a string, and returns its new length."},
		&command{name: "setrange", arity: 4, flags: writes, keys: oneKey, run: setRange,
			syntax: "key offset string", summary: "Overwrites part of a string, filling any gap with zero bytes, and returns its new length."},
	)
}

func stringLength(c *call) error {
	text, err := c.text(c.tx.Get(c.word(1)))
	c.replyInt(int64(len(text)))
	return err
}

func getRange(c *call) error {
	first, err := c.integer(2)
	if err != nil {
		return err
	}
	last, err := c.integer(3)
	if err != nil {
		return err
	}
	text, err := c.text(c.tx.Get(c.word(1)))
	c.replyBytes(byteRange(text, first, last))
	return err
}

// byteRange clamps as Redis does, where a last that lies before the start still takes the first byte.
func byteRange(text []byte, first, last int64) []byte {
	if first < 0 && first > last {
		return nil
	}
	length := int64(len(text))
	if first < 0 {
		first = max(first+length, 0)
	}
	if last < 0 {
		last = max(last+length, 0)
	}
	last = min(last, length-1)
	if first > last {
		return nil
	}
	return text[first : last+1]
}

func appendToString(c *call) error {
	text, err := c.text(c.tx.Get(c.word(1)))
	if err != nil {
		return err
	}
	return c.overwrite(text, int64(len(text)), c.word(2))
}

func setRange(c *call) error {
	offset, err := c.integer(2)
	if err != nil {
		return err
	}
	if offset < 0 {
		return errorf("offset is out of range")
	}
	text, err := c.text(c.tx.Get(c.word(1)))
	if err != nil || len(c.word(3)) == 0 {
		c.replyInt(int64(len(text)))
		return err
	}
	return c.overwrite(text, offset, c.word(3))
}

// overwrite stores text with patch laid over it from offset on, and replies with the length.
func (c *call) overwrite(text []byte, offset int64, patch []byte) error {
	if offset > int64(c.server.MaxRequest-len(patch)) {
		return storage.ErrTooLarge
	}
	length := max(len(text), int(offset)+len(patch))
	if err := c.afford(length); err != nil {
		return err
	}
	changed := c.built(append(c.scratch, make([]byte, length)...))
	copy(changed, text)
	copy(changed[offset:], patch)
	c.replyInt(int64(length))
	return c.edit(c.word(1), c.built(codec.AppendString(c.scratch, changed)))
}
