package codec

import (
	"encoding/binary"
	"errors"
	"fmt"
	"unicode/utf8"
)

var (
	// ErrMalformed is wrapped by every error about bytes that are not a valid object or request.
	ErrMalformed = errors.New("malformed data")
	// ErrTooDeep reports a value that nests beyond [MaxNesting].
	ErrTooDeep error = malformed("a value nests more than 512 levels deep")
	// ErrKeyTooLong reports a key or link target beyond [MaxKey].
	ErrKeyTooLong error = malformed("a key is longer than 65,535 bytes")

	errCutShort    = malformed("a field runs past the end of the data")
	errLeftOver    = malformed("bytes are left over after the last field")
	errTextNotUTF8 = malformed("a Text is not UTF-8")
	errNameNotUTF8 = malformed("a field name is not UTF-8")
	errNameTooLong = malformed("a field name is longer than 65,535 bytes")
	errNotFinite   = malformed("a Float is not finite")
	errBadBool     = malformed("a Bool is neither 0 nor 1")
	errNeedlessly  = malformed("a wide form is used for a length below 65,536")
)

type malformed string

func (m malformed) Error() string { return string(m) }
func (malformed) Unwrap() error   { return ErrMalformed }

// Parse checks, in one pass, that b is exactly one object fit to be stored.
func Parse(b []byte) (Object, error) { return parse(b, MaxNesting) }

func parse(b []byte, nesting int) (Object, error) {
	end, err := validate(b, 0, nesting)
	if err != nil {
		return nil, err
	}
	if end != len(b) {
		return nil, errLeftOver
	}
	return b, nil
}

// validate returns the end of the object at b[at], which may open nesting more containers.
func validate(b []byte, at, nesting int) (int, error) {
	if at >= len(b) {
		return 0, errCutShort
	}
	switch tag := Kind(b[at]); tag {
	case Text, Bytes, Link, Text | wideBit, Bytes | wideBit:
		n, body, err := validateHeader(b, at)
		if err != nil {
			return 0, err
		}
		if tag&^wideBit == Text && !utf8.Valid(b[body:body+n]) {
			return 0, errTextNotUTF8
		}
		return body + n, nil
	case List, Map, List | wideBit, Map | wideBit:
		return validateContainer(b, at, nesting)
	case Null:
		return at + 1, nil
	case Int, Float:
		if len(b)-at < 9 {
			return 0, errCutShort
		}
		if tag == Float && !finite(binary.BigEndian.Uint64(b[at+1:])) {
			return 0, errNotFinite
		}
		return at + 9, nil
	case Bool:
		if len(b)-at < 2 {
			return 0, errCutShort
		}
		if b[at+1] > 1 {
			return 0, errBadBool
		}
		return at + 2, nil
	default:
		return 0, malformed(fmt.Sprintf("unknown tag %#02x", uint8(tag)))
	}
}

// validateHeader also bounds a count, since every item takes at least a byte.
func validateHeader(b []byte, at int) (n, body int, err error) {
	wide := b[at]&wideBit != 0
	if left := len(b) - at; left < 3 || wide && left < 5 {
		return 0, 0, errCutShort
	}
	n, body = header(b, at)
	if n < 0 || n > len(b)-body {
		return 0, 0, errCutShort
	}
	if wide && n <= maxNarrow {
		return 0, 0, errNeedlessly
	}
	return n, body, nil
}

func validateContainer(b []byte, at, nesting int) (int, error) {
	if nesting == 0 {
		return 0, ErrTooDeep
	}
	named := Kind(b[at]&^wideBit) == Map
	n, end, err := validateHeader(b, at)
	for ; n > 0 && err == nil; n-- {
		if named {
			name, rest, ok := cutKey(b[end:])
			if !ok {
				return 0, errCutShort
			}
			if !utf8.Valid(name) {
				return 0, errNameNotUTF8
			}
			end = len(b) - len(rest)
		}
		end, err = validate(b, end, nesting-1)
	}
	return end, err
}

func cutKey(b []byte) (key, rest []byte, ok bool) {
	if len(b) < 2 {
		return nil, nil, false
	}
	end := 2 + int(binary.BigEndian.Uint16(b))
	if end > len(b) {
		return nil, nil, false
	}
	return b[2:end:end], b[end:], true
}

func finite(bits uint64) bool {
	const exponent = 0x7ff << 52
	return bits&exponent != exponent
}
