package command

import (
	"bytes"
	"strconv"

	"crabdb/codec"
	"crabdb/loop/internal/glob"
)

func init() {
	register(groupFields,
		&command{name: "hset", arity: -4, flags: writes, keys: oneKey, run: hset,
			syntax: "key field value [field value ...]", summary: "Sets fields of a Map, and counts those that are new."},
		&command{name: "hsetnx", arity: 4, flags: writes, keys: oneKey, run: hsetnx,
			syntax: "key field value", summary: "Sets a field unless the Map has it."},
		&command{name: "hmset", arity: -4, flags: writes, keys: oneKey, run: hmset,
			syntax: "key field value [field value ...]", summary: "Sets fields of a Map."},
		&command{name: "hget", arity: 3, flags: reads, keys: oneKey, run: hget,
			syntax: "key field", summary: "Returns a field's value; over RESP, a nested one as JSON."},
		&command{name: "hmget", arity: -3, flags: reads, keys: oneKey, run: hmget,
			syntax: "key field [field ...]", summary: "Returns the values of several fields."},
		&command{name: "hgetall", arity: 2, flags: reads, keys: oneKey, run: hgetall,
			syntax: "key", summary: "Returns a Map's names and values, in stored order."},
		&command{name: "hdel", arity: -3, flags: writes, keys: oneKey, run: hdel,
			syntax: "key field [field ...]", summary: "Removes fields, and the key with its last one."},
		&command{name: "hexists", arity: 3, flags: reads, keys: oneKey, run: hexists,
			syntax: "key field", summary: "Says whether a Map has a field."},
		&command{name: "hlen", arity: 2, flags: reads, keys: oneKey, run: hlen,
			syntax: "key", summary: "Counts a Map's fields."},
		&command{name: "hkeys", arity: 2, flags: reads, keys: oneKey, run: hkeys,
			syntax: "key", summary: "Returns a Map's names."},
		&command{name: "hvals", arity: 2, flags: reads, keys: oneKey, run: hvals,
			syntax: "key", summary: "Returns a Map's values."},
		&command{name: "hincrby", arity: 4, flags: writes, keys: oneKey, run: hincrby,
			syntax: "key field increment", summary: "Adds to a field's integer, and stores an Int."},
		&command{name: "hscan", arity: -3, flags: reads, keys: oneKey, run: hscan,
			syntax: "key cursor [MATCH pattern] [COUNT count]", summary: "Returns the fields whose names match, all in one page."},
	)
}

// storedMap returns the Map under the request's key, or nil if there is no value.
func (c *call) storedMap() (codec.Object, error) {
	if err := c.affordRequest(); err != nil {
		return nil, err
	}
	m := c.tx.Get(c.word(1))
	if m != nil && m.Kind() != codec.Map {
		return nil, errWrongType
	}
	return m, nil
}

// fieldOf returns the first field of m with this name, or nil.
func fieldOf(m codec.Object, name []byte) codec.Object {
	for candidate, value := range m.Fields() {
		if bytes.Equal(candidate, name) {
			return value
		}
	}
	return nil
}

// replyField replies with a field that was asked for by name, or nil for none.
func (r *reply) replyField(value codec.Object) {
	if !r.replyValue(value) {
		r.replyJSON(value)
	}
}

// replyListedField is replyField for a listing. Redis never has a nil there, and
// its clients fail on one, so a Null is given as JSON.
func (r *reply) replyListedField(value codec.Object) {
	if value.Kind() == codec.Null || !r.replyValue(value) {
		r.replyJSON(value)
	}
}

func hget(c *call) error {
	m, err := c.storedMap()
	c.replyField(fieldOf(m, c.word(2)))
	return err
}

func hexists(c *call) error {
	m, err := c.storedMap()
	c.replyFlag(fieldOf(m, c.word(2)) != nil)
	return err
}

func hlen(c *call) error {
	m, err := c.storedMap()
	c.replyInt(int64(m.Len()))
	return err
}

func hmget(c *call) error {
	m, err := c.storedMap()
	if err != nil {
		return err
	}
	var asked fieldSet
	for i := 2; i < c.count(); i++ {
		asked.add(c.word(i))
	}
	for name, value := range m.Fields() {
		if f := asked.find(name); f != nil && f.value == nil {
			f.value = value
		}
	}
	c.replyArray(c.count() - 2)
	for i := 2; i < c.count(); i++ {
		value := asked.find(c.word(i)).value
		if err := c.afford(len(value)); err != nil { // one field may be asked for many times
			return err
		}
		c.replyField(value)
	}
	return nil
}

func hgetall(c *call) error {
	m, err := c.storedMap()
	if m != nil && c.native() {
		c.replyJSON(m)
		return nil
	}
	c.replyMap(m.Len())
	for name, value := range m.Fields() {
		c.replyBytes(name)
		c.replyListedField(value)
	}
	return err
}

func hkeys(c *call) error {
	m, err := c.storedMap()
	c.replyNames(m)
	return err
}

func (r *reply) replyNames(m codec.Object) {
	r.replyArray(m.Len())
	for name := range m.Fields() {
		r.replyBytes(name)
	}
}

func hvals(c *call) error {
	m, err := c.storedMap()
	c.replyArray(m.Len())
	for _, value := range m.Fields() {
		c.replyListedField(value)
	}
	return err
}

// hscan answers in one page, as Redis does for a small hash. Each further page
// would have to read the whole Map again.
func hscan(c *call) error {
	if _, err := strconv.ParseUint(string(c.word(2)), 10, 64); err != nil {
		return errorf("invalid cursor")
	}
	m, err := c.storedMap()
	if err != nil {
		return err
	}
	var pattern []byte
	if m != nil { // Redis reads the options only if there is a key
		if pattern, err = c.fieldPattern(); err != nil {
			return err
		}
	}
	c.replyArray(2)
	c.replyString("0")
	var effort searched
	start, n := len(c.out), 0
	retries := bytes.Contains(bytes.TrimRight(pattern, "*"), []byte("*"))
	for name, value := range m.Fields() {
		steps := len(pattern)
		if retries { // the rest of the pattern may be tried at each byte of the name
			steps *= len(name) + 1
		}
		if err := effort.spend(c, steps); err != nil {
			return err
		}
		if glob.Match(pattern, name) {
			c.replyBytes(name)
			c.replyListedField(value)
			n += 2
		}
	}
	c.insertArray(start, n)
	return nil
}

// fieldPattern reads the options of HSCAN.
func (c *call) fieldPattern() ([]byte, error) {
	pattern := []byte("*")
	for i := 3; i < c.count(); i += 2 {
		switch more := i+1 < c.count(); {
		case more && c.says(i, "match"):
			pattern = c.word(i + 1)
		case more && c.says(i, "count"):
			if n, err := c.integer(i + 1); err != nil {
				return nil, err
			} else if n < 1 {
				return nil, errSyntax
			}
		default:
			return nil, errSyntax
		}
	}
	return pattern, nil
}
