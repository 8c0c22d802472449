package command

import (
	"crabdb/codec"
	"crabdb/codec/resp"
)

// JSON.NUMINCRBY and JSON.ARRAPPEND add to each match, and answer with a number for each.

// outcomes holds a number for each match that an edit changed, and a Null for any other.
type outcomes struct {
	list codec.Object
	last codec.Object // the last number, which a legacy path answers with; nil if there is none
}

// grow edits the matches that step accepts. Step appends the new value, and
// measure appends the number to report of it.
func (c *call) grow(path *codec.Path, step documentEdit, measure func(dst []byte, grown codec.Object) []byte) (o outcomes, err error) {
	doc := c.tx.Get(c.word(1))
	if doc == nil {
		return o, errNoDocument
	}
	var n int
	_, err = c.rewrite(doc, path, func(dst []byte, old codec.Object) ([]byte, bool, error) {
		if old == nil {
			return dst, false, nil
		}
		start, at := len(dst), len(o.list)
		dst, accepted, err := step(dst, old)
		n++
		if accepted && err == nil {
			o.list = measure(o.list, dst[start:])
			o.last = append(o.last[:0], o.list[at:]...)
		} else {
			o.list = codec.AppendNull(o.list)
		}
		return dst, accepted, err
	})
	o.list = insertHeader(o.list, 0, codec.List, n)
	return o, err
}

// replyOutcomes replies with an array of numbers and nils. Only RESP3 is sent a Float this way.
func (r *reply) replyOutcomes(list codec.Object) {
	r.replyArray(list.Len())
	for _, outcome := range list.Items() {
		switch {
		case r.overflowed():
			return
		case outcome.Kind() == codec.Int:
			r.replyInt(outcome.Int())
		case outcome.Kind() == codec.Float:
			r.out = resp.AppendDouble(r.out, outcome.Float())
		default:
			r.replyNull()
		}
	}
}

func jsonNumIncrBy(c *call) error {
	path, err := c.documentPath()
	if err != nil {
		return err
	}
	by, err := c.jsonValue(3)
	if err != nil {
		return err
	}
	if !isNumber(by) {
		return errorf("the increment is not a number")
	}
	sums, err := c.grow(&path,
		func(dst []byte, old codec.Object) ([]byte, bool, error) {
			if !isNumber(old) {
				return dst, false, nil
			}
			dst, err := appendSum(dst, old, by)
			return dst, true, err
		},
		func(dst []byte, sum codec.Object) []byte { return append(dst, sum...) })
	switch {
	case err != nil:
		return err
	case c.protocol == RESP3:
		c.replyOutcomes(sums.list)
	case !path.Legacy():
		c.replyBytes(c.built(codec.AppendJSON(c.scratch, sums.list)))
	case sums.last != nil:
		c.replyBytes(c.built(codec.AppendJSON(c.scratch, sums.last)))
	default:
		return errNotAt(c.pathWord(), "a number")
	}
	return nil
}

func isNumber(o codec.Object) bool { return o.Kind() == codec.Int || o.Kind() == codec.Float }

// appendSum appends an Int if both numbers are, and otherwise a Float.
func appendSum(dst []byte, a, b codec.Object) ([]byte, error) {
	if a.Kind() == codec.Int && b.Kind() == codec.Int {
		sum, err := sumOfInts(a.Int(), b.Int())
		return codec.AppendInt(dst, sum), err
	}
	dst, err := codec.AppendFloat(dst, asFloat(a)+asFloat(b))
	if err != nil {
		return nil, errorf("the sum is too large for a Float")
	}
	return dst, nil
}

func asFloat(number codec.Object) float64 {
	if number.Kind() == codec.Int {
		return float64(number.Int())
	}
	return number.Float()
}

func jsonArrAppend(c *call) error {
	path, err := c.documentPath()
	if err != nil {
		return err
	}
	var items []byte
	for i := 3; i < c.count(); i++ {
		item, err := c.jsonValue(i)
		if err != nil {
			return err
		}
		items = append(items, item...)
	}
	lengths, err := c.grow(&path,
		func(dst []byte, old codec.Object) ([]byte, bool, error) {
			if old.Kind() != codec.List {
				return dst, false, nil
			}
			var room [8]byte
			oldItems := old[len(codec.AppendList(room[:0], old.Len())):]
			return append(append(codec.AppendList(dst, old.Len()+c.count()-3), oldItems...), items...), true, nil
		},
		func(dst []byte, list codec.Object) []byte { return codec.AppendInt(dst, int64(list.Len())) })
	switch {
	case err != nil:
		return err
	case !path.Legacy():
		c.replyOutcomes(lengths.list)
	case lengths.last != nil:
		c.replyInt(lengths.last.Int())
	default:
		return errNotAt(c.pathWord(), "an array")
	}
	return nil
}
