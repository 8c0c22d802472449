package load

import (
	"context"
	"runtime"
	"sync"
	"time"

	"crabdb/bench/internal/poll"
	"crabdb/bench/internal/stats"
	"crabdb/bench/internal/wire"
	"crabdb/bench/internal/workload"
)

const (
	// bufferSize is how much is read at once, and about how much is written at
	// once. A loop has one buffer for each, shared by all its connections.
	bufferSize = 256 << 10
	// patrolEvery is how often a loop looks for an interruption, and for time-outs
	// among one in patrolParts of its connections. A look at all of many thousands
	// would delay sends by enough to show in the percentiles. The loop also yields
	// then: after 10 ms without that, the runtime's monitor takes its processor and
	// starts to wake every 20 µs, which costs a twentieth of the generator's CPU.
	patrolEvery = 5 * time.Millisecond
	patrolParts = 20
	// deliveryWait is the longest sleep while a dialer owes the loop a socket.
	deliveryWait = time.Millisecond
	// haltGrace is how long an interrupted phase waits for the replies still due.
	haltGrace = 250 * time.Millisecond
)

// loop serves a share of a fleet's connections from one goroutine.
type loop struct {
	fleet         *Fleet
	index, stride int // slot s is the fleet's connection s*stride + index
	conns         []conn
	active        int // conns[:active] send requests; the rest are held idle
	poller        *poll.Poller
	in, out       []byte
	deliveries    chan delivery // has room for every connection, so a dialer never waits on it
	dialing       int
	inFlight      int
	patrols       int

	mu    sync.Mutex // held by the loop except while it polls
	tally stats.Tally

	phaseState
}

// phaseState is the part of a loop that starts afresh with each [Phase].
type phaseState struct {
	script   *workload.Script
	speaker  *workload.Speaker
	protocol wire.Protocol
	mixed    bool // reads and writes are also timed apart

	open    bool // requests follow the schedule sends, and not the replies
	sends   schedule
	free    ring[*conn] // an open loop's connections with room, the longest free first
	churn   schedule
	churned int // turns of churn taken, which picks the next connection

	sending  bool
	end      time.Duration // of sending
	abandon  time.Duration // when to stop waiting for replies
	patrolAt time.Duration

	finished      time.Duration // the end of sending, or the last success if that was later
	slept         time.Duration // so far
	sleptByFinish time.Duration
}

// extend makes the measured time last until at least t.
func (p *phaseState) extend(t time.Duration) {
	p.finished = max(p.finished, t)
	p.sleptByFinish = p.slept
}

func newLoop(f *Fleet, index, stride int) (*loop, error) {
	poller, err := poll.New()
	if err != nil {
		return nil, err
	}
	share := func(n int) int { return (n - index + stride - 1) / stride }
	l := &loop{
		fleet: f, index: index, stride: stride, poller: poller,
		conns:      make([]conn, share(f.layout.Connections)),
		active:     share(f.layout.Connections - f.layout.Idle),
		deliveries: make(chan delivery, share(f.layout.Connections)),
		in:         make([]byte, bufferSize),
	}
	depth := f.layout.Pipeline
	requests := make([]request, l.active*depth)
	for i := range l.conns {
		l.conns[i].slot = int32(i)
		if i < l.active {
			l.conns[i].inFlight.slots = requests[i*depth:][:depth]
		}
	}
	return l, nil
}

func (l *loop) begin(p Phase, start, end time.Duration) {
	clients := l.fleet.layout.Connections - l.fleet.layout.Idle
	share, offset := float64(l.active)/float64(clients), float64(l.index)/float64(l.stride)
	l.phaseState = phaseState{
		script: p.Script, speaker: p.Script.Speaker(), protocol: p.Script.Protocol(), mixed: p.Script.Mixed(),
		open:    p.Rate > 0,
		sends:   newSchedule(start, p.Rate*share, offset),
		free:    ring[*conn]{slots: make([]*conn, l.active)},
		churn:   newSchedule(start, p.Churn*share, offset),
		sending: true, end: end, abandon: forever, patrolAt: start + patrolEvery,
	}
	for i := range l.active {
		l.conns[i].client = p.Script.Client(i*l.stride+l.index, clients)
		l.conns[i].queued = false
	}
}

func (l *loop) run(ctx context.Context) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	for i := range l.active {
		l.resume(&l.conns[i], l.fleet.now())
	}
	for {
		now := l.fleet.now()
		l.sendDue(now)
		l.tend(ctx, now)
		if !l.sending && l.inFlight == 0 {
			return nil
		}
		events, err := l.wait()
		if err != nil {
			return err
		}
		for _, e := range events {
			c := &l.conns[e.Token]
			if e.Writable && c.socket != nil {
				l.flush(c)
			}
			if e.Readable && c.socket != nil {
				l.sendDue(l.receive(c))
			}
		}
	}
}

// wait polls once before it sleeps. That way slept is the time during which no
// reply was waiting for the generator, which CPU time cannot tell on a shared core.
func (l *loop) wait() ([]poll.Event, error) {
	l.mu.Unlock()
	defer l.mu.Lock()
	events, err := l.poller.Wait(0, 0)
	if len(events) > 0 || err != nil {
		return events, err
	}
	now, until := l.fleet.now(), l.patrolAt
	if l.sending {
		until = min(until, l.end, l.churn.next)
		if !l.free.empty() {
			until = min(until, l.sends.next)
		}
		if l.dialing > 0 {
			until = min(until, now+deliveryWait)
		}
	}
	if until <= now {
		return nil, nil
	}
	defer func() { l.slept += l.fleet.now() - now }()
	if !l.fleet.layout.Spin {
		return l.poller.Wait(now, until)
	}
	for len(events) == 0 && err == nil && l.fleet.now() < until {
		events, err = l.poller.Wait(0, 0)
	}
	return events, err
}

// tend does whatever depends on the time and not on a socket.
func (l *loop) tend(ctx context.Context, now time.Duration) {
	if now >= l.patrolAt {
		l.patrolAt = now + patrolEvery
		if ctx.Err() != nil && l.abandon == forever {
			l.end, l.abandon = min(l.end, now), now+haltGrace
		}
		l.patrol(now)
		runtime.Gosched() // see patrolEvery
	}
	if l.sending && now >= l.end {
		l.stopSending(l.end)
	}
	if l.sending {
		l.takeDeliveries(now)
		l.retireDue(now)
	}
}

func (l *loop) close() {
	for range len(l.deliveries) {
		if d := <-l.deliveries; d.socket != nil {
			d.socket.Reset()
		}
	}
	for i := range l.conns {
		if socket := l.conns[i].socket; socket != nil {
			socket.Reset()
		}
	}
	_ = l.poller.Close() // nothing is left to lose
}
