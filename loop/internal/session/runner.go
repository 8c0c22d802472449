package session

import (
	"time"

	"crabdb/loop/internal/command"
	"crabdb/storage"
)

const (
	// stageSize requests are decoded, and their keys prefetched, before the first of them
	// is executed. That is enough cache misses to overlap, and few enough lines to stay.
	stageSize = 32
	// turnOutput ends a turn, once the replies are this long.
	turnOutput = 256 << 10
	// briefStage is far more than a stage of ordinary requests takes. A session
	// that fills one with dearer requests goes on where it holds up nobody.
	briefStage = 2 * time.Millisecond
	// slowTurn ends a turn that may block, so that its replies so far can leave.
	slowTurn = 10 * time.Millisecond
	// keptWords bounds what a runner keeps from a request of very many words.
	keptWords = 4096
)

// Runner executes sessions' requests. It is not safe for concurrent use.
type Runner struct {
	executor   *command.Executor
	maxRequest int
	blocking   bool
	lap        time.Time // when the stage began or, if blocking, the turn
	executed   int

	stage []step
	keys  []storage.Key
	words [][]byte
}

// step is a decoded request, or what stands in the place of one.
type step struct {
	command.Request
	session   *Session
	size      int   // of its input
	err       error // to answer with
	runs      bool  // Request is set
	afterCall bool
	closes    bool
}

// NewRunner returns a runner. One that is not blocking never waits, and leaves a
// session [Session.Slow] at a request that would take long.
func NewRunner(server *command.Server, blocking bool) *Runner {
	r := &Runner{executor: server.NewExecutor(), maxRequest: server.MaxRequest, blocking: blocking, stage: make([]step, 0, stageSize)}
	r.executor.SetBlocking(blocking)
	return r
}

// Run gives each session, all of which are runnable, a turn. It returns the ticket
// that their output must wait for, and the number of requests executed.
func (r *Runner) Run(sessions []*Session, now time.Time) (storage.Ticket, int) {
	r.lap, r.executed = now, 0
	for _, s := range sessions {
		r.turn(s)
	}
	r.execute()
	for _, s := range sessions {
		s.In.Trim()
		if s.out != nil {
			s.out.B = r.executor.Flush(&s.Client, s.out.B)
		}
	}
	if r.blocking { // let go of large requests
		clear(r.stage[:cap(r.stage)])
		clear(r.keys[:cap(r.keys)])
		clear(r.words[:cap(r.words)])
	}
	return r.executor.Commit(), r.executed
}

// turn stages the requests at the front of a session's input.
func (r *Runner) turn(s *Session) {
	if s.Slow() && !r.blocking {
		return
	}
	s.In.join(max(s.need, 1))
	input := s.In.front()
	if !s.spoken {
		s.SetProtocol(ProtocolOf(input[0]))
		s.spoken = true
	}
	s.need, s.slow, s.stopped = 0, false, false

	for len(input) > 0 && !s.stopped {
		authenticated := s.Authenticated()
		next := &r.stage[:len(r.stage)+1][len(r.stage)]
		r.decode(s, input, next)
		if next.size > handshakeRequest && !authenticated {
			*next = step{session: s, err: command.ErrLongHandshake, afterCall: next.afterCall, closes: true}
		}
		if next.size > len(input) {
			s.need = next.size
			return
		}
		r.stage, input = r.stage[:len(r.stage)+1], input[next.size:]
		if key, ok := next.Key(); ok && next.runs {
			r.keys = append(r.keys, key)
		}
		if next.closes {
			input = nil
		}
		// Until it is authenticated, what a client may send depends on the request before.
		if len(r.stage) == stageSize || !authenticated {
			r.execute()
			r.pace(s)
		}
	}
}

// pace moves a session whose requests are dear off a runner that must be quick. A
// stranger's are cheap, and to stop short of its password would get it dropped.
func (r *Runner) pace(s *Session) {
	if r.blocking {
		return
	}
	now := time.Now()
	if now.Sub(r.lap) > briefStage && !s.stopped && s.In.Len() > 0 && s.Authenticated() {
		s.slow = true
		s.stop()
	}
	r.lap = now
}

// execute runs the staged steps.
func (r *Runner) execute() {
	if len(r.keys) > 1 {
		r.executor.Prefetch(r.keys)
	}
	for i := range r.stage {
		if next := &r.stage[i]; !next.session.stopped {
			r.perform(next.session, next)
		}
	}
	r.stage, r.keys, r.words = r.stage[:0], r.keys[:0], r.words[:0]
	if cap(r.words) > keptWords {
		r.words = nil
	}
}

func (r *Runner) perform(s *Session, next *step) {
	if s.out == nil {
		s.out = s.outClass.take()
	}
	switch {
	case next.runs:
		out, done := r.executor.Execute(&s.Client, &next.Request, s.out.B)
		if !done {
			s.slow = true
			s.stop()
			return
		}
		s.out.B = out
		r.executed++
	case next.err != nil:
		s.out.B = r.executor.Refuse(&s.Client, next.afterCall, next.err, r.executor.Flush(&s.Client, s.out.B))
	}
	s.In.consume(next.size)
	s.Closing = s.Closing || next.closes
	if s.Closing || s.Penalty > 0 || r.hasHadItsTurn(s) {
		s.stop()
	}
}

func (r *Runner) hasHadItsTurn(s *Session) bool {
	output := len(s.out.B)
	return output > handshakeRequest && (output > turnOutput || !s.Authenticated()) || r.blocking && time.Since(r.lap) > slowTurn
}
