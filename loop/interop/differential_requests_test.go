//go:build interop

package interop

import (
	"math/rand/v2"
	"strconv"
	"strings"
)

// requestForms are what the differential test sends. A word in lower case is drawn
// from the vocabulary, and may be left out if a ? follows it, or repeated if a * does.
// A form that is listed twice comes twice as often.
var requestForms = []string{
	"GET key", "SET key value", "SET counter integer", "SET key value setoption*", "SET key value setoption*",
	"SETNX key value", "SETEX key seconds value", "PSETEX key millis value", "GETSET key value", "GETDEL key", "GETEX key getoption*",
	"MGET key key*", "MSET key value pair*", "MSETNX key value pair?",
	"APPEND key value", "STRLEN key", "GETRANGE key integer integer", "SETRANGE key offset value",
	"INCR counter", "DECR counter", "INCRBY counter integer", "DECRBY counter integer",
	"SET total fraction", "INCRBYFLOAT total fraction", "INCRBYFLOAT key junk", "GET total", "INCR total",

	"DEL key key*", "UNLINK key", "EXISTS key key*", "TYPE key", "RENAME key key", "RENAMENX key key", "COPY key key copyoption*",
	"KEYS pattern", "SCAN 0 COUNT 1000 scanoption*", "FLUSHDB flushoption", "FLUSHALL flushoption",

	"EXPIRE key seconds condition*", "PEXPIRE key millis condition?", "EXPIREAT key second condition?", "PEXPIREAT key milli condition*",
	"EXPIREAT key past condition?", "TTL key", "PTTL key", "EXPIRETIME key", "PEXPIRETIME key", "PERSIST key",

	"HSET hash field value", "HSET hash field value field integer", "HSET hash field value field value?", "HSETNX hash field value", "HMSET hash field value",
	"HGET hash field", "HMGET hash field field*", "HGETALL hash", "HDEL hash field field*", "HEXISTS hash field", "HLEN hash", "HKEYS hash", "HVALS hash",
	"HINCRBY hash field integer", "HSCAN hash 0 fieldoption*",

	"MULTI", "EXEC", "EXEC", "EXEC", "DISCARD", "WATCH key key?", "UNWATCH",
	"PING value?", "ECHO value", "SELECT database", "CLIENT SETNAME field", "CLIENT GETNAME",
}

// farFuture is the least Unix time that a request names. No time to live reaches it.
const farFuture = 1 << 36

// vocabulary holds the words, or with a leading = the forms, that may stand for a name.
var vocabulary = map[string][]string{
	"key": {"a", "b", "c", "user:1", "user:2", "", "\xff\x00", "x\r\ny"},
	// Commands that need one type mostly keep to keys that are likely to have it.
	"hash":    {"user:1", "user:1", "user:2", "=key"},
	"counter": {"a", "a", "=key"},
	"total":   {"total"},
	"field":   {"n", "name", "é", "", "_link", "a b"},
	"value": {
		"", "v", "=integer", "=integer", "héllo", "\xc3", "\xa9", "\x00\xfe\xff", "+OK\r\n", `{"a":1}`, "null", "=rarevalue",
	},
	"rarevalue": {
		"v", "v", "v", strings.Repeat("x", 65_535), strings.Repeat("é", 32_768), strings.Repeat("\xff", 65_536), strings.Repeat("large ", 50_000),
	},
	"integer": {
		"0", "0", "1", "2", "-1", "-2", "-3", "7", "100", "-100", "9223372036854775807", "-9223372036854775808", "=notinteger",
	},
	"notinteger": {"", "x", "1.5", "+1", "01", "-0", " 1", "9223372036854775808"},
	"database":   {"0", "0", "1", "-1", "x"},
	"offset":     {"0", "1", "3", "20", "65535", "-1", "600000000", "=notinteger"},
	// Sums of these are exact in any floating point.
	"fraction": {"0.5", "-0.25", "1.75", "3", "5.0e2", "-2.", ".125"},
	"junk":     {"", "x", "nan", " 1", "1 ", "1/2"},
	"pair":     {"=key value", "=key value", "=key value", "=key"},
	"pattern":  {"*", "*", "user:*", "?", "[a-b]", "[^a]*", "*\\\n*", "", "*:[", "n*e", "\xff?"},

	"seconds": {"=lifetime", "=lifetime", "=lifetime", "=badtime"},
	"millis":  {"=lifetimemillis", "=lifetimemillis", "=lifetimemillis", "=badtime"},
	"second":  {"68719476736", "68719476737", "70000000000", "=badtime"},
	"milli":   {"68719476736000", "68719476736499", "68719476736500", "70000000000000", "0", "x"},
	"past":    {"1", "-9223372036854775808"},
	"badtime": {"0", "-5", "9223372036854775807", "=notinteger"},

	"expiry":      {"=EX seconds", "=PX millis", "=EXAT second", "=PXAT milli"},
	"setoption":   {"NX", "xx", "GET", "GET", "KEEPTTL", "=expiry", "=expiry", "PERSIST"},
	"getoption":   {"=expiry", "=expiry", "=EXAT past", "PERSIST", "KEEPTTL"},
	"condition":   {"NX", "XX", "GT", "gt", "LT", "lt", "SOON"},
	"copyoption":  {"REPLACE", "replace", "=DB database", "=DB 0", "DB"},
	"scanoption":  {"=MATCH pattern", "=MATCH pattern", "=TYPE HASH", "=TYPE STRING", "=TYPE ZSET", "=COUNT 0", "=LIMIT 1"},
	"fieldoption": {"=MATCH pattern", "=MATCH pattern", "=COUNT integer"},
	"flushoption": {"ASYNC", "sync", "NOW", "NOW", "NOW", "NOW"},
}

type requestMaker struct {
	*rand.Rand
	lifetimes int64
}

// next returns a request, which now and then has a word too few or too many.
func (m *requestMaker) next() []string {
	words := m.expand(nil, requestForms[m.IntN(len(requestForms))])
	switch roll := m.IntN(100); {
	case roll == 0 && len(words) > 1:
		return words[:len(words)-1]
	case roll == 1:
		return append(words, "EXTRA")
	}
	return words
}

func (m *requestMaker) expand(words []string, form string) []string {
	for name := range strings.FieldsSeq(form) {
		times := 1
		if bare := strings.TrimRight(name, "?*"); bare != name {
			name, times = bare, m.IntN(2+strings.Count(name, "*"))
		}
		for range times {
			words = m.draw(words, name)
		}
	}
	return words
}

func (m *requestMaker) draw(words []string, name string) []string {
	switch choices := vocabulary[name]; {
	case name == "lifetime":
		return append(words, m.lifetime())
	case name == "lifetimemillis":
		return append(words, m.lifetime()+"000")
	case choices == nil:
		return append(words, name)
	default:
		word := choices[m.IntN(len(choices))]
		if form, isForm := strings.CutPrefix(word, "="); isForm {
			return m.expand(words, form)
		}
		return append(words, word)
	}
}

// lifetime returns some seconds that are an hour or more from any others, so that
// neither server's clock decides which of two deadlines is the later.
func (m *requestMaker) lifetime() string {
	m.lifetimes++
	return strconv.FormatInt((m.Int64N(8)<<20+m.lifetimes)*3600, 10)
}
