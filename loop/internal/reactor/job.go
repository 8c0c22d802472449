package reactor

import (
	"time"

	"crabdb/loop/internal/session"
	"crabdb/storage"
)

// spareJobs bounds the jobs that a loop keeps for reuse.
const spareJobs = 64

// job is a turn for each of some connections, whose writes go to the log as one group.
type job struct {
	loop     *eventLoop
	place    place
	conns    []*conn
	sessions []*session.Session // of those conns that are still open
	input    int                // bytes

	began    time.Time
	requests int
	ticket   storage.Ticket
	settled  bool  // the ticket is ready, or never will be
	err      error // why not
}

type place uint8

const (
	onLoop place = iota
	onQuickWorker
	onSlowWorker
)

func (l *eventLoop) newJob(conns []*conn) (j *job) {
	if last := len(l.spare) - 1; last >= 0 {
		j, l.spare = l.spare[last], l.spare[:last]
	} else {
		j = &job{loop: l}
	}
	j.conns = append(j.conns, conns...)
	for _, c := range conns {
		c.state = working
		if c.fd != closed {
			j.sessions, j.input = append(j.sessions, &c.Session), j.input+c.In.Len()
		}
	}
	return j
}

// run executes the requests and, unless that means waiting, writes the log.
func (j *job) run(runner *session.Runner) {
	j.began = time.Now()
	j.ticket, j.requests = runner.Run(j.sessions, j.began)
	j.settled = j.ticket.Ready()
}

// Run takes the job back on its loop, from a worker or the committer.
func (j *job) Run() {
	l := j.loop
	switch j.place {
	case onQuickWorker:
		l.shared = false
	case onSlowWorker:
		l.slowJobs--
		j.conns[0].SetBusy(false)
	}
	j.place = onLoop
	if len(l.ready)+len(l.backlog) > 0 && !l.scheduled {
		l.Run() // so that the workers are busy while the loop sends
	}
	j.finish()
	l.tally()
}

// finish sends the replies, or leaves the job with the committer until they may be sent.
func (j *job) finish() {
	l := j.loop
	if !j.settled {
		for _, c := range j.conns {
			c.account()
		}
		l.committer.add(j)
		return
	}
	for _, c := range j.conns {
		if j.err != nil { // the log has failed, so nothing more is acknowledged
			c.close()
		}
		c.leaveJob()
	}
	if j.requests > 0 {
		l.server.Counters.Latency.Observe(time.Since(j.began), j.requests)
	}
	clear(j.conns)
	clear(j.sessions)
	*j = job{loop: l, conns: j.conns[:0], sessions: j.sessions[:0]}
	if len(l.spare) < spareJobs {
		l.spare = append(l.spare, j)
	}
}
