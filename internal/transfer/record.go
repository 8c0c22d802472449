// Package transfer moves data between JSON files and a server, in bounded memory.
//
// An import has two steps. [Check] reads all the input into a spool and looks for
// every fault that it can know of, repeated keys included, and only then does
// [Plan.Load] write. So bad input changes nothing, even when it comes from a pipe.
package transfer

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"crabdb/codec"
)

// The fields of a record in an export.
const (
	keyField    = "key"
	valueField  = "value"
	expiryField = "expires_at"
)

const (
	never = math.MinInt64
	// endOfDates is the start of the year 10000, which RFC 3339 cannot write.
	// An expiry from then on is written as its number.
	endOfDates = 253402300800_000
)

// record is one key on its way in or out.
type record struct {
	key       []byte
	value     codec.Object
	expiresAt int64 // in Unix milliseconds, or never
	line      int   // where it starts in the input
}

// appendJSON appends r as a record of an export.
func (r record) appendJSON(dst []byte) []byte {
	dst = codec.AppendJSON(append(dst, `{"`+keyField+`":`...), codec.AppendString(nil, r.key))
	dst = codec.AppendJSON(append(dst, `,"`+valueField+`":`...), r.value)
	if r.expiresAt != never {
		dst = appendExpiry(append(dst, `,"`+expiryField+`":`...), r.expiresAt)
	}
	return append(dst, '}')
}

func appendExpiry(dst []byte, at int64) []byte {
	if at >= endOfDates {
		return strconv.AppendInt(dst, at, 10)
	}
	return time.UnixMilli(at).UTC().AppendFormat(dst, `"`+time.RFC3339Nano+`"`)
}

func parseExpiry(json []byte) (int64, error) {
	converted, err := codec.AppendFromJSON(nil, json)
	if err != nil {
		return 0, err
	}
	o := codec.Object(converted)
	if o.Kind() == codec.Null {
		return never, nil
	}
	if o.Int() >= endOfDates {
		return o.Int(), nil
	}
	// RFC 3339 allows lower case and a space for the T, which Go's layout does not.
	text := strings.Replace(strings.ToUpper(string(o.Bytes())), " ", "T", 1)
	for _, zone := range [...]string{"Z07:00", "Z0700", "Z07"} { // the last two as strftime and PostgreSQL write them
		if at, err := time.Parse("2006-01-02T15:04:05"+zone, text); err == nil && o.Kind() == codec.Text {
			return at.UnixMilli(), nil
		}
	}
	return 0, fmt.Errorf("%s is %.60s, not an RFC 3339 time with its zone, such as 2030-01-31T12:00:00Z", expiryField, o)
}

// appendKey appends the key that a field's valid JSON stands for. A whole number gives
// one key however it is spelled, since spreadsheets turn 12 into 12.0.
func appendKey(dst, text []byte) ([]byte, error) {
	const exact = 1 << 53
	if text[0] == '"' {
		return jsontext.AppendUnquote(dst, text)
	}
	if !bytes.ContainsFunc(text, func(r rune) bool { return r < '0' || r > '9' }) {
		return append(dst, text...), nil
	}
	converted, err := codec.AppendFromJSON(nil, text)
	if err != nil {
		return dst, fmt.Errorf("is no key: %w", err)
	}
	o := codec.Object(converted)
	switch f := o.Float(); o.Kind() {
	case codec.Bytes:
		return append(dst, o.Bytes()...), nil
	case codec.Int:
		return strconv.AppendInt(dst, o.Int(), 10), nil
	case codec.Float:
		if math.Abs(f) >= exact {
			return dst, errors.New("is a number that may have lost digits; quote it")
		}
		return strconv.AppendFloat(dst, f, 'f', -1, 64), nil
	default:
		return dst, fmt.Errorf("is %.40s, not text or a number", o)
	}
}

// In a spool, a record is u64 line | i64 expiry | u16 key length | key | value.
const spooledHeader = 18

func (r record) header() (h [spooledHeader]byte) {
	binary.BigEndian.PutUint64(h[0:], uint64(r.line))
	binary.BigEndian.PutUint64(h[8:], uint64(r.expiresAt))
	binary.BigEndian.PutUint16(h[16:], uint16(len(r.key)))
	return h
}

func unspool(item []byte) record {
	keyEnd := spooledHeader + int(binary.BigEndian.Uint16(item[16:]))
	return record{
		line:      int(binary.BigEndian.Uint64(item[0:])),
		expiresAt: int64(binary.BigEndian.Uint64(item[8:])),
		key:       item[spooledHeader:keyEnd],
		value:     item[keyEnd:],
	}
}
