package command

import "crabdb/storage"

var pairedKeys = keyRange{1, -1, 2}

func init() {
	register(groupValues,
		&command{name: "setnx", arity: 3, flags: writes, keys: oneKey, run: setManyIfAbsent,
			syntax: "key value", summary: "Stores a value unless the key exists, and returns 1 if it did."},
		&command{name: "setex", arity: 4, flags: writes, keys: oneKey, run: setFor(seconds),
			syntax: "key seconds value", summary: "Stores a value that expires."},
		&command{name: "psetex", arity: 4, flags: writes, keys: oneKey, run: setFor(millis),
			syntax: "key milliseconds value", summary: "SETEX in milliseconds."},
		&command{name: "getset", arity: 3, flags: writes, keys: oneKey, run: getAndSet,
			syntax: "key value", summary: "Stores a value, and returns the one that it replaces."},
		&command{name: "getdel", arity: 2, flags: writes, keys: oneKey, run: getAndDelete,
			syntax: "key", summary: "Removes a key, and returns its value."},
		&command{name: "getex", arity: -2, flags: writes, keys: oneKey, run: getAndExpire,
			syntax:  "key [EX seconds | PX milliseconds | EXAT unix-seconds | PXAT unix-milliseconds | PERSIST]",
			summary: "Returns a key's value, and changes its expiry."},
		&command{name: "delifeq", arity: 3, flags: writes, keys: oneKey, run: deleteIfEqual,
			syntax: "key value", summary: "Removes a key if it holds this value, and returns 1 if it did."},
		&command{name: "mget", arity: -2, flags: reads, keys: allKeys, run: getMany,
			syntax: "key [key ...]", summary: "Returns keys' values as of one moment, with nil wherever GET would fail."},
		&command{name: "mset", arity: -3, flags: writes, keys: pairedKeys, run: setMany,
			syntax: "key value [key value ...]", summary: "Stores values as one atomic step."},
		&command{name: "msetnx", arity: -3, flags: writes, keys: pairedKeys, run: setManyIfAbsent,
			syntax: "key value [key value ...]", summary: "Stores all the values if none of the keys exists, and returns 1 if it did."},
	)
}

func setFor(unit timeUnit) func(*call) error {
	return func(c *call) error {
		deadline, err := c.positiveDeadline(2, unit)
		if err != nil {
			return err
		}
		c.replyOK()
		return c.tx.Set(c.word(1), c.object(3), deadline)
	}
}

func getAndSet(c *call) error {
	if err := get(c); err != nil {
		return err
	}
	return c.replace(c.word(1), c.object(2))
}

func getAndDelete(c *call) error {
	if err := get(c); err != nil {
		return err
	}
	c.tx.Delete(c.word(1))
	return nil
}

func getAndExpire(c *call) (err error) {
	var lasting bool
	var expiry int // the word that names the unit, or 0
	var unit timeUnit
	for i := 2; i < c.count(); i++ {
		switch named, isExpiry := c.expiryUnit(i); {
		case c.says(i, "persist") && expiry == 0:
			lasting = true
		case isExpiry && i+1 < c.count() && !lasting && (expiry == 0 || named == unit):
			expiry, unit = i, named
			i++
		default:
			return errSyntax
		}
	}
	key := c.word(1)
	value := c.tx.Get(key)
	if !c.replyValue(value) {
		return errWrongType
	}
	if value == nil || !lasting && expiry == 0 {
		return nil
	}
	deadline := storage.Never
	if expiry > 0 {
		if deadline, err = c.positiveDeadline(expiry+1, unit); err != nil {
			return err
		}
	} else if info, _ := c.tx.Stat(key); info.Deadline == storage.Never {
		return nil
	}
	return c.tx.Set(key, value, deadline)
}

func deleteIfEqual(c *call) error {
	equal, err := c.equals(c.tx.Get(c.word(1)), 2)
	c.replyFlag(equal && c.tx.Delete(c.word(1)))
	return err
}

func getMany(c *call) error {
	c.replyArray(c.count() - 1)
	for i := 1; i < c.count() && c.viable() && !c.overflowed(); i++ {
		if !c.replyValue(c.tx.Get(c.word(i))) {
			c.replyNull()
		}
	}
	return nil
}

func setMany(c *call) error {
	if c.count()%2 == 0 {
		return errArity(c.command)
	}
	c.replyOK()
	return c.replacePairs()
}

func setManyIfAbsent(c *call) error {
	if c.count()%2 == 0 {
		return errArity(c.command)
	}
	for i := 1; i < c.count() && c.viable(); i += 2 {
		if c.has(c.word(i)) {
			c.replyFlag(false)
			return nil
		}
	}
	c.replyFlag(true)
	return c.replacePairs()
}

func (c *call) replacePairs() (err error) {
	for i := 1; i < c.count() && err == nil; i += 2 {
		err = c.replace(c.word(i), c.object(i+1))
	}
	return err
}
