package codec

import "encoding/base64"

var (
	errBadLink  = malformed(`"_link" takes a key: a string, or {"_bytes": ...}`)
	errBadBytes = malformed(`"_bytes" takes a string in standard base64`)
	errBadMap   = malformed(`"_map" takes a JSON object`)
)

// unescape copies the literal reading of some JSON, at src[at], turning the Maps
// that stand for a Link, Bytes or an escaped Map into what they stand for.
func unescape(dst []byte, src Object, at, nesting int) (_ []byte, end int, err error) {
	name, value := soleField(src, at)
	switch string(name) {
	case bytesField:
		b, err := decodeBase64(src[value:])
		return AppendBytes(dst, b), skip(src, value), err
	case linkField:
		target, err := linkTarget(src, value)
		if err == nil {
			dst, err = AppendLink(dst, target)
		}
		return dst, skip(src, value), err
	case mapField:
		if src[value:].Kind() != Map {
			return dst, 0, errBadMap
		}
		at = value
	}

	kind := src[at:].Kind()
	if kind != List && kind != Map {
		end = skip(src, at)
		return append(dst, src[at:end]...), end, nil
	}
	if nesting == 0 {
		return dst, 0, ErrTooDeep
	}
	n, end := header(src, at)
	for dst = append(dst, src[at:end]...); n > 0 && err == nil; n-- {
		if kind == Map {
			name, end = fieldName(src, end)
			dst = appendKey(dst, name)
		}
		dst, end, err = unescape(dst, src, end, nesting-1)
	}
	return dst, end, err
}

// soleField returns no name unless src[at] is a Map with exactly one field.
func soleField(src Object, at int) (name []byte, value int) {
	if o := src[at:]; o.Kind() != Map || o.Len() != 1 {
		return nil, 0
	}
	_, first := header(src, at)
	return fieldName(src, first)
}

func linkTarget(src Object, at int) ([]byte, error) {
	if o := src[at:]; o.Kind() == Text {
		return o.Bytes(), nil
	}
	if name, value := soleField(src, at); string(name) == bytesField {
		return decodeBase64(src[value:])
	}
	return nil, errBadLink
}

func decodeBase64(o Object) ([]byte, error) {
	b, err := base64.StdEncoding.AppendDecode(nil, o.Bytes())
	if err != nil || o.Kind() != Text {
		return nil, errBadBytes
	}
	return b, nil
}
