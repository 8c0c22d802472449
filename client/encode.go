package client

import (
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"crabdb/codec"
)

// maxIndirections stops a cycle made of pointers and interfaces alone, which never nests.
const maxIndirections = 64

var (
	linkType   = reflect.TypeFor[Link]()
	objectType = reflect.TypeFor[codec.Object]()
	numberType = reflect.TypeFor[json.Number]()

	errPointerCycle = errors.New("a pointer leads back to itself")
)

// appendAny appends the object for a Go value, sparing the commonest ones reflection.
func appendAny(dst []byte, value any) ([]byte, error) {
	switch v := value.(type) {
	case string:
		return codec.AppendString(dst, v), nil
	case int:
		return codec.AppendInt(dst, int64(v)), nil
	case codec.Object:
		return appendObject(dst, v)
	default:
		return appendValue(dst, reflect.ValueOf(value), codec.MaxNesting)
	}
}

// appendObject validates o, which could otherwise spill into the arguments after it.
func appendObject(dst []byte, o codec.Object) ([]byte, error) {
	if len(o) == 0 {
		return codec.AppendNull(dst), nil
	}
	_, err := codec.Parse(o)
	return append(dst, o...), err
}

// appendValue appends the object for v, which may open nesting more Lists and Maps.
func appendValue(dst []byte, v reflect.Value, nesting int) ([]byte, error) {
	for hops := 0; v.Kind() == reflect.Pointer || v.Kind() == reflect.Interface; hops++ {
		if hops == maxIndirections {
			return dst, errPointerCycle
		}
		v = v.Elem()
	}
	if !v.IsValid() {
		return codec.AppendNull(dst), nil
	}
	switch v.Type() {
	case linkType:
		return codec.AppendLink(dst, v.String())
	case objectType:
		return appendObject(dst, v.Bytes())
	case numberType:
		text, err := json.Marshal(json.Number(v.String()))
		return appendMarshaled(dst, text, err)
	}
	v = addressable(v)
	if self, ok := as[json.Marshaler](v); ok {
		text, err := self.MarshalJSON()
		return appendMarshaled(dst, text, err)
	}
	if self, ok := as[encoding.TextMarshaler](v); ok {
		text, err := self.MarshalText()
		return codec.AppendString(dst, text), err
	}
	return appendByKind(dst, v, nesting)
}

// addressable copies v if only its pointer has methods. Decoding always sees those,
// and a big.Int passed by value would otherwise be stored as an empty Map.
func addressable(v reflect.Value) reflect.Value {
	if v.CanAddr() || v.Type().PkgPath() == "" || reflect.PointerTo(v.Type()).NumMethod() == v.NumMethod() {
		return v
	}
	copied := reflect.New(v.Type()).Elem()
	copied.Set(v)
	return copied
}

func appendMarshaled(dst, text []byte, err error) ([]byte, error) {
	if err != nil {
		return dst, err
	}
	return codec.AppendFromJSON(dst, text)
}

func appendByKind(dst []byte, v reflect.Value, nesting int) ([]byte, error) {
	switch kind := v.Kind(); {
	case kind == reflect.String:
		return codec.AppendString(dst, v.String()), nil
	case kind == reflect.Bool:
		return codec.AppendBool(dst, v.Bool()), nil
	case v.CanInt():
		return codec.AppendInt(dst, v.Int()), nil
	case v.CanUint():
		if v.Uint() > math.MaxInt64 {
			return dst, fmt.Errorf("%d is too large for an Int", v.Uint())
		}
		return codec.AppendInt(dst, int64(v.Uint())), nil
	case kind == reflect.Float32: // by its shortest decimal, so that 0.1 is stored as 0.1
		f, _ := strconv.ParseFloat(strconv.FormatFloat(v.Float(), 'g', -1, 32), 64)
		return codec.AppendFloat(dst, f)
	case kind == reflect.Float64:
		return codec.AppendFloat(dst, v.Float())
	case (kind == reflect.Slice || kind == reflect.Map) && v.IsNil():
		return codec.AppendNull(dst), nil
	case isBytes(v.Type()):
		return codec.AppendBytes(dst, v.Bytes()), nil
	case nesting == 0:
		return dst, codec.ErrTooDeep
	case kind == reflect.Slice || kind == reflect.Array:
		return appendList(dst, v, nesting-1)
	case kind == reflect.Map:
		return appendMap(dst, v, nesting-1)
	case kind == reflect.Struct:
		return appendStruct(dst, v, nesting-1)
	default:
		return dst, fmt.Errorf("a %s cannot be stored", v.Type())
	}
}

func isBytes(t reflect.Type) bool {
	return t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8
}

func appendList(dst []byte, v reflect.Value, nesting int) (_ []byte, err error) {
	dst = codec.AppendList(dst, v.Len())
	for i := 0; i < v.Len() && err == nil; i++ {
		dst, err = appendValue(dst, v.Index(i), nesting)
	}
	return dst, err
}

// member is a Map's field before it is encoded.
type member struct {
	name   string
	value  reflect.Value
	quoted bool
}

// appendMap sorts the names, so that equal maps are stored as equal bytes.
func appendMap(dst []byte, v reflect.Value, nesting int) ([]byte, error) {
	members := make([]member, 0, v.Len())
	for key, value := range v.Seq2() {
		name, err := nameOf(key)
		if err != nil {
			return dst, err
		}
		members = append(members, member{name: name, value: value})
	}
	slices.SortFunc(members, func(a, b member) int { return strings.Compare(a.name, b.name) })
	return appendMembers(dst, members, nesting)
}

func nameOf(key reflect.Value) (string, error) {
	if key.Kind() == reflect.String {
		return key.String(), nil
	}
	if self, ok := as[encoding.TextMarshaler](addressable(key)); ok && key.Kind() != reflect.Pointer {
		name, err := self.MarshalText()
		return string(name), err
	}
	switch {
	case key.CanInt():
		return strconv.FormatInt(key.Int(), 10), nil
	case key.CanUint():
		return strconv.FormatUint(key.Uint(), 10), nil
	default:
		return "", fmt.Errorf("a %s cannot name a Map's field", key.Type())
	}
}

func appendStruct(dst []byte, v reflect.Value, nesting int) ([]byte, error) {
	members := make([]member, 0, 16) // on the stack, for most structs
	for _, f := range layoutOf(v.Type()).fields {
		if value, present := f.valueIn(v); present {
			members = append(members, member{f.name, value, f.quoted})
		}
	}
	return appendMembers(dst, members, nesting)
}

func appendMembers(dst []byte, members []member, nesting int) (_ []byte, err error) {
	dst = codec.AppendMap(dst, len(members))
	for _, m := range members {
		if dst, err = codec.AppendName(dst, m.name); err != nil {
			return dst, err
		}
		if m.quoted && reflect.Indirect(m.value).IsValid() {
			var text []byte
			text, err = json.Marshal(m.value.Interface())
			dst = codec.AppendString(dst, text)
		} else {
			dst, err = appendValue(dst, m.value, nesting)
		}
		if err != nil {
			return dst, err
		}
	}
	return dst, nil
}
