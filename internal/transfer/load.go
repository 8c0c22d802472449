package transfer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"crabdb/client"
)

// A chunk is large enough to make its round trip negligible, and small enough that
// other clients hardly notice the atomic write.
const (
	chunkRecords = 1000
	chunkBytes   = 256 << 10
)

// Outcome counts what an import has done with its records, in their order.
type Outcome struct {
	Imported int
	Expired  int // left out, since their time had passed
}

func (o Outcome) String() string {
	if o.Expired > 0 {
		return fmt.Sprintf("imported %s, leaving out %d that had expired", Keys(o.Imported), o.Expired)
	}
	return "imported " + Keys(o.Imported)
}

// Keys returns a count with its noun.
func Keys(n int) string {
	if n == 1 {
		return "1 key"
	}
	return fmt.Sprintf("%d keys", n)
}

// Load writes the records in order, one atomic chunk at a time, and reports how many
// it has dealt with after each. An error says exactly which were imported.
func (p *Plan) Load(ctx context.Context, db *client.Client, progress func(done int)) (total Outcome, _ error) {
	records := p.records.Reader()
	c := chunk{persist: p.Format == Exports && p.server.DefaultTTL}
	for {
		item, err := records.Next()
		if err != nil && !errors.Is(err, io.EOF) {
			return total, fmt.Errorf("%w; %s, the first in the input", err, total)
		}
		full := len(c.records) == chunkRecords || c.size+len(item)+requestOverhead > min(chunkBytes, p.server.MaxRequest)
		if len(c.records) > 0 && (full || err != nil) {
			if err := c.load(ctx, db, &total); err != nil {
				return total, err
			}
			progress(total.Imported + total.Expired)
			c.records, c.arena, c.size = c.records[:0], c.arena[:0], 0
		}
		if err != nil {
			return total, nil //nolint:nilerr // it is io.EOF
		}
		c.add(item)
	}
}

type chunk struct {
	records []record
	arena   []byte
	size    int  // at least that of its request
	persist bool // lasting records must be freed of the server's default expiry
}

func (c *chunk) add(item []byte) {
	start := len(c.arena)
	c.arena = append(c.arena, item...)
	c.records = append(c.records, unspool(c.arena[start:]))
	c.size += len(item) + requestOverhead
}

// load adds what it does to total.
func (c *chunk) load(ctx context.Context, db *client.Client, total *Outcome) error {
	var results []client.Result
	var outcome Outcome
	err := context.Cause(ctx)
	if err == nil { // once begun it is seen through, so that an interruption leaves no doubt
		results, err = db.Transact(context.WithoutCancel(ctx), nil, func(b *client.Batch) error {
			outcome = c.queue(b)
			return nil
		})
	}
	if err == nil {
		total.Imported += outcome.Imported
		total.Expired += outcome.Expired
		return nil
	}
	first, last := c.records[0], c.records[len(c.records)-1]
	rest := "none"
	if errors.Is(err, client.ErrUnknownOutcome) || anySucceeded(results) {
		rest = fmt.Sprintf("perhaps those up to the key %.80q on line %d, but no others,", last.key, last.line)
	}
	return fmt.Errorf("%w; %s: all before the key %.80q on line %d, and %s from there on", err, total, first.key, first.line, rest)
}

// queue adds one MSET for the lasting records, and a SET for each that expires.
func (c *chunk) queue(b *client.Batch) (o Outcome) {
	now := time.Now().UnixMilli()
	pairs := make([]any, 0, 2*len(c.records))
	for _, r := range c.records {
		switch {
		case r.expiresAt == never && c.persist:
			b.Call("SET", string(r.key), r.value)
			b.Call("PERSIST", string(r.key))
		case r.expiresAt == never:
			pairs = append(pairs, string(r.key), r.value)
		case r.expiresAt > now:
			b.Call("SET", string(r.key), r.value, "PXAT", r.expiresAt)
		default:
			o.Expired++
		}
	}
	if len(pairs) > 0 {
		b.Call("MSET", pairs...)
	}
	o.Imported = len(c.records) - o.Expired
	return o
}

func anySucceeded(results []client.Result) bool {
	return slices.ContainsFunc(results, func(r client.Result) bool { return r.Err == nil })
}
