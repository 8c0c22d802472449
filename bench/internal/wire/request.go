// Package wire is the client's side of the native protocol and of RESP: it
// encodes requests and finds replies. It does no I/O.
package wire

import (
	"strconv"

	"crabdb/codec"
	"crabdb/codec/resp"
)

// Protocol is the language spoken to a target.
type Protocol uint8

const (
	// Native is CrabDB's own framing.
	Native Protocol = iota
	// RESP is the Redis protocol. Documents travel through JSON.SET and JSON.GET.
	RESP
	// PlainRESP is RESP for a server without those commands. Documents are strings of JSON.
	PlainRESP
)

// Encoder appends requests to the caller's buffer, and allocates nothing once
// warm. Keys must be no longer than [codec.MaxKey].
type Encoder struct {
	Protocol Protocol
	scratch  []byte
}

// Get appends a request for a string.
func (e *Encoder) Get(dst, key []byte) []byte {
	if e.Protocol == Native {
		return frame(dst, codec.Request{Op: codec.OpGet, Key: key})
	}
	return resp.AppendBulk(append(dst, "*2\r\n$3\r\nGET\r\n"...), key)
}

// Set appends a request to store a string.
func (e *Encoder) Set(dst, key, text []byte) []byte {
	if e.Protocol == Native {
		e.scratch = codec.AppendString(e.scratch[:0], text)
		return frame(dst, codec.Request{Op: codec.OpSet, Key: key, Value: e.scratch})
	}
	return resp.AppendBulk(resp.AppendBulk(append(dst, "*3\r\n$3\r\nSET\r\n"...), key), text)
}

// Delete appends a request to remove a key.
func (e *Encoder) Delete(dst, key []byte) []byte {
	if e.Protocol == Native {
		return frame(dst, codec.Request{Op: codec.OpDelete, Key: key})
	}
	return resp.AppendBulk(append(dst, "*2\r\n$3\r\nDEL\r\n"...), key)
}

// GetDocument appends a request for a document, with its links resolved to depth.
func (e *Encoder) GetDocument(dst, key []byte, depth uint8) []byte {
	switch {
	case e.Protocol == Native:
		return frame(dst, codec.Request{Op: codec.OpGet, Key: key, Depth: depth})
	case depth > 0:
		e.scratch = strconv.AppendUint(e.scratch[:0], uint64(depth), 10)
		dst = resp.AppendBulk(append(dst, "*4\r\n$7\r\nRESOLVE\r\n"...), key)
		return resp.AppendBulk(resp.AppendBulk(dst, "DEPTH"), e.scratch)
	case e.Protocol == RESP:
		return resp.AppendBulk(append(dst, "*2\r\n$8\r\nJSON.GET\r\n"...), key)
	default:
		return e.Get(dst, key)
	}
}

// SetDocument appends a request to store a document.
func (e *Encoder) SetDocument(dst, key []byte, document codec.Object) []byte {
	if e.Protocol == Native {
		return frame(dst, codec.Request{Op: codec.OpSet, Key: key, Value: document})
	}
	e.scratch = codec.AppendJSON(e.scratch[:0], document)
	if e.Protocol == PlainRESP {
		return e.Set(dst, key, e.scratch)
	}
	dst = resp.AppendBulk(append(dst, "*4\r\n$8\r\nJSON.SET\r\n"...), key)
	return resp.AppendBulk(resp.AppendBulk(dst, "$"), e.scratch)
}

// Command appends any command, given as its name and arguments.
func (e *Encoder) Command(dst []byte, words ...string) []byte {
	if e.Protocol == Native {
		e.scratch = codec.AppendList(e.scratch[:0], len(words))
		for _, word := range words {
			e.scratch = codec.AppendString(e.scratch, word)
		}
		return frame(dst, codec.Request{Op: codec.OpCall, Value: e.scratch})
	}
	dst = resp.AppendArray(dst, len(words))
	for _, word := range words {
		dst = resp.AppendBulk(dst, word)
	}
	return dst
}

func frame(dst []byte, r codec.Request) []byte {
	dst, err := codec.AppendRequest(dst, r)
	if err != nil {
		panic(err) // only a key that breaks the Encoder's contract
	}
	return dst
}
