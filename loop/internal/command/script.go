package command

import (
	"encoding/binary"
	"errors"
	"slices"
	"time"

	"crabdb/codec"
	"crabdb/storage"
)

// script is one connection's writes, as the cluster's log holds them. With a guard,
// the first request is EXEC and the rest are its queue. Every number is a uvarint:
//
//	protocol | default TTL in ns | 0, or 1 and a guard | request...
//	guard:   since | deadline | count | key's hash...
//	request: form | opcode | depth | count | (length | word)...
type script struct {
	protocol   Protocol
	defaultTTL time.Duration
	guard      *guard
	requests   []Request
}

func appendScriptHeader(dst []byte, protocol Protocol, defaultTTL time.Duration, g *guard) []byte {
	dst = appendNumbers(dst, uint64(protocol), uint64(defaultTTL))
	if g == nil {
		return appendNumbers(dst, 0)
	}
	return appendNumbers(appendNumbers(dst, 1, g.since, uint64(g.deadline), uint64(len(g.keys))), g.keys...)
}

func appendRequest(dst []byte, r *Request) []byte {
	opcode := max(slices.Index(opcodes[:], r.command), 0) // 0 for a command with a name
	dst = appendNumbers(dst, uint64(r.form), uint64(opcode), uint64(r.depth), uint64(len(r.words)))
	for _, word := range r.words {
		dst = append(appendNumbers(dst, uint64(len(word))), word...)
	}
	return dst
}

func appendNumbers(dst []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		dst = binary.AppendUvarint(dst, n)
	}
	return dst
}

var errScript = errors.New("it holds a request that this release does not know")

// parseScript returns a script that points into b.
func (e *Executor) parseScript(b []byte) (s script, err error) {
	in := scriptReader{rest: b}
	s.protocol, s.defaultTTL = Protocol(in.number()), time.Duration(in.number())
	if in.number() == 1 {
		s.guard = &guard{since: in.number(), deadline: storage.Deadline(in.number())}
		for range in.count() {
			s.guard.keys = append(s.guard.keys, in.number())
		}
	}
	for len(in.rest) > 0 {
		r, opcode := Request{form: form(in.number())}, in.number()
		r.depth, r.words = uint8(in.number()), make([][]byte, in.count())
		for i := range r.words {
			n := in.count()
			r.words[i], in.rest = in.rest[:n:n], in.rest[n:]
		}
		switch {
		case len(r.words) == 0:
		case r.form == plainWords:
			e.identify(&r, r.words[0])
		case r.form == typedWords:
			e.identify(&r, codec.Object(r.words[0]).Bytes())
		case opcode < uint64(len(opcodes)):
			r.command = opcodes[opcode]
		}
		if in.broken || r.command == nil || r.command.run == nil || !r.command.accepts(len(r.words)) {
			return s, errScript
		}
		s.requests = append(s.requests, r)
	}
	if len(s.requests) == 0 {
		return s, errScript
	}
	return s, nil
}

type scriptReader struct {
	rest   []byte
	broken bool
}

func (r *scriptReader) number() uint64 {
	n, size := binary.Uvarint(r.rest)
	if size <= 0 {
		r.rest, r.broken = nil, true
		return 0
	}
	r.rest = r.rest[size:]
	return n
}

// count reads a number of things that follow, each of at least a byte.
func (r *scriptReader) count() int {
	if n := r.number(); n <= uint64(len(r.rest)) {
		return int(n)
	}
	r.rest, r.broken = nil, true
	return 0
}
