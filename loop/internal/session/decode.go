package session

import (
	"bytes"
	"errors"

	"crabdb/codec"
	"crabdb/loop/internal/command"
)

var errHTTP = errors.New("this port does not speak HTTP")

// decode reads the request that starts input. If it is incomplete, next.size is
// past the input's end. Where the stream cannot be read any further, next closes it.
func (r *Runner) decode(s *Session, input []byte, next *step) {
	next.session, next.err, next.runs, next.afterCall, next.closes = s, nil, false, false, false
	if s.Protocol == command.Native {
		r.decodeFrame(input, next)
	} else {
		r.decodeWords(s, input, next)
	}
}

// StartsWithCall reports whether native input shows the opcode of CALL, whose errors have a message.
func StartsWithCall(input []byte) bool {
	const opcodeAt = 8
	return len(input) > opcodeAt && codec.Op(input[opcodeAt]) == codec.OpCall
}

func (r *Runner) decodeFrame(input []byte, next *step) {
	next.afterCall = StartsWithCall(input)
	body, size, err := codec.NextFrame(input, r.maxRequest)
	next.size = size
	if err != nil {
		next.err, next.closes = err, true
		return
	}
	if size > len(input) {
		return
	}
	var frame codec.Request
	switch err := frame.Parse(body); {
	case err != nil:
		next.err, next.afterCall = err, frame.Op == codec.OpCall
	case frame.Op == codec.OpClose:
		next.closes = true
	default:
		r.words, next.runs = r.executor.DecodeFrame(&next.Request, &frame, r.words), true
	}
}

func (r *Runner) decodeWords(s *Session, input []byte, next *step) {
	all, size, err := s.parser.Next(r.words, input, r.maxRequest)
	switch words := all[len(r.words):]; {
	case err != nil:
		next.size, next.err, next.closes = 0, err, true
	case size > len(input) || len(words) == 0:
		next.size = size
	case input[0] != '*' && isHTTP(words):
		next.size, next.err, next.closes = 0, errHTTP, true
	default:
		r.executor.DecodeWords(&next.Request, words)
		r.words, next.size, next.runs = all, size, true
	}
}

// isHTTP recognises a line of an HTTP request. A web page can make a browser send
// one to any port, with commands in its body.
func isHTTP(words [][]byte) bool {
	return bytes.EqualFold(words[0], []byte("POST")) || bytes.EqualFold(words[0], []byte("Host:")) ||
		len(words) == 3 && bytes.HasPrefix(words[1], []byte("/")) && bytes.HasPrefix(words[2], []byte("HTTP/1."))
}
