package command

import (
	"errors"
	"io/fs"
	"time"

	"crabdb/loop/internal/cluster"
	"crabdb/storage"
)

// errLostReply stands in for the replies that would take a connection's output past its limit.
const errLostReply = replyError("UNKNOWN the command ran, but its reply is too large to keep among those before it")

// machine runs the scripts of the cluster's log.
//
// On every node a script does the same, down to building its replies, since a reply that
// is too long makes its command fail. Only the client's own node keeps them.
type machine struct {
	executor *Executor
	history  history
	nobody   Client // for the scripts of other nodes
	discard  []byte
}

// Machine returns the state machine for the server's store. There can be only one.
func (s *Server) Machine() cluster.Machine {
	s.machine = &machine{executor: s.NewExecutor()}
	s.machine.executor.applying = s.machine
	s.machine.executor.pipeline.IgnoreMemoryLimit()
	return s.machine
}

func (m *machine) Save() []byte            { return m.history.save() }
func (m *machine) Load(saved []byte) error { return m.history.load(saved) }
func (m *machine) Settle() error           { return m.executor.Commit().Wait() }

func (m *machine) Apply(writes []byte) (err error) {
	m.discard, err = m.run(writes, &m.nobody, m.discard[:0])
	if cap(m.discard) > keptScratch {
		m.discard = nil
	}
	return err
}

// run appends a script's replies to out. Its errors are those that other nodes would not have.
func (m *machine) run(writes []byte, client *Client, out []byte) ([]byte, error) {
	e := m.executor
	s, err := e.parseScript(writes)
	if err != nil {
		return nil, err
	}
	e.defaultTTL, m.nobody.Protocol = s.defaultTTL, s.protocol
	if s.guard != nil {
		return m.answer(client, &s.requests[0], out, func() error { return m.exec(&s) })
	}
	for i := 0; i < len(s.requests) && err == nil; i++ {
		r, start := &s.requests[i], len(out)
		out, err = m.answer(client, r, out, e.perform)
		m.note(r)
		if client != &m.nobody && start > e.server.MaxPending() {
			out = AppendError(out[:start], s.protocol, r.form == typedWords, string(errLostReply))
		}
	}
	return out, err
}

// answer runs a request until the disk has room for it.
func (m *machine) answer(client *Client, r *Request, out []byte, perform func() error) ([]byte, error) {
	e := m.executor
	for {
		e.begin(client, r, out)
		err := perform()
		switch {
		case errors.Is(err, storage.ErrDiskFull):
			e.server.Log.Error("the disk is full; this node falls behind until it has room")
			time.Sleep(100 * time.Millisecond)
			continue
		case isLocalFault(err):
			return nil, err
		case client == &m.nobody:
			e.scratch = nil
			return e.out[:0], nil
		}
		out, _ = e.end(r, out, err)
		return out, nil
	}
}

func isLocalFault(err error) bool {
	_, corrupt := errors.AsType[*storage.CorruptionError](err)
	_, unreadable := errors.AsType[*fs.PathError](err)
	return corrupt || unreadable || errors.Is(err, storage.ErrFailed) || errors.Is(err, storage.ErrClosed)
}

func (m *machine) exec(s *script) error {
	e := m.executor
	if !m.history.holds(s.guard, e.store.Options().Clock().UnixMilli()) {
		e.replyNullArray()
		return nil
	}
	t := &transaction{queue: s.requests[1:], flags: writes}
	err := e.runQueue(t)
	for i := 0; i < len(t.queue) && err == nil; i++ {
		m.note(&t.queue[i])
	}
	return err
}

// note adds the keys that a write names to the history.
func (m *machine) note(r *Request) {
	e := m.executor
	e.Request = r
	switch {
	case !r.command.is(writes):
	case r.command.keys.first == 0:
		m.history.note(everyKey)
	default:
		for i := range r.keyWords {
			m.history.note(historyHash(e.word(i)))
		}
	}
	e.scratch = e.scratch[:0]
}

// runsAside reports whether a queued command's reply may differ between nodes, as those of
// INFO and SCAN do. It then runs only for its client, and must not sway the transaction.
func (e *Executor) runsAside() bool {
	return e.applying != nil && !e.command.is(writes) && e.command.keys.first == 0
}

// runAside appends the result of such a command, which may reach up to ceiling and counts against no other.
func (e *Executor) runAside(ceiling int) {
	if e.client == &e.applying.nobody {
		return
	}
	start, limit := len(e.out), e.limit
	e.limit = ceiling
	e.finishResult(start, e.invoke())
	e.limit = limit + len(e.out) - start
}
