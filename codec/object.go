package codec

import (
	"encoding/binary"
	"iter"
	"math"
	"strconv"
)

// Kind is an object's type. Its value is the tag on the wire.
type Kind uint8

// The nine kinds of object.
const (
	Null Kind = iota
	Int
	Text
	List
	Map
	Link
	Bool
	Float
	Bytes
)

const (
	// MaxKey is the length of the longest key, link target or field name.
	MaxKey = math.MaxUint16
	// MaxNesting is how many Lists and Maps may enclose one another in a stored value.
	MaxNesting = 512
	// MaxDepth is the most links that a read may follow along one path.
	MaxDepth = math.MaxUint8

	wideBit   = 0x80
	maxNarrow = math.MaxUint16
)

var kindNames = [...]string{"Null", "Int", "Text", "List", "Map", "Link", "Bool", "Float", "Bytes"}

func (k Kind) String() string {
	if int(k) < len(kindNames) {
		return kindNames[k]
	}
	return "Kind(" + strconv.Itoa(int(k)) + ")"
}

// Object is exactly one encoded value. Its methods trust the encoding, so bytes
// from outside must come through [Parse]. An accessor for another kind returns
// its zero value, and a nil Object reads as Null.
type Object []byte

// Kind returns the object's type.
func (o Object) Kind() Kind {
	if len(o) == 0 {
		return Null
	}
	return Kind(o[0] &^ wideBit)
}

// Int returns the value of an Int.
func (o Object) Int() int64 {
	if o.Kind() != Int {
		return 0
	}
	return int64(binary.BigEndian.Uint64(o[1:]))
}

// Float returns the value of a Float.
func (o Object) Float() float64 {
	if o.Kind() != Float {
		return 0
	}
	return math.Float64frombits(binary.BigEndian.Uint64(o[1:]))
}

// Bool returns the value of a Bool.
func (o Object) Bool() bool { return o.Kind() == Bool && o[1] == 1 }

// Bytes returns the contents of Text or Bytes, or the target of a Link.
func (o Object) Bytes() []byte {
	switch o.Kind() {
	case Text, Bytes, Link:
		n, body := header(o, 0)
		return o[body : body+n : body+n]
	default:
		return nil
	}
}

// Len returns the number of items in a List or of fields in a Map.
func (o Object) Len() int {
	if k := o.Kind(); k != List && k != Map {
		return 0
	}
	n, _ := header(o, 0)
	return n
}

// Items yields the items of a List with their indexes.
func (o Object) Items() iter.Seq2[int, Object] {
	return func(yield func(int, Object) bool) {
		if o.Kind() != List {
			return
		}
		n, at := header(o, 0)
		for i := range n {
			end := skip(o, at)
			if !yield(i, o[at:end:end]) {
				return
			}
			at = end
		}
	}
}

// Fields yields the names and values of a Map in stored order.
func (o Object) Fields() iter.Seq2[[]byte, Object] {
	return func(yield func([]byte, Object) bool) {
		if o.Kind() != Map {
			return
		}
		n, at := header(o, 0)
		for range n {
			name, start := fieldName(o, at)
			at = skip(o, start)
			if !yield(name, o[start:at:at]) {
				return
			}
		}
	}
}

// String returns the object as JSON.
func (o Object) String() string { return string(AppendJSON(nil, o)) }

// header reads the length or count of the object at b[at], and says where its body starts.
func header(b []byte, at int) (n, body int) {
	if b[at]&wideBit != 0 {
		return int(binary.BigEndian.Uint32(b[at+1:])), at + 5
	}
	return int(binary.BigEndian.Uint16(b[at+1:])), at + 3
}

// fieldName reads the name at b[at], and says where the field's value starts.
func fieldName(b []byte, at int) (name []byte, value int) {
	value = at + 2 + int(binary.BigEndian.Uint16(b[at:]))
	return b[at+2 : value : value], value
}

// skip returns the end of the valid object at b[at].
func skip(b []byte, at int) int {
	kind := Kind(b[at] &^ wideBit)
	switch kind {
	case Null:
		return at + 1
	case Bool:
		return at + 2
	case Int, Float:
		return at + 9
	case List, Map:
		n, end := header(b, at)
		for range n {
			if kind == Map {
				_, end = fieldName(b, end)
			}
			end = skip(b, end)
		}
		return end
	default:
		n, body := header(b, at)
		return body + n
	}
}
