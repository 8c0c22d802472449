package client

import (
	"bytes"
	"encoding"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"strconv"

	"crabdb/codec"
)

// Decode stores an object in the Go value that dst points to, and keeps no reference
// to o. Null gives the zero value, and fields that a struct lacks are ignored.
// An empty interface gets nil, bool, int64, float64, string, []byte, [Link], []any
// or map[string]any. What does not fit fails with [ErrWrongType]: no number is
// rounded, except a Float to a float32.
func Decode(o codec.Object, dst any) error {
	if text, ok := dst.(*string); ok && text != nil && isString(o) { // the commonest, spared reflection
		*text = string(o.Bytes())
		return nil
	}
	v := reflect.ValueOf(dst)
	if v.Kind() != reflect.Pointer || v.IsNil() {
		return fmt.Errorf("decoding needs a non-nil pointer, not %T", dst)
	}
	if misfit := decode(o, v.Elem()); misfit != nil {
		return fmt.Errorf("%w at $%s: %w", ErrWrongType, misfit.path, misfit.cause)
	}
	return nil
}

// misfit is where in an object, and why, decoding stopped.
type misfit struct {
	path  string
	cause error
}

func (m *misfit) under(step string) *misfit {
	m.path = step + m.path
	return m
}

func misfitFor(cause error) *misfit {
	if cause == nil {
		return nil
	}
	return &misfit{cause: cause}
}

func mismatch(o codec.Object, t reflect.Type) *misfit {
	switch o.Kind() {
	case codec.Link:
		return misfitFor(fmt.Errorf("a Link does not fit %s; resolve it to a greater depth", t))
	case codec.Int, codec.Float:
		return misfitFor(fmt.Errorf("%s does not fit %s", o, t))
	default:
		return misfitFor(fmt.Errorf("%s does not fit %s", o.Kind(), t))
	}
}

func decode(o codec.Object, v reflect.Value) *misfit {
	if o.Kind() == codec.Null && v.Type() != objectType {
		v.SetZero()
		return nil
	}
	v = allocate(v)
	switch kind := o.Kind(); {
	case v.Type() == objectType:
		v.SetBytes(bytes.Clone(o))
		return nil
	case v.Type() == linkType && kind == codec.Link:
		v.SetString(string(o.Bytes()))
		return nil
	case v.Type() == linkType:
		return mismatch(o, linkType)
	case v.Type() == numberType && (kind == codec.Int || kind == codec.Float):
		v.SetString(o.String())
		return nil
	case v.Kind() == reflect.Interface && v.NumMethod() == 0:
		v.Set(reflect.ValueOf(dynamic(o)))
		return nil
	case v.Kind() == reflect.Interface:
		return mismatch(o, v.Type())
	}
	if self, ok := as[json.Unmarshaler](v); ok {
		return misfitFor(self.UnmarshalJSON(codec.AppendJSON(nil, o)))
	}
	if self, ok := as[encoding.TextUnmarshaler](v); ok && isString(o) {
		return misfitFor(self.UnmarshalText(o.Bytes()))
	}
	return decodeByKind(o, v)
}

// allocate follows pointers, giving those that are nil something to point to.
func allocate(v reflect.Value) reflect.Value {
	for hops := 0; v.Kind() == reflect.Pointer && hops < maxIndirections; hops++ {
		if v.IsNil() {
			if !v.CanSet() {
				break
			}
			v.Set(reflect.New(v.Type().Elem()))
		}
		v = v.Elem()
	}
	return v
}

func isString(o codec.Object) bool { return o.Kind() == codec.Text || o.Kind() == codec.Bytes }

func decodeByKind(o codec.Object, v reflect.Value) *misfit {
	switch from, to := o.Kind(), v.Kind(); {
	case isString(o) && to == reflect.String:
		v.SetString(string(o.Bytes()))
	case isString(o) && isBytes(v.Type()):
		v.SetBytes(bytes.Clone(o.Bytes()))
	case from == codec.Bool && to == reflect.Bool:
		v.SetBool(o.Bool())
	case from == codec.Int && setInt(v, o.Int()):
	case from == codec.Float && setFloat(v, o.Float()):
	case from == codec.List && to == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), o.Len(), o.Len()))
		return decodeList(o, v)
	case from == codec.List && to == reflect.Array && v.Len() == o.Len():
		return decodeList(o, v)
	case from == codec.Map && to == reflect.Map:
		return decodeMap(o, v)
	case from == codec.Map && to == reflect.Struct:
		return decodeStruct(o, v)
	default:
		return mismatch(o, v.Type())
	}
	return nil
}

func setInt(v reflect.Value, n int64) (fits bool) {
	switch {
	case v.CanInt() && !v.OverflowInt(n):
		v.SetInt(n)
	case v.CanUint() && n >= 0 && !v.OverflowUint(uint64(n)):
		v.SetUint(uint64(n))
	case v.CanFloat() && isExactFloat(n, v.Type().Bits()):
		v.SetFloat(float64(n))
	default:
		return false
	}
	return true
}

func isExactFloat(n int64, bits int) bool {
	f := float64(n)
	if bits == 32 {
		f = float64(float32(n))
	}
	return f < 1<<63 && int64(f) == n
}

func setFloat(v reflect.Value, f float64) (fits bool) {
	if !v.CanFloat() {
		return f == math.Trunc(f) && math.Abs(f) < 1<<63 && setInt(v, int64(f))
	}
	if v.Kind() == reflect.Float32 && math.IsInf(float64(float32(f)), 0) {
		return false
	}
	v.SetFloat(f)
	return true
}

func decodeList(o codec.Object, v reflect.Value) *misfit {
	for i, item := range o.Items() {
		if misfit := decode(item, v.Index(i)); misfit != nil {
			return misfit.under("[" + strconv.Itoa(i) + "]")
		}
	}
	return nil
}

func decodeMap(o codec.Object, v reflect.Value) *misfit {
	if v.IsNil() {
		v.Set(reflect.MakeMapWithSize(v.Type(), o.Len()))
	}
	key, element := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
	for name, value := range o.Fields() {
		key.SetZero()
		element.SetZero()
		misfit := misfitFor(decodeName(name, key))
		if misfit == nil {
			misfit = decode(value, element)
		}
		if misfit != nil {
			return misfit.under("." + string(name))
		}
		v.SetMapIndex(key, element)
	}
	return nil
}

func decodeName(name []byte, key reflect.Value) error {
	if key.Kind() == reflect.String {
		key.SetString(string(name))
		return nil
	}
	if self, ok := as[encoding.TextUnmarshaler](key); ok && key.Kind() != reflect.Pointer {
		return self.UnmarshalText(name)
	}
	if key.CanInt() || key.CanUint() {
		return json.Unmarshal(name, key.Addr().Interface())
	}
	return fmt.Errorf("a field's name does not fit %s", key.Type())
}

func decodeStruct(o codec.Object, v reflect.Value) *misfit {
	layout := layoutOf(v.Type())
	for name, value := range o.Fields() {
		if f := layout.find(name); f != nil {
			if misfit := decodeField(value, v, f); misfit != nil {
				return misfit.under("." + string(name))
			}
		}
	}
	return nil
}

func decodeField(o codec.Object, v reflect.Value, f *field) *misfit {
	for _, i := range f.index {
		v = allocate(v)
		if v.Kind() != reflect.Struct {
			return misfitFor(fmt.Errorf("the embedded %s is nil and unexported", v.Type()))
		}
		v = v.Field(i)
	}
	if f.quoted && o.Kind() == codec.Text {
		return misfitFor(json.Unmarshal(o.Bytes(), v.Addr().Interface()))
	}
	return decode(o, v)
}

func dynamic(o codec.Object) any {
	switch o.Kind() {
	case codec.Bool:
		return o.Bool()
	case codec.Int:
		return o.Int()
	case codec.Float:
		return o.Float()
	case codec.Text:
		return string(o.Bytes())
	case codec.Bytes:
		return bytes.Clone(o.Bytes())
	case codec.Link:
		return Link(o.Bytes())
	case codec.List:
		items := make([]any, o.Len())
		for i, item := range o.Items() {
			items[i] = dynamic(item)
		}
		return items
	case codec.Map:
		fields := make(map[string]any, o.Len())
		for name, value := range o.Fields() {
			fields[string(name)] = dynamic(value)
		}
		return fields
	default:
		return nil
	}
}
