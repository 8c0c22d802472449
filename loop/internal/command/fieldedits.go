package command

import (
	"bytes"

	"crabdb/codec"
)

// fieldSet holds the distinct names that a request gives, in order, so that one
// pass over a Map serves them all.
type fieldSet struct {
	fields []namedField
	byName map[string]int // once there are more than a few
}

type namedField struct {
	name  []byte
	value codec.Object
	met   bool // in the Map being rewritten
}

func (s *fieldSet) find(name []byte) *namedField {
	if s.byName != nil {
		if i, ok := s.byName[string(name)]; ok {
			return &s.fields[i]
		}
		return nil
	}
	for i := range s.fields {
		if bytes.Equal(s.fields[i].name, name) {
			return &s.fields[i]
		}
	}
	return nil
}

// add returns the field with this name, which is good until the next call.
func (s *fieldSet) add(name []byte) *namedField {
	if f := s.find(name); f != nil {
		return f
	}
	const few = 8
	s.fields = append(s.fields, namedField{name: name})
	if len(s.fields) > few {
		if s.byName == nil {
			s.byName = map[string]int{}
		}
		for i := len(s.byName); i < len(s.fields); i++ {
			s.byName[string(s.fields[i].name)] = i
		}
	}
	return &s.fields[len(s.fields)-1]
}

// appendApplied appends a copy of m in which each of the set's fields has its
// value, or is gone if it has none. It also says how many of them m had.
func (s *fieldSet) appendApplied(dst []byte, m codec.Object) (_ []byte, met int, err error) {
	start, n := len(dst), 0
	for name, value := range m.Fields() {
		if f := s.find(name); f != nil {
			if f.met { // the name repeats in m
				continue
			}
			f.met, value = true, f.value
			met++
		}
		if value != nil {
			dst, _ = codec.AppendName(dst, name) // it was stored, so it is valid
			dst, n = append(dst, value...), n+1
		}
	}
	for _, f := range s.fields {
		if !f.met && f.value != nil {
			if dst, err = codec.AppendName(dst, f.name); err != nil {
				return nil, 0, err
			}
			dst, n = append(dst, f.value...), n+1
		}
	}
	return insertHeader(dst, start, codec.Map, n), met, nil
}

// storeFields applies the set to m, the Map under the request's key, and counts the new fields.
func (c *call) storeFields(m codec.Object, s *fieldSet) (added int, err error) {
	grown, met, err := s.appendApplied(c.scratch, m)
	if err != nil {
		return 0, err
	}
	m = c.built(grown)
	return len(s.fields) - met, c.edit(c.word(1), m)
}

// storeField is storeFields for the one field that word 2 names.
func (c *call) storeField(m, value codec.Object) error {
	_, err := c.storeFields(m, &fieldSet{fields: []namedField{{name: c.word(2), value: value}}})
	return err
}

// storePairs stores the fields and values that follow the key.
func (c *call) storePairs() (added int, err error) {
	if c.count()%2 != 0 {
		return 0, errArity(c.command)
	}
	m, err := c.storedMap()
	if err != nil {
		return 0, err
	}
	var s fieldSet
	for i := 2; i < c.count(); i += 2 {
		s.add(c.word(i)).value = c.object(i + 1)
	}
	return c.storeFields(m, &s)
}

func hset(c *call) error {
	added, err := c.storePairs()
	c.replyInt(int64(added))
	return err
}

func hmset(c *call) error {
	_, err := c.storePairs()
	c.replyOK()
	return err
}

func hsetnx(c *call) error {
	m, err := c.storedMap()
	if err != nil {
		return err
	}
	absent := fieldOf(m, c.word(2)) == nil
	c.replyFlag(absent)
	if !absent {
		return nil
	}
	return c.storeField(m, c.object(3))
}

func hincrby(c *call) error {
	by, err := c.integer(3)
	if err != nil {
		return err
	}
	m, err := c.storedMap()
	if err != nil {
		return err
	}
	old := fieldOf(m, c.word(2))
	n := old.Int()
	if old.Kind() == codec.Text {
		n, err = parseInteger(old.Bytes())
	}
	if err != nil || old != nil && old.Kind() != codec.Int && old.Kind() != codec.Text {
		return errorf("hash value is not an integer")
	}
	if n, err = sumOfInts(n, by); err != nil {
		return err
	}
	c.replyInt(n)
	return c.storeField(m, c.built(codec.AppendInt(c.scratch, n)))
}

func hdel(c *call) error {
	m, err := c.storedMap()
	if err != nil {
		return err
	}
	var s fieldSet
	for i := 2; i < c.count(); i++ {
		s.add(c.word(i))
	}
	grown, removed, err := s.appendApplied(c.scratch, m)
	c.replyInt(int64(removed))
	if removed == 0 {
		return err
	}
	m = c.built(grown)
	if m.Len() == 0 {
		c.tx.Delete(c.word(1))
		return nil
	}
	return c.edit(c.word(1), m)
}
