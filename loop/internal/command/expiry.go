package command

import "crabdb/storage"

func init() {
	const conditions = " [NX | XX | GT | LT]"
	register(groupExpiry,
		&command{name: "expire", arity: -3, flags: writes, keys: oneKey, run: expireIn(seconds),
			syntax: "key seconds" + conditions, summary: "Sets a key's time to live, and returns 1 if it did. A time that has passed removes the key."},
		&command{name: "pexpire", arity: -3, flags: writes, keys: oneKey, run: expireIn(millis),
			syntax: "key milliseconds" + conditions, summary: "EXPIRE in milliseconds."},
		&command{name: "expireat", arity: -3, flags: writes, keys: oneKey, run: expireIn(unixSeconds),
			syntax: "key unix-seconds" + conditions, summary: "EXPIRE with a point in time."},
		&command{name: "pexpireat", arity: -3, flags: writes, keys: oneKey, run: expireIn(unixMillis),
			syntax: "key unix-milliseconds" + conditions, summary: "EXPIREAT in milliseconds."},
		&command{name: "ttl", arity: 2, flags: reads, keys: oneKey, run: deadlineIn(seconds),
			syntax: "key", summary: "Returns the seconds that a key has left: -1 if it does not expire, -2 if it is absent."},
		&command{name: "pttl", arity: 2, flags: reads, keys: oneKey, run: deadlineIn(millis),
			syntax: "key", summary: "TTL in milliseconds."},
		&command{name: "expiretime", arity: 2, flags: reads, keys: oneKey, run: deadlineIn(unixSeconds),
			syntax: "key", summary: "Returns the Unix time at which a key expires, or -1 or -2 as TTL does."},
		&command{name: "pexpiretime", arity: 2, flags: reads, keys: oneKey, run: deadlineIn(unixMillis),
			syntax: "key", summary: "EXPIRETIME in milliseconds."},
		&command{name: "persist", arity: 2, flags: writes, keys: oneKey, run: persist,
			syntax: "key", summary: "Removes a key's expiry, and returns 1 if it had one."},
	)
}

type expireConditions struct{ ifNone, ifSome, ifLater, ifSooner bool }

func (c *call) parseExpireConditions() (e expireConditions, err error) {
	for i := 3; i < c.count(); i++ {
		switch {
		case c.says(i, "nx"):
			e.ifNone = true
		case c.says(i, "xx"):
			e.ifSome = true
		case c.says(i, "gt"):
			e.ifLater = true
		case c.says(i, "lt"):
			e.ifSooner = true
		default:
			return e, errorf("Unsupported option %s", quote(c.word(i)))
		}
	}
	switch {
	case e.ifNone && (e.ifSome || e.ifLater || e.ifSooner):
		err = errorf("NX and XX, GT or LT options at the same time are not compatible")
	case e.ifLater && e.ifSooner:
		err = errorf("GT and LT options at the same time are not compatible")
	}
	return e, err
}

// allow reports whether the time at may take the place of a deadline. Having none is later than any time.
func (e expireConditions) allow(old storage.Deadline, at int64) bool {
	if old == storage.Never {
		return !e.ifSome && !e.ifLater
	}
	return !e.ifNone && (!e.ifLater || at > int64(old)) && (!e.ifSooner || at < int64(old))
}

func expireIn(unit timeUnit) func(*call) error {
	return func(c *call) error {
		conditions, err := c.parseExpireConditions()
		if err != nil {
			return err
		}
		n, err := c.integer(2)
		if err != nil {
			return err
		}
		at, err := c.unixMilli(n, unit)
		if err != nil {
			return err
		}
		key := c.word(1)
		info, present := c.tx.Stat(key)
		allowed := present && conditions.allow(info.Deadline, at)
		c.replyFlag(allowed)
		switch {
		case !allowed:
			return nil
		case at <= c.tx.Now().UnixMilli(): // 0 among them, which as a deadline would mean never
			c.tx.Delete(key)
			return nil
		}
		return c.tx.Set(key, c.tx.Get(key), storage.Deadline(at))
	}
}

func deadlineIn(unit timeUnit) func(*call) error {
	const lasting, absent = -1, -2
	return func(c *call) error {
		switch info, present := c.tx.Stat(c.word(1)); {
		case !present:
			c.replyInt(absent)
		case info.Deadline == storage.Never:
			c.replyInt(lasting)
		default:
			n := int64(info.Deadline)
			if !unit.absolute {
				n -= c.tx.Now().UnixMilli()
			}
			c.replyInt(n/unit.millis + n%unit.millis*2/unit.millis) // to the nearest, without overflow
		}
		return nil
	}
}

func persist(c *call) error {
	key := c.word(1)
	info, present := c.tx.Stat(key)
	expires := present && info.Deadline != storage.Never
	c.replyFlag(expires)
	if !expires {
		return nil
	}
	return c.tx.Set(key, c.tx.Get(key), storage.Never)
}
