package command

import (
	"bytes"

	"crabdb/codec"
)

func init() {
	register(groupKeys,
		&command{name: "del", arity: -2, flags: writes, keys: allKeys, run: deleteKeys,
			syntax: "key [key ...]", summary: "Removes keys, and counts those that existed."},
		&command{name: "unlink", arity: -2, flags: writes, keys: allKeys, run: deleteKeys,
			syntax: "key [key ...]", summary: "The same as DEL. It has nothing to do with links."},
		&command{name: "exists", arity: -2, flags: reads, keys: allKeys, run: countExisting,
			syntax: "key [key ...]", summary: "Counts the keys that hold a value, Null included."},
		&command{name: "type", arity: 2, flags: reads, keys: oneKey, run: keyType,
			syntax: "key", summary: "Returns hash for a Map, list, link, string for any other value, or none."},
		&command{name: "rename", arity: 3, flags: writes, keys: twoKeys, run: rename,
			syntax: "key newkey", summary: "Moves a value and its expiry to another key. Links to the old key do not follow."},
		&command{name: "renamenx", arity: 3, flags: writes, keys: twoKeys, run: renameIfAbsent,
			syntax: "key newkey", summary: "Renames a key unless the new one exists, and returns 1 if it did."},
		&command{name: "copy", arity: -3, flags: writes, keys: twoKeys, run: copyKey,
			syntax: "source destination [DB 0] [REPLACE]", summary: "Copies a value and its expiry, and returns 1 if it did."},
		&command{name: "dbsize", arity: 1, flags: reads, run: countKeys,
			summary: "Returns the number of keys, with those that have expired but are not yet swept."},
		&command{name: "flushall", arity: -1, flags: writes | slow, run: flush,
			syntax: "[ASYNC | SYNC]", summary: "Removes every key, at once in either mode."},
		&command{name: "flushdb", arity: -1, flags: writes | slow, run: flush,
			syntax: "[ASYNC | SYNC]", summary: "The same as FLUSHALL."},
	)
}

func (c *call) has(key []byte) bool {
	_, present := c.tx.Stat(key)
	return present
}

func deleteKeys(c *call) error    { return c.countWhere(c.tx.Delete) }
func countExisting(c *call) error { return c.countWhere(c.has) }

// countWhere replies with the number of arguments for which fn reports true.
func (c *call) countWhere(fn func(key []byte) bool) error {
	var n int64
	for i := 1; i < c.count() && c.viable(); i++ {
		if fn(c.word(i)) {
			n++
		}
	}
	c.replyInt(n)
	return nil
}

func keyType(c *call) error {
	if info, present := c.tx.Stat(c.word(1)); present {
		c.replyStatus(redisType(info.Kind))
	} else {
		c.replyStatus("none")
	}
	return nil
}

func redisType(kind codec.Kind) string {
	switch kind {
	case codec.Map:
		return "hash"
	case codec.List:
		return "list"
	case codec.Link:
		return "link"
	default:
		return "string"
	}
}

// duplicate gives the key to the value and the deadline of from, which exists.
func (c *call) duplicate(from, to []byte) error {
	info, _ := c.tx.Stat(from)
	return c.tx.Set(to, c.tx.Get(from), info.Deadline)
}

func (c *call) move(from, to []byte, replacing bool) (moved bool, err error) {
	switch {
	case !c.has(from):
		return false, errorf("no such key")
	case bytes.Equal(from, to), !replacing && c.has(to):
		return false, nil
	}
	err = c.duplicate(from, to)
	return c.tx.Delete(from), err
}

func rename(c *call) error {
	_, err := c.move(c.word(1), c.word(2), true)
	c.replyOK()
	return err
}

func renameIfAbsent(c *call) error {
	moved, err := c.move(c.word(1), c.word(2), false)
	c.replyFlag(moved)
	return err
}

func copyKey(c *call) error {
	var replacing bool
	for i := 3; i < c.count(); i++ {
		switch {
		case c.says(i, "replace"):
			replacing = true
		case c.says(i, "db") && i+1 < c.count():
			i++
			if err := c.checkDatabase(i); err != nil {
				return err
			}
		default:
			return errSyntax
		}
	}
	from, to := c.word(1), c.word(2)
	if bytes.Equal(from, to) {
		return errorf("source and destination objects are the same")
	}
	allowed := c.has(from) && (replacing || !c.has(to))
	c.replyFlag(allowed)
	if !allowed {
		return nil
	}
	return c.duplicate(from, to)
}

func countKeys(c *call) error {
	c.replyInt(int64(c.tx.Len()))
	return nil
}

func flush(c *call) error {
	if c.count() > 2 || c.count() == 2 && !c.says(1, "async") && !c.says(1, "sync") {
		return errSyntax
	}
	c.tx.Clear()
	c.replyOK()
	return nil
}
