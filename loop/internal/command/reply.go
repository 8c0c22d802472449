package command

import (
	"slices"

	"crabdb/codec"
	"crabdb/codec/resp"
)

// Protocol is how a connection's replies are spelled.
type Protocol uint8

// The protocols. Native replies have RESP3's shapes, as objects.
const (
	Native Protocol = 0
	RESP2           = Protocol(resp.V2)
	RESP3           = Protocol(resp.V3)
)

// reply appends one request's reply to a connection's output.
type reply struct {
	out      []byte
	protocol Protocol
	// limit bounds len(out). Past it nothing long is added, and the request fails.
	limit int
}

func (r *reply) native() bool          { return r.protocol == Native }
func (r *reply) version() resp.Version { return resp.Version(r.protocol) }

// overflowed reports whether the reply has passed its limit, so that a command may as well stop.
func (r *reply) overflowed() bool { return len(r.out) > r.limit }

func (r *reply) replyOK() { r.replyStatus("OK") }

func (r *reply) replyStatus(s string) {
	switch {
	case r.native():
		r.out = codec.AppendString(r.out, s)
	case s == "OK":
		r.out = append(r.out, "+OK\r\n"...)
	default:
		r.out = resp.AppendStatus(r.out, s)
	}
}

func (r *reply) replyInt(n int64) {
	if r.native() {
		r.out = codec.AppendInt(r.out, n)
	} else {
		r.out = resp.AppendInt(r.out, n)
	}
}

// replyFlag replies 1 or 0.
func (r *reply) replyFlag(yes bool) {
	if yes {
		r.replyInt(1)
	} else {
		r.replyInt(0)
	}
}

func (r *reply) replyBytes(b []byte)  { appendString(r, b) }
func (r *reply) replyString(s string) { appendString(r, s) }

func appendString[S string | []byte](r *reply, s S) {
	switch {
	case r.overflowed():
	case r.native():
		r.out = codec.AppendString(r.out, s)
	default:
		r.out = resp.AppendBulk(r.out, s)
	}
}

// replyVerbatim replies with text that is laid out for people.
func (r *reply) replyVerbatim(text string) {
	if r.native() {
		r.replyString(text)
	} else if !r.overflowed() {
		r.out = resp.AppendVerbatim(r.out, r.version(), text)
	}
}

func (r *reply) replyNull() {
	if r.native() {
		r.out = codec.AppendNull(r.out)
	} else {
		r.out = resp.AppendNull(r.out, r.version())
	}
}

func (r *reply) replyNullArray() {
	if r.native() {
		r.replyNull()
	} else {
		r.out = resp.AppendNullArray(r.out, r.version())
	}
}

// replyArray starts an array of n replies.
func (r *reply) replyArray(n int) {
	if r.native() {
		r.out = codec.AppendList(r.out, n)
	} else {
		r.out = resp.AppendArray(r.out, n)
	}
}

// replySet is replyArray for what RESP3 calls a set.
func (r *reply) replySet(n int) {
	if r.native() {
		r.replyArray(n)
	} else {
		r.out = resp.AppendSet(r.out, r.version(), n)
	}
}

// insertArray makes an array of the n replies written since len(r.out) was start.
func (r *reply) insertArray(start, n int) {
	var room [24]byte
	header := reply{out: room[:0], protocol: r.protocol}
	header.replyArray(n)
	r.out = slices.Insert(r.out, start, header.out...)
}

// replyMap starts a map. For each of its n fields, call replyName and then reply with the value.
func (r *reply) replyMap(n int) {
	if r.native() {
		r.out = codec.AppendMap(r.out, n)
	} else {
		r.out = resp.AppendMap(r.out, r.version(), n)
	}
}

// replyName writes the name of a map's field, which must be valid as one.
func (r *reply) replyName(name string) {
	if r.native() {
		r.out, _ = codec.AppendName(r.out, name)
	} else {
		r.replyString(name)
	}
}

// replyPair writes a map's field whose value is a string.
func (r *reply) replyPair(name, value string) {
	r.replyName(name)
	r.replyString(value)
}

// replyJSON replies with the object itself over CALL, and with its JSON text over RESP.
func (r *reply) replyJSON(o codec.Object) {
	switch {
	case r.overflowed():
	case !r.native():
		start := len(r.out)
		r.out = codec.AppendJSON(r.out, o)
		r.out = resp.WrapBulk(r.out, start)
	case o == nil:
		r.replyNull()
	default:
		r.out = append(r.out, o...)
	}
}

// replyValue replies with a stored value, or nil for none, as GET does. Over RESP
// it reports false for a List, a Map or a Link, and writes nothing.
func (r *reply) replyValue(o codec.Object) bool {
	switch kind := o.Kind(); {
	case r.native() || kind == codec.Int || kind == codec.Float || kind == codec.Bool:
		r.replyJSON(o)
	case kind == codec.Text || kind == codec.Bytes:
		r.replyBytes(o.Bytes())
	case kind == codec.Null:
		r.replyNull()
	default:
		return false
	}
	return true
}
