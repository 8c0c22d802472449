package wire

import (
	"bytes"
	"errors"
	"strconv"

	"crabdb/codec"
)

const (
	// maxReply is the longest string that Redis holds. A reply that announces
	// more is taken for garbage.
	maxReply = 512 << 20
	// maxLine bounds the wait for the end of a status or an error.
	maxLine = 64 << 10
	// maxQuoted is how much of a server's message is worth showing.
	maxQuoted = 160

	nativeError = 0xff
)

var (
	errNotNative = errors.New("the reply is not a native frame")
	errNotRESP   = errors.New("the reply is not a RESP string, integer or error")
)

// ReplyKind says how to read the Body of a [Reply].
type ReplyKind uint8

const (
	// Absent is Null or nil, and has no body.
	Absent ReplyKind = iota
	// Object is a native object, not yet validated.
	Object
	// Bulk is a RESP string.
	Bulk
	// Status is a RESP status or integer.
	Status
	// Refusal is an error. The body is its message, which may be empty.
	Refusal
)

// Reply is one answer. Body points into the bytes that it was read from.
type Reply struct {
	Body []byte
	Kind ReplyKind
}

// Quoted returns the start of the body, safe to print whatever the server sent.
func (r Reply) Quoted() string {
	if len(r.Body) == 0 && r.Kind == Refusal {
		return "an error without a message"
	}
	return strconv.Quote(string(r.Body[:min(len(r.Body), maxQuoted)]))
}

// NextReply looks at the reply that starts b. If size is at most len(b), the reply
// is b[:size]; otherwise it is incomplete. The stream cannot be read past an error.
func (p Protocol) NextReply(b []byte) (r Reply, size int, err error) {
	if p != Native {
		return nextRESP(b)
	}
	body, size, err := codec.NextFrame(b, maxReply)
	switch {
	case size > len(b):
		return r, size, nil
	case err != nil || len(body) == 0:
		return r, 0, errNotNative
	case body[0] == nativeError:
		return Reply{body[1:], Refusal}, size, nil
	case len(body) == 1 && codec.Kind(body[0]) == codec.Null:
		return Reply{Kind: Absent}, size, nil
	default:
		return Reply{body, Object}, size, nil
	}
}

func nextRESP(b []byte) (r Reply, size int, err error) {
	if len(b) == 0 {
		return r, 1, nil
	}
	switch b[0] {
	case '$':
		r.Kind = Bulk
	case '+', ':':
		r.Kind = Status
	case '-':
		r.Kind = Refusal
	default:
		return r, 0, errNotRESP
	}
	size = 1 + bytes.IndexByte(b[:min(len(b), maxLine)], '\n')
	if size == 0 && len(b) < maxLine {
		return r, len(b) + 1, nil
	}
	if size < len("+\r\n") || b[size-2] != '\r' {
		return r, 0, errNotRESP
	}
	r.Body = b[1 : size-2]
	if r.Kind == Bulk {
		return bulk(b, r.Body, size)
	}
	return r, size, nil
}

// bulk reads the string whose length is digits and whose bytes are at b[start].
func bulk(b, digits []byte, start int) (r Reply, size int, err error) {
	if string(digits) == "-1" {
		return Reply{Kind: Absent}, start, nil
	}
	n := 0
	for _, digit := range digits {
		n = n*10 + int(digit-'0')
		if digit-'0' > 9 || n > maxReply {
			return r, 0, errNotRESP
		}
	}
	size = start + n + len("\r\n")
	if size > len(b) {
		return r, size, nil
	}
	if len(digits) == 0 || b[size-2] != '\r' || b[size-1] != '\n' {
		return r, 0, errNotRESP
	}
	return Reply{b[start : size-2], Bulk}, size, nil
}
