package codec

import (
	"encoding/binary"
	"math"
	"slices"
	"unicode/utf8"
)

// AppendNull appends a Null.
func AppendNull(dst []byte) []byte { return append(dst, byte(Null)) }

// AppendInt appends an Int.
func AppendInt(dst []byte, n int64) []byte {
	return binary.BigEndian.AppendUint64(append(dst, byte(Int)), uint64(n))
}

// AppendBool appends a Bool.
func AppendBool(dst []byte, b bool) []byte {
	if b {
		return append(dst, byte(Bool), 1)
	}
	return append(dst, byte(Bool), 0)
}

// AppendFloat appends a Float. It refuses NaN and the infinities, which JSON cannot spell.
func AppendFloat(dst []byte, f float64) ([]byte, error) {
	bits := math.Float64bits(f)
	if !finite(bits) {
		return dst, errNotFinite
	}
	return binary.BigEndian.AppendUint64(append(dst, byte(Float)), bits), nil
}

// AppendString appends s as Text if it is UTF-8, and otherwise as Bytes.
func AppendString[S ~string | ~[]byte](dst []byte, s S) []byte {
	kind := Text
	if !utf8.Valid([]byte(s)) {
		kind = Bytes
	}
	return append(appendHeader(dst, kind, len(s)), s...)
}

// AppendBytes appends b as Bytes, whatever it holds.
func AppendBytes(dst, b []byte) []byte {
	return append(appendHeader(dst, Bytes, len(b)), b...)
}

// AppendLink appends a Link to the key target.
func AppendLink[S ~string | ~[]byte](dst []byte, target S) ([]byte, error) {
	if len(target) > MaxKey {
		return dst, ErrKeyTooLong
	}
	return appendKey(append(dst, byte(Link)), target), nil
}

// AppendList starts a List. The caller appends its n items.
func AppendList(dst []byte, n int) []byte { return appendHeader(dst, List, n) }

// AppendMap starts a Map. For each of its n fields the caller appends a name,
// with [AppendName], and a value.
func AppendMap(dst []byte, n int) []byte { return appendHeader(dst, Map, n) }

// AppendName appends the name of a Map's field.
func AppendName[S ~string | ~[]byte](dst []byte, name S) ([]byte, error) {
	if len(name) > MaxKey {
		return dst, errNameTooLong
	}
	if !utf8.Valid([]byte(name)) {
		return dst, errNameNotUTF8
	}
	return appendKey(dst, name), nil
}

func appendKey[S ~string | ~[]byte](dst []byte, key S) []byte {
	return append(binary.BigEndian.AppendUint16(dst, uint16(len(key))), key...)
}

func appendHeader(dst []byte, kind Kind, n int) []byte {
	if n > maxNarrow {
		return binary.BigEndian.AppendUint32(append(dst, byte(kind)|wideBit), uint32(n))
	}
	return append(dst, byte(kind), byte(n>>8), byte(n))
}

// recount changes the count of the container that runs from dst[at] to the end,
// moving its body if the header changes between narrow and wide.
func recount(dst []byte, at, n int) []byte {
	var buf [5]byte
	old, body := header(dst, at)
	if old == n {
		return dst
	}
	return slices.Replace(dst, at, body, appendHeader(buf[:0], Object(dst[at:]).Kind(), n)...)
}
