package transfer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"crabdb/client"
	"crabdb/internal/display"
)

// Outcome counts what an import has done with its records, in their order.
type Outcome struct {
	Imported int
	Expired  int // left out, since their time had passed
}

func (o Outcome) String() string {
	if o.Expired > 0 {
		return fmt.Sprintf("imported %s, leaving out %d that had expired", display.Count(o.Imported, "key"), o.Expired)
	}
	return "imported " + display.Count(o.Imported, "key")
}

// Load writes the records in order, one atomic chunk at a time, and reports how many
// it has dealt with after each. An error says exactly which were imported.
func (p *Plan) Load(ctx context.Context, db *client.Client, progress func(done int)) (total Outcome, _ error) {
	// The next chunk is encoded while the server works, but sent only after its answer.
	chunks, stop := make(chan *chunk), make(chan struct{})
	var unreadable error
	var encoding sync.WaitGroup
	encoding.Go(func() {
		defer close(chunks)
		unreadable = p.eachChunk(func(c *chunk) bool {
			select {
			case chunks <- c:
				return true
			case <-stop:
				return false
			}
		})
	})
	defer encoding.Wait()
	defer close(stop)

	for c := range chunks {
		if err := c.load(ctx, db, &total); err != nil {
			return total, err
		}
		progress(total.Imported + total.Expired)
	}
	if unreadable != nil {
		return total, fmt.Errorf("%w; %s, the first in the input", unreadable, total)
	}
	return total, nil
}

// load adds what it does to total.
func (c *chunk) load(ctx context.Context, db *client.Client, total *Outcome) error {
	var results []client.Result
	err := context.Cause(ctx)
	if err == nil { // once begun it is seen through, so that an interruption leaves no doubt
		results, err = db.Transact(context.WithoutCancel(ctx), nil, func(b *client.Batch) error {
			*b = c.batch
			return nil
		})
	}
	if err == nil {
		total.Imported += c.Imported
		total.Expired += c.Expired
		return nil
	}
	rest := "none"
	if errors.Is(err, client.ErrUnknownOutcome) || anySucceeded(results) {
		rest = fmt.Sprintf("perhaps those up to %s, but no others,", c.last)
	}
	return fmt.Errorf("%w; %s: all before %s, and %s from there on", err, total, c.first, rest)
}

func anySucceeded(results []client.Result) bool {
	return slices.ContainsFunc(results, func(r client.Result) bool { return r.Err == nil })
}
