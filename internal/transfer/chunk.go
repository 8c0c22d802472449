package transfer

import (
	"errors"
	"fmt"
	"io"
	"time"

	"crabdb/client"
)

// A chunk is large enough to make its round trip negligible, and small enough that
// other clients hardly notice the atomic write.
const (
	chunkRecords = 1000
	chunkBytes   = 256 << 10
)

// chunk is a run of records as the commands that write them.
type chunk struct {
	batch client.Batch
	Outcome
	first, last string // where its records are, in words
}

// eachChunk calls yield until it returns false.
func (p *Plan) eachChunk(yield func(*chunk) bool) error {
	var records []record
	var arena []byte
	for spooled := p.records.Reader(); ; {
		item, err := spooled.Next()
		ended := errors.Is(err, io.EOF)
		if err != nil && !ended {
			return err
		}
		size := len(arena) + len(item) + (len(records)+1)*requestOverhead
		if len(records) > 0 && (ended || len(records) == chunkRecords || size > min(chunkBytes, p.server.MaxRequest)) {
			if !yield(p.encode(records)) {
				return nil
			}
			records, arena = records[:0], arena[:0]
		}
		if ended {
			return nil
		}
		arena = append(arena, item...)
		records = append(records, unspool(arena[len(arena)-len(item):]))
	}
}

// encode makes one MSET of the lasting records, and a SET of each that expires.
func (p *Plan) encode(records []record) *chunk {
	c := &chunk{first: records[0].place(), last: records[len(records)-1].place()}
	now := time.Now().UnixMilli()
	pairs := make([]any, 0, 2*len(records))
	for _, r := range records {
		switch {
		case r.expiresAt == never && p.Format == Exports && p.server.DefaultTTL:
			c.batch.Call("SET", string(r.key), r.value)
			c.batch.Call("PERSIST", string(r.key))
		case r.expiresAt == never:
			pairs = append(pairs, string(r.key), r.value)
		case r.expiresAt > now:
			c.batch.Call("SET", string(r.key), r.value, "PXAT", r.expiresAt)
		default:
			c.Expired++
		}
	}
	if len(pairs) > 0 {
		c.batch.Call("MSET", pairs...)
	}
	c.Imported = len(records) - c.Expired
	return c
}

func (r record) place() string { return fmt.Sprintf("the key %.80q on line %d", r.key, r.line) }
