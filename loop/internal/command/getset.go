package command

import (
	"bytes"
	"math"

	"crabdb/codec"
	"crabdb/storage"
)

var (
	getCommand = &command{
		name: "get", arity: 2, flags: reads, keys: oneKey, run: get, direct: getDirectly,
		syntax: "key", summary: "Returns a key's value.",
	}
	setCommand = &command{
		name: "set", arity: -3, flags: writes, keys: oneKey, run: set, direct: setDirectly,
		syntax:  "key value [NX | XX | IFEQ old] [GET] [EX seconds | PX milliseconds | EXAT unix-seconds | PXAT unix-milliseconds | KEEPTTL]",
		summary: "Stores a value, perhaps on a condition, and perhaps to expire.",
	}
)

func init() { register(groupValues, getCommand, setCommand) }

func get(c *call) error {
	if !c.replyValue(c.tx.Get(c.word(1))) {
		return errWrongType
	}
	return nil
}

func getDirectly(e *Executor, r *Request) error {
	fits := true
	err := e.pipeline.Get(r.key, func(value codec.Object) { fits = e.replyValue(value) })
	if err == nil && !fits {
		return errWrongType
	}
	return err
}

func setDirectly(e *Executor, r *Request) error {
	e.replyOK()
	return e.pipeline.Swap(r.key, e.object(2), e.store.After(e.defaultTTL), nil)
}

type setOptions struct {
	ifAbsent, ifPresent bool
	ifEqual             int // the word to compare with, or 0
	get, keepDeadline   bool
	expiry              int // the word that names the unit, or 0
}

func (c *call) parseSetOptions() (o setOptions, err error) {
	for i := 3; i < c.count(); i++ {
		_, isExpiry := c.expiryUnit(i)
		switch more := i+1 < c.count(); {
		case c.says(i, "nx") && !o.ifPresent && o.ifEqual == 0:
			o.ifAbsent = true
		case c.says(i, "xx") && !o.ifAbsent && o.ifEqual == 0:
			o.ifPresent = true
		case c.says(i, "ifeq") && more && !o.ifAbsent && !o.ifPresent && o.ifEqual == 0:
			i++
			o.ifEqual = i
		case c.says(i, "get"):
			o.get = true
		case c.says(i, "keepttl") && o.expiry == 0:
			o.keepDeadline = true
		case isExpiry && more && !o.keepDeadline && (o.expiry == 0 || bytes.EqualFold(c.word(i), c.word(o.expiry))):
			o.expiry = i
			i++
		default:
			return o, errSyntax
		}
	}
	return o, nil
}

func set(c *call) error {
	o, err := c.parseSetOptions()
	if err != nil {
		return err
	}
	key, deadline := c.word(1), c.freshDeadline()
	if o.expiry > 0 {
		unit, _ := c.expiryUnit(o.expiry)
		if deadline, err = c.positiveDeadline(o.expiry+1, unit); err != nil {
			return err
		}
	}
	info, present := c.tx.Stat(key)
	if o.keepDeadline && present {
		deadline = info.Deadline
	}
	allowed := present && !o.ifAbsent || !present && !o.ifPresent
	if o.ifEqual > 0 {
		if allowed, err = c.equals(c.tx.Get(key), o.ifEqual); err != nil {
			return err
		}
	}

	switch {
	case o.get && !c.replyValue(c.tx.Get(key)):
		return errWrongType
	case !o.get && allowed:
		c.replyOK()
	case !o.get:
		c.replyNull()
	}
	if !allowed {
		return nil
	}
	return c.tx.Set(key, c.object(2), deadline)
}

// equals reports whether GET would give word i for this stored value, which may be nil.
func (c *call) equals(stored codec.Object, i int) (bool, error) {
	if stored == nil || c.form != plainWords {
		return bytes.Equal(stored, c.words[i]) && stored != nil, nil
	}
	text, err := c.text(stored)
	return stored.Kind() != codec.Null && bytes.Equal(text, c.word(i)), err
}

// text returns a stored value as the string that RESP's GET gives, which is empty for none and for Null.
func (c *call) text(stored codec.Object) ([]byte, error) {
	switch stored.Kind() {
	case codec.List, codec.Map, codec.Link:
		return nil, errWrongType
	case codec.Int, codec.Float, codec.Bool:
		return c.built(codec.AppendJSON(c.scratch, stored)), nil
	default:
		return stored.Bytes(), nil
	}
}

// timeUnit says how a command counts time.
type timeUnit struct {
	millis   int64
	absolute bool
}

var (
	seconds     = timeUnit{1000, false}
	millis      = timeUnit{1, false}
	unixSeconds = timeUnit{1000, true}
	unixMillis  = timeUnit{1, true}
)

// expiryUnit reads word i as EX, PX, EXAT or PXAT.
func (c *call) expiryUnit(i int) (timeUnit, bool) {
	switch {
	case c.says(i, "ex"):
		return seconds, true
	case c.says(i, "px"):
		return millis, true
	case c.says(i, "exat"):
		return unixSeconds, true
	}
	return unixMillis, c.says(i, "pxat")
}

// unixMilli returns the time that n units stand for.
func (c *call) unixMilli(n int64, unit timeUnit) (int64, error) {
	var base int64
	if !unit.absolute {
		base = c.tx.Now().UnixMilli()
	}
	if n > (math.MaxInt64-base)/unit.millis || n < math.MinInt64/unit.millis {
		return 0, c.errExpireTime()
	}
	return base + n*unit.millis, nil
}

// positiveDeadline reads word i as a count of units, which must be above 0.
func (c *call) positiveDeadline(i int, unit timeUnit) (storage.Deadline, error) {
	n, err := c.integer(i)
	if err != nil {
		return 0, err
	}
	if n <= 0 {
		return 0, c.errExpireTime()
	}
	at, err := c.unixMilli(n, unit)
	return storage.Deadline(at), err
}

func (c *call) errExpireTime() error {
	return errorf("invalid expire time in '%s' command", c.command.name)
}
