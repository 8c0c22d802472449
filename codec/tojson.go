package codec

import (
	"bytes"
	"encoding/base64"
	"math"
	"strconv"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
)

// JSON has no links and no bytes, so an object with just one of these fields stands
// for them. A real Map of that shape is written inside {"_map": ...}.
const (
	linkField  = "_link"
	bytesField = "_bytes"
	mapField   = "_map"
)

func reserved(name []byte) bool {
	return string(name) == linkField || string(name) == bytesField || string(name) == mapField
}

// AppendJSON appends o as compact JSON, from which [AppendFromJSON] gives o back.
// The one exception is a Map that repeats a name, which only a native client can store.
func AppendJSON(dst []byte, o Object) []byte {
	if len(o) == 0 {
		return append(dst, "null"...)
	}
	dst, _ = appendJSON(dst, o, 0)
	return dst
}

func appendJSON(dst []byte, src Object, at int) (_ []byte, end int) {
	switch o := src[at:]; o.Kind() {
	case List:
		return appendJSONList(dst, src, at)
	case Map:
		return appendJSONMap(dst, src, at)
	case Null:
		dst = append(dst, "null"...)
	case Int:
		dst = strconv.AppendInt(dst, o.Int(), 10)
	case Float:
		dst = appendJSONFloat(dst, o.Float())
	case Bool:
		dst = strconv.AppendBool(dst, o.Bool())
	case Text:
		dst = appendJSONText(dst, o.Bytes())
	case Bytes:
		dst = appendJSONBytes(dst, o.Bytes())
	case Link:
		dst = append(dst, `{"`+linkField+`":`...)
		if target := o.Bytes(); utf8.Valid(target) {
			dst = appendJSONText(dst, target)
		} else {
			dst = appendJSONBytes(dst, target)
		}
		dst = append(dst, '}')
	}
	return dst, skip(src, at)
}

func appendJSONList(dst []byte, src Object, at int) (_ []byte, end int) {
	n, end := header(src, at)
	dst = append(dst, '[')
	for i := range n {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst, end = appendJSON(dst, src, end)
	}
	return append(dst, ']'), end
}

func appendJSONMap(dst []byte, src Object, at int) (_ []byte, end int) {
	n, end := header(src, at)
	closing := "}"
	if n == 1 {
		if name, _ := fieldName(src, end); reserved(name) {
			dst, closing = append(dst, `{"`+mapField+`":`...), "}}"
		}
	}
	dst = append(dst, '{')
	for i := range n {
		if i > 0 {
			dst = append(dst, ',')
		}
		name, value := fieldName(src, end)
		dst, end = appendJSON(append(appendJSONText(dst, name), ':'), src, value)
	}
	return append(dst, closing...), end
}

func appendJSONText(dst, text []byte) []byte {
	dst, _ = jsontext.AppendQuote(dst, text) // fails only on what is not UTF-8
	return dst
}

func appendJSONBytes(dst, b []byte) []byte {
	dst = base64.StdEncoding.AppendEncode(append(dst, `{"`+bytesField+`":"`...), b)
	return append(dst, `"}`...)
}

// appendJSONFloat always writes a point or an exponent, so that 2.0 does not come back an Int.
func appendJSONFloat(dst []byte, f float64) []byte {
	if abs := math.Abs(f); abs != 0 && (abs < 1e-6 || abs >= 1e21) {
		return strconv.AppendFloat(dst, f, 'e', -1, 64)
	}
	start := len(dst)
	dst = strconv.AppendFloat(dst, f, 'f', -1, 64)
	if bytes.IndexByte(dst[start:], '.') < 0 {
		dst = append(dst, ".0"...)
	}
	return dst
}
