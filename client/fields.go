package client

import (
	"cmp"
	"reflect"
	"slices"
	"strings"
	"sync"
)

// field is a struct's field as a Map has it.
type field struct {
	name   string
	index  []int // its path through embedded structs
	tagged bool

	omitEmpty, omitZero, quoted bool
}

type layout struct {
	fields []field // in the order declared
	byName map[string]*field
}

var layouts sync.Map // of reflect.Type to *layout

// layoutOf follows encoding/json: the fields of embedded structs are promoted, and
// of those with one name the shallowest wins, then the tagged one, or else none.
func layoutOf(t reflect.Type) *layout {
	if known, ok := layouts.Load(t); ok {
		return known.(*layout)
	}
	all := collectFields(t, nil, nil)
	l := &layout{byName: make(map[string]*field)}
	for _, f := range all {
		if !slices.ContainsFunc(all, f.yieldsTo) {
			l.fields = append(l.fields, f)
		}
	}
	for i, f := range l.fields {
		l.byName[f.name] = &l.fields[i]
	}
	layouts.Store(t, l)
	return l
}

func (f field) yieldsTo(rival field) bool {
	switch {
	case f.name != rival.name || slices.Equal(f.index, rival.index):
		return false
	case len(f.index) != len(rival.index):
		return len(f.index) > len(rival.index)
	default:
		return rival.tagged || !f.tagged
	}
}

func collectFields(t reflect.Type, path []int, enclosing []reflect.Type) (fields []field) {
	if slices.Contains(enclosing, t) {
		return nil
	}
	for f := range t.Fields() {
		tag := f.Tag.Get("json")
		name, rest, _ := strings.Cut(tag, ",")
		options := strings.Split(rest, ",")
		index := slices.Concat(path, f.Index)
		target := f.Type
		if target.Kind() == reflect.Pointer {
			target = target.Elem()
		}
		switch {
		case tag == "-":
		case f.Anonymous && name == "" && target.Kind() == reflect.Struct:
			fields = append(fields, collectFields(target, index, append(enclosing, t))...)
		case f.IsExported():
			scalar := reflect.Bool <= target.Kind() && target.Kind() <= reflect.Float64
			fields = append(fields, field{
				name:      cmp.Or(name, f.Name),
				index:     index,
				tagged:    name != "",
				omitEmpty: slices.Contains(options, "omitempty"),
				omitZero:  slices.Contains(options, "omitzero"),
				quoted:    slices.Contains(options, "string") && scalar,
			})
		}
	}
	return fields
}

// find prefers the exact name to one in another letter case. It may return nil.
func (l *layout) find(name []byte) *field {
	if f, ok := l.byName[string(name)]; ok {
		return f
	}
	for i, f := range l.fields {
		if strings.EqualFold(f.name, string(name)) {
			return &l.fields[i]
		}
	}
	return nil
}

// valueIn returns the field's value in a struct, unless the Map leaves it out.
func (f *field) valueIn(parent reflect.Value) (v reflect.Value, present bool) {
	v, err := parent.FieldByIndexErr(f.index) // which fails at a nil embedded pointer
	omitted := err != nil || f.omitEmpty && isEmpty(v) || f.omitZero && isZero(v)
	return v, !omitted
}

func isEmpty(v reflect.Value) bool {
	switch v.Kind() {
	case reflect.Array, reflect.Map, reflect.Slice, reflect.String:
		return v.Len() == 0
	default:
		return v.Kind() != reflect.Struct && v.IsZero()
	}
}

func isZero(v reflect.Value) bool {
	if v.IsZero() {
		return true
	}
	self, ok := as[interface{ IsZero() bool }](v)
	return ok && self.IsZero()
}

// as returns v as the interface I, counting its pointer's methods if it has an address.
func as[I any](v reflect.Value) (self I, ok bool) {
	if v.Kind() != reflect.Pointer && v.CanAddr() {
		v = v.Addr()
	}
	if v.Type().NumMethod() == 0 {
		return self, false
	}
	return reflect.TypeAssert[I](v)
}
