package workload

import (
	"sync/atomic"

	"crabdb/bench/internal/wire"
)

type kind uint8

const (
	get     kind = iota
	set          // a new version
	fetch        // the first half of a read-modify-write
	rewrite      // its second half
	preload      // version 0, whatever was there
	remove
)

// Op is one request, from when it is drawn until its reply has been checked.
type Op struct {
	key     uint32
	version uint32 // what a write stores; for a verified read, see [ledger]
	kind    kind
	owned   bool // the connection is the only one that writes this key
}

// Reads reports whether the reply to op is the value of its key.
func (op Op) Reads() bool { return op.kind == get || op.kind == fetch }

// Sequel returns the request that completes op's operation, if it takes another.
func (op Op) Sequel() (Op, bool) {
	if op.kind != fetch {
		return Op{}, false
	}
	op.kind = rewrite
	return op, true
}

// Script is the requests of one phase of a run, shared by all its connections.
type Script struct {
	data   *Dataset
	stream uint64

	// A finite script does one thing to each of the first length keys.
	each   kind
	length int
	taken  atomic.Int64
}

// Traffic returns the endless workload. Equal streams make equal requests.
func (d *Dataset) Traffic(stream int) *Script { return &Script{data: d, stream: uint64(stream)} }

// Preload returns a script that writes every key.
func (d *Dataset) Preload() *Script { return &Script{data: d, each: preload, length: d.spec.Stored()} }

// Audit returns a script that reads every key that traffic can write.
func (d *Dataset) Audit() *Script { return &Script{data: d, each: get, length: d.spec.Keys} }

// Cleanup returns a script that deletes every key.
func (d *Dataset) Cleanup() *Script { return &Script{data: d, each: remove, length: d.spec.Stored()} }

// Len returns the number of operations in s, or 0 if it is endless.
func (s *Script) Len() int { return s.length }

// Protocol returns the language in which s is spoken.
func (s *Script) Protocol() wire.Protocol { return s.data.protocol }

// Mixed reports whether s both reads and writes.
func (s *Script) Mixed() bool {
	return s.length == 0 && s.data.spec.mix.get > 0 && s.data.spec.Writes()
}

// Client is one connection's place in a [Script].
type Client struct {
	random    random
	index, of int32
}

// Client returns the start of s for connection index of n. If writes are verified,
// n must not exceed the number of keys.
func (s *Script) Client(index, n int) Client {
	return Client{streamOf(s.data.mask, s.stream, uint64(index)), int32(index), int32(n)}
}

// Next draws c's next operation. It reports false once a finite script is used up.
func (s *Script) Next(c *Client) (Op, bool) {
	if s.length > 0 {
		key := s.taken.Add(1) - 1
		return Op{key: uint32(key), kind: s.each}, key < int64(s.length)
	}
	op := Op{kind: fetch}
	m := s.data.spec.mix
	if pick := uint32(c.random.below(int(m.total()))); pick < m.get {
		op.kind = get
	} else if pick < m.get+m.set {
		op.kind = set
	}
	key := s.data.drawKey(&c.random)
	if s.data.ledger == nil {
		op.key, op.version = uint32(key), uint32(c.random) // any version will do
		return op, true
	}
	index, n := int(c.index), int(c.of)
	if op.kind != get { // move to a neighbouring key that this connection owns
		key += index - key%n
		if key >= s.data.spec.Keys {
			key -= n
		}
	}
	op.key, op.owned = uint32(key), key%n == index
	return op, true
}
