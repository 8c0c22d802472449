package reactor

import (
	"slices"

	"github.com/panjf2000/gnet/v2"

	"crabdb/loop/internal/session"
)

// jobSize connections make a job without waiting for the end of the tick. Their replies
// then leave while the kernel's state for their sockets is still in the cache.
const jobSize = 64

// eventLoop is what one of gnet's loops keeps. Only that loop touches it, except through post.
type eventLoop struct {
	*Reactor
	*mailbox
	runner    *session.Runner
	committer committer

	ready     []*conn // for the next shared job
	backlog   []*conn // for slow jobs
	shared    bool    // a shared job is with a worker
	slowJobs  int     // with the workers
	scheduled bool    // the end of the tick is posted, or running
	spare     []*job
	bytesIn   int64 // since the counters were last told
	bytesOut  int64
}

func newEventLoop(r *Reactor, poller gnet.EventLoop) *eventLoop {
	l := &eventLoop{Reactor: r, mailbox: newMailbox(poller, r.server.Log), runner: session.NewRunner(r.server, false)}
	l.committer.start()
	return l
}

func (l *eventLoop) stop() {
	l.committer.stop()
	l.seal()
}

// enqueue gives a runnable connection a turn soon.
func (l *eventLoop) enqueue(c *conn) {
	if c.Slow() {
		c.SetBusy(true)
		l.backlog = append(l.backlog, c)
	} else {
		l.ready = append(l.ready, c)
	}
	l.schedule()
}

func (l *eventLoop) schedule() {
	if !l.scheduled {
		l.scheduled = true
		l.post(l)
	}
}

// Run ends a tick.
func (l *eventLoop) Run() {
	l.scheduled = true
	l.dispatch()
	l.scheduled = false
	l.tally()
	if len(l.ready) > 0 && !l.shared {
		l.schedule()
	}
}

// dispatch makes jobs of the connections that are ready.
func (l *eventLoop) dispatch() {
	served := 0
	for waiting := len(l.ready); served < waiting && !l.shared; {
		j := l.newJob(l.ready[served:min(served+jobSize, waiting)])
		served += len(j.conns)
		if j.input >= l.config.HandOff {
			j.place, l.shared = onQuickWorker, true
			l.server.Counters.PoolJobs.Add(1)
			l.quick.Submit(j)
			continue
		}
		l.server.Counters.LoopJobs.Add(1)
		j.run(l.runner)
		j.finish()
	}
	l.ready = slices.Delete(l.ready, 0, served)

	for len(l.backlog) > 0 && l.slowJobs < l.slowQuota() {
		j := l.newJob(l.backlog[:1])
		l.backlog[0], l.backlog = nil, l.backlog[1:]
		j.place = onSlowWorker
		l.slowJobs++
		l.server.Counters.PoolJobs.Add(1)
		l.slow.Submit(j)
	}
}

func (l *eventLoop) tally() {
	l.server.Counters.BytesIn.Add(l.bytesIn)
	l.server.Counters.BytesOut.Add(l.bytesOut)
	l.bytesIn, l.bytesOut = 0, 0
}
