package workload

import (
	"crabdb/bench/internal/wire"
)

// Speaker turns operations into bytes and judges their replies, for one goroutine.
type Speaker struct {
	data       *Dataset
	encoder    wire.Encoder
	builder    builder
	key, value []byte
}

// Speaker returns a new Speaker for the operations of s.
func (s *Script) Speaker() *Speaker {
	return &Speaker{data: s.data, encoder: wire.Encoder{Protocol: s.data.protocol}, builder: builder{data: s.data}}
}

// Append appends op's request, which must be the next that its connection sends.
func (s *Speaker) Append(dst []byte, op *Op) []byte {
	d := s.data
	if d.ledger != nil {
		d.ledger.sending(op)
	}
	s.key = d.appendKey(s.key[:0], op.key)
	switch text := d.spec.Shape == Strings; {
	case op.kind == remove:
		return s.encoder.Delete(dst, s.key)
	case op.Reads() && text:
		return s.encoder.Get(dst, s.key)
	case op.Reads():
		return s.encoder.GetDocument(dst, s.key, uint8(d.spec.Depth))
	case text:
		s.value = d.appendText(s.value[:0], op.key, op.version)
		return s.encoder.Set(dst, s.key, s.value)
	default:
		return s.encoder.SetDocument(dst, s.key, s.builder.build(op.key, op.version, 0))
	}
}
