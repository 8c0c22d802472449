// Package load drives many connections from a few event loops.
//
// A [Fleet] is opened, driven through any number of phases, and closed. Each
// connection belongs to one loop, which alone reads and writes it. A small, fixed
// set of goroutines does the dialing, at first and whenever a connection is
// replaced, and hands each new socket to its loop.
//
// Every request ends in exactly one way: as an operation, as a fault, or
// abandoned because the run was interrupted.
package load

import (
	"context"
	"fmt"
	"sync"
	"time"

	"crabdb/bench/internal/dial"
)

// dialers is how many connections may be half-open at once. It is below the
// listen backlog of common servers, where an overflow costs a second's retry.
const dialers = 64

// Layout is the shape of a [Fleet].
type Layout struct {
	Connections int
	Idle        int // how many of them send nothing after the greeting; fewer than all
	Pipeline    int
	Threads     int
	Spin        bool          // poll without sleeping
	ConnectRate float64       // the most dials a second
	Timeout     time.Duration // for one request
}

// Descriptors returns how many a Fleet can hold at once.
func (l Layout) Descriptors() int { return l.Connections + min(l.Connections, dialers) + 2*l.Threads }

// Fleet is a set of connections to one target.
type Fleet struct {
	layout Layout
	epoch  time.Time
	loops  []*loop

	orders      chan order // has room for every connection, so a loop never waits on it
	pacer       pacer
	stopDialing context.CancelFunc
	dialing     sync.WaitGroup
}

// order asks for a socket for one slot of one loop.
type order struct {
	loop *loop
	slot int32
}

// delivery is the outcome of an order.
type delivery struct {
	slot   int32
	socket *dial.Socket
	took   time.Duration
	err    error
}

// Open connects at the layout's pace, and calls opened with the count so far. The
// first failure ends it: a result for fewer connections than asked would mislead.
// The connect times are part of the result of the first phase.
func Open(ctx context.Context, dialer *dial.Dialer, layout Layout, opened func(int)) (*Fleet, error) {
	f := &Fleet{layout: layout, epoch: time.Now(), orders: make(chan order, layout.Connections)}
	f.pacer.gap = time.Duration(float64(time.Second) / layout.ConnectRate)
	dialCtx, stop := context.WithCancel(context.Background())
	f.stopDialing = stop
	for range min(layout.Connections, dialers) {
		f.dialing.Go(func() { f.fulfil(dialCtx, dialer) })
	}
	if err := f.ramp(ctx, opened); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

func (f *Fleet) ramp(ctx context.Context, opened func(int)) error {
	threads := min(f.layout.Threads, f.layout.Connections-f.layout.Idle)
	for i := range threads {
		l, err := newLoop(f, i, threads)
		if err != nil {
			return err
		}
		f.loops = append(f.loops, l)
	}
	for i := range f.layout.Connections {
		f.loops[i%threads].redial(int32(i / threads))
	}
	for i := range f.layout.Connections {
		l := f.loops[i%threads]
		select {
		case <-ctx.Done():
			return ctx.Err()
		case d := <-l.deliveries:
			if err := l.adopt(d); err != nil {
				return fmt.Errorf("connection %d of %d: %w", i+1, f.layout.Connections, err)
			}
			opened(i + 1)
		}
	}
	return nil
}

func (f *Fleet) fulfil(ctx context.Context, dialer *dial.Dialer) {
	for {
		select {
		case <-ctx.Done():
			return
		case o := <-f.orders:
			f.pacer.wait(ctx)
			start := time.Now()
			socket, err := dialer.Dial(ctx)
			o.loop.deliveries <- delivery{o.slot, socket, time.Since(start), err}
		}
	}
}

// Close ends every connection and goroutine of f.
func (f *Fleet) Close() {
	f.stopDialing()
	f.dialing.Wait()
	for _, l := range f.loops {
		l.close()
	}
}

// now reads the clock of which every time in this package is a reading.
func (f *Fleet) now() time.Duration { return time.Since(f.epoch) }
