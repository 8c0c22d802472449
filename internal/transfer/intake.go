package transfer

import (
	"context"
	"encoding/binary"
	"fmt"

	"github.com/cespare/xxhash/v2"
	"golang.org/x/sync/errgroup"

	"crabdb/codec"
	"crabdb/internal/spool"
)

const (
	// To find repeats, keys are sorted behind their hashes, which differ sooner than they do.
	hashSize = 8
	// Drafts are handed over in bundles, so that the hand-off costs little. A few may
	// wait, which lets the parser go on while the intake sorts.
	bundleBytes    = 64 << 10
	bundlesWaiting = 4
)

// draft is a record whose value is still text, known to be valid JSON.
type draft struct {
	key, json []byte
	expiresAt int64
	line      int
}

// intake turns drafts into a plan's records on a goroutine of its own, since that is
// half the work of reading a file.
type intake struct {
	// These are the worker's until finish returns.
	plan          *Plan
	keys          spool.Sorter // each behind its hash, with its line
	value, hashed []byte

	bundle  []draft // not yet handed over
	arena   []byte  // holds the text of bundle
	bundles chan []draft
	worker  *errgroup.Group
	failed  context.Context // ends with the worker's error
}

func startIntake(plan *Plan) *intake {
	in := &intake{plan: plan, bundles: make(chan []draft, bundlesWaiting)}
	in.worker, in.failed = errgroup.WithContext(context.Background())
	in.worker.Go(in.work)
	return in
}

// add copies in a draft. It fails if an earlier one has.
func (in *intake) add(d draft) error {
	start := len(in.arena)
	in.arena = append(append(in.arena, d.key...), d.json...)
	d.key, d.json = in.arena[start:][:len(d.key)], in.arena[start+len(d.key):]
	in.bundle = append(in.bundle, d)
	if len(in.arena) < bundleBytes {
		return nil
	}
	return in.handOver()
}

func (in *intake) handOver() error {
	select {
	case in.bundles <- in.bundle:
		in.bundle, in.arena = make([]draft, 0, len(in.bundle)), make([]byte, 0, bundleBytes+bundleBytes/8)
		return nil
	case <-in.failed.Done():
		return context.Cause(in.failed)
	}
}

// finish waits until every draft is in the plan, or one has failed.
func (in *intake) finish() error {
	_ = in.handOver() // Wait returns the same
	close(in.bundles)
	return in.worker.Wait()
}

func (in *intake) work() error {
	for bundle := range in.bundles {
		for _, d := range bundle {
			if err := in.take(d); err != nil {
				return fmt.Errorf("line %d: %w", d.line, err)
			}
		}
	}
	return nil
}

func (in *intake) take(d draft) (err error) {
	if in.value, err = codec.AppendFromJSON(in.value[:0], d.json); err != nil {
		return err
	}
	if err := in.plan.add(record{key: d.key, value: in.value, expiresAt: d.expiresAt, line: d.line}); err != nil {
		return err
	}
	in.hashed = binary.BigEndian.AppendUint64(in.hashed[:0], xxhash.Sum64(d.key))
	in.hashed = append(in.hashed, d.key...)
	return in.keys.Add(in.hashed, uint64(d.line))
}

func (p *Plan) add(r record) error {
	if size := len(r.key) + len(r.value) + requestOverhead; size > p.server.MaxRequest {
		return fmt.Errorf("the record takes %d bytes, and the server's --max-request is %d", size, p.server.MaxRequest)
	}
	p.Len++
	header := r.header()
	return p.records.Add(header[:], r.key, r.value)
}
