package command

import (
	"math"
	"math/big"
	"strconv"

	"crabdb/codec"
)

func init() {
	register(groupValues,
		&command{name: "incr", arity: 2, flags: writes, keys: oneKey, run: func(c *call) error { return c.addToCounter(1) },
			syntax: "key", summary: "Adds 1 to an Int or to decimal Text, and stores and returns an Int. An absent key counts as 0."},
		&command{name: "decr", arity: 2, flags: writes, keys: oneKey, run: func(c *call) error { return c.addToCounter(-1) },
			syntax: "key", summary: "Subtracts 1, as INCR adds it."},
		&command{name: "incrby", arity: 3, flags: writes, keys: oneKey, run: incrementBy,
			syntax: "key integer", summary: "Adds an integer, as INCR does."},
		&command{name: "decrby", arity: 3, flags: writes, keys: oneKey, run: decrementBy,
			syntax: "key integer", summary: "Subtracts an integer, as INCR adds."},
		&command{name: "incrbyfloat", arity: 3, flags: writes, keys: oneKey, run: incrementByFloat,
			syntax: "key number", summary: "Adds a number, and stores and returns the sum: an Int if it is whole, else a Float."},
	)
}

const (
	errNotFloat  = replyError("ERR value is not a valid float")
	errNotFinite = replyError("ERR increment would produce NaN or Infinity")
)

func incrementBy(c *call) error {
	n, err := c.integer(2)
	if err != nil {
		return err
	}
	return c.addToCounter(n)
}

func decrementBy(c *call) error {
	n, err := c.integer(2)
	if err != nil {
		return err
	}
	if n == math.MinInt64 {
		return errorf("decrement would overflow")
	}
	return c.addToCounter(-n)
}

func (c *call) addToCounter(delta int64) error {
	key := c.word(1)
	stored := c.tx.Get(key)
	n := stored.Int()
	if stored != nil && stored.Kind() != codec.Int {
		text, err := c.text(stored)
		if err == nil {
			n, err = parseInteger(text)
		}
		if err != nil {
			return err
		}
	}
	sum, err := sumOfInts(n, delta)
	if err != nil {
		return err
	}
	c.replyInt(sum)
	return c.edit(key, c.built(codec.AppendInt(c.scratch, sum)))
}

func sumOfInts(a, b int64) (int64, error) {
	if b > 0 && a > math.MaxInt64-b || b < 0 && a < math.MinInt64-b {
		return 0, errorf("increment or decrement would overflow")
	}
	return a + b, nil
}

// incrementByFloat adds the two numbers exactly as they are spelled, and rounds
// once. So 0.1 and 0.2 make 0.3, as they do in Redis with its wider floats.
func incrementByFloat(c *call) (err error) {
	key, text := c.word(1), []byte("0")
	if stored := c.tx.Get(key); stored != nil {
		if text, err = c.text(stored); err != nil {
			return err
		}
	}
	sum, err := parseDecimal(text)
	if err != nil {
		return err
	}
	delta, err := parseDecimal(c.word(2))
	if err != nil {
		return err
	}
	grown, err := appendNearest(c.scratch, sum.Add(sum, delta))
	if err != nil {
		return errNotFinite
	}
	value := c.built(grown)
	c.replyValue(value)
	return c.edit(key, value)
}

// parseDecimal reads a number within the range of a Float. That range and
// the bound on its length keep exact arithmetic cheap.
func parseDecimal(text []byte) (*big.Rat, error) {
	const maxLength = 400 // the largest Float has 309 digits
	if len(text) > maxLength {
		return nil, errNotFloat
	}
	switch f, err := strconv.ParseFloat(string(text), 64); {
	case err != nil, math.IsNaN(f):
		return nil, errNotFloat
	case math.IsInf(f, 0):
		return nil, errNotFinite
	case f == 0:
		return new(big.Rat), nil
	}
	exact, ok := new(big.Rat).SetString(string(text))
	if !ok {
		return nil, errNotFloat
	}
	return exact, nil
}

// appendNearest appends x, rounded if it must be, as an Int if that is whole and else as a Float.
func appendNearest(dst []byte, x *big.Rat) ([]byte, error) {
	switch f, _ := x.Float64(); {
	case x.IsInt() && x.Num().IsInt64():
		return codec.AppendInt(dst, x.Num().Int64()), nil
	case f == math.Trunc(f) && math.Abs(f) < 1<<63:
		return codec.AppendInt(dst, int64(f)), nil
	default:
		return codec.AppendFloat(dst, f)
	}
}
