// Package session takes a connection's bytes and gives its replies' bytes, whatever
// the transport or protocol. It does no I/O.
//
// A transport adds to [Session.In], and repeats these steps while the session is
// [Session.Runnable]:
//
//  1. Pass it to [Runner.Run], alone or with others.
//  2. Wait for the ticket, and then for any Penalty.
//  3. Send all of [Session.Output].
//
// One turn executes a bounded amount of input and gives a bounded amount of output,
// beyond that of one request. So a client that does not read holds little memory,
// and one that pipelines deeply takes turns with the others.
package session

import (
	"slices"

	"github.com/valyala/bytebufferpool"

	"crabdb/codec/resp"
	"crabdb/loop/internal/command"
	"crabdb/loop/internal/tally"
)

// Before authentication a client gets only this much.
const (
	handshakeRequest = 4 << 10
	handshakeInput   = 16 << 10
)

// Session is one connection's state. It is not safe for concurrent use.
type Session struct {
	command.Client
	In Queue

	need     int // the next request is known to take at least this much input
	parser   resp.Parser
	out      *bytebufferpool.ByteBuffer
	sent     int
	outClass sizeClass // of the latest turn's replies, as a guess at the next's

	spoken  bool // the first byte has picked the protocol
	slow    bool
	stopped bool // for the rest of this turn
}

// Runnable reports whether there may be a whole request to execute.
func (s *Session) Runnable() bool { return !s.Closing && s.In.Len() >= max(s.need, 1) }

// Slow reports whether the next turn needs a runner that may block.
func (s *Session) Slow() bool { return s.slow || s.need > chunkSize }

// Output returns the replies that are still to be sent.
func (s *Session) Output() []byte {
	if s.out == nil {
		return nil
	}
	return s.out.B[s.sent:]
}

// Sent drops the first n bytes of the output.
func (s *Session) Sent(n int) {
	s.sent += n
	if s.out != nil && s.sent == len(s.out.B) {
		if s.sent > 0 {
			s.outClass = classFor(s.sent)
		}
		recycle(s.out)
		s.out, s.sent = nil, 0
	}
}

// Held returns about how much memory the session takes beyond its own size.
func (s *Session) Held() int {
	held := s.In.Held() + s.Pending()
	if s.out != nil {
		held += cap(s.out.B)
	}
	return held
}

// Trim trades buffers that are far too roomy for ones that fit. A buffer's size is a guess,
// and a client that waits must not be charged for a wrong one.
func (s *Session) Trim() {
	const slack = 4 << 10
	if s.In.Len() > 0 {
		s.In.Trim()
	}
	if output := s.Output(); s.out != nil && cap(s.out.B) > 4*len(output)+slack && cap(s.out.B) <= largestPooled {
		roomy := s.out
		s.out, s.sent = &bytebufferpool.ByteBuffer{B: slices.Clone(output)}, 0
		recycle(roomy)
	}
}

// Police drops the client if, between turns, it has more input waiting than it may.
func (s *Session) Police(limit int) {
	switch waiting := s.In.Len(); {
	case waiting > limit:
		s.Drop(tally.InputLimit)
	case waiting > handshakeInput && !s.Authenticated():
		s.Drop(tally.NoHandshake)
	}
}

// Close frees all that the session holds.
func (s *Session) Close() {
	s.In.Reset()
	s.Sent(len(s.Output()))
	s.Release()
}

// stop ends the turn. Requests that were decoded and not executed will be decoded again.
func (s *Session) stop() { s.stopped, s.need, s.parser = true, 0, resp.Parser{} }

// ProtocolOf returns the protocol of a connection that starts with this byte.
func ProtocolOf(first byte) command.Protocol {
	if first == 0 {
		return command.Native
	}
	return command.RESP2
}
