package resp

import (
	"slices"
	"strconv"
)

// Version selects between the spellings of RESP2 and RESP3.
type Version uint8

// The versions that HELLO negotiates.
const (
	V2 Version = 2
	V3 Version = 3
)

// AppendStatus appends a simple string such as OK. Control characters become spaces.
func AppendStatus(dst []byte, s string) []byte { return appendLine(dst, '+', s) }

// AppendError appends an error, whose message starts with a code word such as ERR.
// Control characters become spaces, so a message that quotes a client stays one reply.
func AppendError(dst []byte, message string) []byte { return appendLine(dst, '-', message) }

// AppendInt appends an integer.
func AppendInt(dst []byte, n int64) []byte {
	return append(strconv.AppendInt(append(dst, ':'), n, 10), '\r', '\n')
}

// AppendDouble appends a finite double, which only RESP3 has.
func AppendDouble(dst []byte, f float64) []byte {
	return append(strconv.AppendFloat(append(dst, ','), f, 'g', -1, 64), '\r', '\n')
}

// AppendBulk appends a bulk string.
func AppendBulk[S ~string | ~[]byte](dst []byte, s S) []byte {
	return append(append(appendLength(dst, '$', len(s)), s...), '\r', '\n')
}

// AppendArray starts an array. The caller appends its n elements.
func AppendArray(dst []byte, n int) []byte { return appendLength(dst, '*', n) }

// AppendMap starts a map, which in RESP2 is a flat array. The caller appends its n pairs.
func AppendMap(dst []byte, v Version, n int) []byte {
	if v == V3 {
		return appendLength(dst, '%', n)
	}
	return AppendArray(dst, 2*n)
}

// AppendSet starts a set, which in RESP2 is an array. The caller appends its n elements.
func AppendSet(dst []byte, v Version, n int) []byte {
	if v == V3 {
		return appendLength(dst, '~', n)
	}
	return AppendArray(dst, n)
}

// AppendVerbatim appends text meant for people, which in RESP2 is a bulk string.
func AppendVerbatim(dst []byte, v Version, text string) []byte {
	if v != V3 {
		return AppendBulk(dst, text)
	}
	const format = "txt:"
	dst = append(appendLength(dst, '=', len(format)+len(text)), format...)
	return append(append(dst, text...), '\r', '\n')
}

// AppendNull appends the null that stands for a missing string.
func AppendNull(dst []byte, v Version) []byte {
	if v == V3 {
		return append(dst, "_\r\n"...)
	}
	return append(dst, "$-1\r\n"...)
}

// AppendNullArray appends the null that stands for a missing array.
func AppendNullArray(dst []byte, v Version) []byte {
	if v == V3 {
		return AppendNull(dst, v)
	}
	return append(dst, "*-1\r\n"...)
}

func appendLength(dst []byte, marker byte, n int) []byte {
	switch {
	case n < 10:
		return append(dst, marker, byte('0'+n), '\r', '\n')
	case n < 100:
		return append(dst, marker, byte('0'+n/10), byte('0'+n%10), '\r', '\n')
	default:
		return append(strconv.AppendInt(append(dst, marker), int64(n), 10), '\r', '\n')
	}
}

func appendLine(dst []byte, marker byte, s string) []byte {
	dst = append(dst, marker)
	for i := range len(s) {
		c := s[i]
		if c < ' ' || c == 0x7f {
			c = ' '
		}
		dst = append(dst, c)
	}
	return append(dst, '\r', '\n')
}

// WrapBulk makes a bulk string of dst[start:], for contents whose length was not known beforehand.
func WrapBulk(dst []byte, start int) []byte {
	var room [24]byte
	header := append(strconv.AppendInt(append(room[:0], '$'), int64(len(dst)-start), 10), "\r\n"...)
	return append(slices.Insert(dst, start, header...), "\r\n"...)
}
