package workload

import (
	"bytes"
	"errors"
	"fmt"
	"sync/atomic"

	"crabdb/bench/internal/wire"
	"crabdb/codec"
)

// ledger knows which versions of each key a correct server may show.
//
// Every key has one writer, its owner, and any connection may read it. A read by
// another connection must see at least the version acknowledged before the read
// was sent, and at most the last one sent before its reply came. The owner's own
// requests take effect in order, so the two moments swap: at most what it had sent
// by then, at least what was acknowledged by the reply. Unless a write failed,
// that is exactly one version. An Op remembers the bound known at its sending.
type ledger []struct{ sent, acknowledged atomic.Uint32 }

func (l ledger) sending(op *Op) {
	switch {
	case op.kind == set || op.kind == rewrite:
		op.version = l[op.key].sent.Add(1)
	case op.Reads() && op.owned:
		op.version = l[op.key].sent.Load()
	case op.Reads():
		op.version = l[op.key].acknowledged.Load()
	}
}

// answered returns the range of versions that the reply to op may show. For a
// write, that is the value it replaced.
func (l ledger) answered(op Op) (oldest, newest uint32) {
	switch entry := &l[op.key]; {
	case !op.Reads():
		return entry.acknowledged.Swap(op.version), op.version - 1
	case op.owned:
		return entry.acknowledged.Load(), op.version
	default:
		return op.version, entry.sent.Load()
	}
}

// Check returns what is wrong with a reply to op that is not a refusal. Unless the
// workload is verified, nothing ever is.
func (s *Speaker) Check(op Op, reply wire.Reply) error {
	if s.data.ledger == nil || op.kind == preload || op.kind == remove {
		return nil
	}
	if err := s.check(op, reply); err != nil {
		return fmt.Errorf("key %q: %w", s.data.appendKey(nil, op.key), err)
	}
	return nil
}

func (s *Speaker) check(op Op, reply wire.Reply) error {
	d := s.data
	oldest, newest := d.ledger.answered(op)
	if !op.Reads() && d.protocol != wire.Native {
		if reply.Kind != wire.Status || string(reply.Body) != "OK" {
			return fmt.Errorf("a write was answered with %s", reply.Quoted())
		}
		return nil
	}
	if reply.Kind == wire.Absent {
		return errors.New("the value is gone")
	}
	value, stamp := s.decode(reply)
	key, version, ok := d.readStamp(stamp)
	switch {
	case !ok:
		return fmt.Errorf("got %s, which this run never wrote", reply.Quoted())
	case key != op.key:
		return fmt.Errorf("got the value of %q", d.appendKey(nil, key))
	case version-oldest > newest-oldest: // still right after the counters wrap
		return fmt.Errorf("got version %d, want %d to %d", version, oldest, newest)
	case !bytes.Equal(value, s.expected(key, version)):
		return fmt.Errorf("version %d came back altered", version)
	}
	return nil
}

// decode returns the string or the document in reply, and the text that should
// open with its stamp. Both are empty if the reply has the wrong type.
func (s *Speaker) decode(reply wire.Reply) (value, stamp []byte) {
	text := s.data.spec.Shape == Strings
	var object codec.Object
	var err error
	switch {
	case reply.Kind == wire.Object:
		object, err = codec.ParseReply(reply.Body)
	case reply.Kind == wire.Bulk && text:
		return reply.Body, reply.Body
	case reply.Kind == wire.Bulk:
		s.value, err = codec.AppendFromJSON(s.value[:0], reply.Body)
		object = s.value
	}
	if err != nil {
		return nil, nil
	}
	if text && object.Kind() == codec.Text {
		return object.Bytes(), object.Bytes()
	}
	for _, first := range object.Fields() {
		return object, first.Bytes()
	}
	return nil, nil
}

func (s *Speaker) expected(key, version uint32) []byte {
	if s.data.spec.Shape != Strings {
		return s.builder.build(key, version, s.data.spec.Depth)
	}
	s.value = s.data.appendText(s.value[:0], key, version)
	return s.value
}
