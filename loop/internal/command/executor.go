package command

import (
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"crabdb/codec"
	"crabdb/loop/internal/cluster"
	"crabdb/storage"
)

// These bound what an executor keeps between requests.
const (
	keptScratch = 256 << 10
	keptKeys    = 1024
)

// Executor runs requests, from any connections, one at a time. No reply may be
// sent until the ticket from the next [Executor.Commit] is ready.
type Executor struct {
	call
	store    *storage.Store
	blocking bool
	keys     []storage.Key
	calls    []int64 // since the last Commit, by command id
	called   []int   // the ids whose counts are not 0

	cluster  *cluster.Node // nil on a single node
	turn     turn
	applying *machine // set if this executor is the machine's
}

// NewExecutor returns an executor that may block.
func (s *Server) NewExecutor() *Executor {
	e := &Executor{store: s.Store, cluster: s.Cluster, blocking: true, calls: make([]int64, len(everyCommand))}
	e.server, e.pipeline, e.defaultTTL = s, s.Store.Pipeline(), s.DefaultTTL
	return e
}

// SetBlocking says whether requests may wait, or take long.
func (e *Executor) SetBlocking(may bool) {
	e.blocking = may
	e.pipeline.SetBlocking(may)
}

// Prefetch readies the store for requests with these keys.
func (e *Executor) Prefetch(keys []storage.Key) { e.pipeline.Prefetch(keys) }

// Commit returns the ticket for the replies so far.
func (e *Executor) Commit() storage.Ticket {
	for _, id := range e.called {
		e.server.calls[id].Add(e.calls[id])
		e.calls[id] = 0
	}
	e.called, e.turn.synced = e.called[:0], false
	e.Request, e.client, e.out = nil, nil, nil
	return e.pipeline.Commit()
}

// Execute runs a request and appends its reply to out. It reports false, having
// changed nothing, if the request must be run again, after any Penalty, by an
// executor that may block.
func (e *Executor) Execute(client *Client, r *Request, out []byte) (_ []byte, done bool) {
	if e.cluster != nil {
		return e.executeInCluster(client, r, out)
	}
	e.begin(client, r, out)
	if r.isDirect() && !e.blocking && client.Authenticated() && !client.queueing() {
		return e.end(r, out, r.command.direct(e, r))
	}
	return e.end(r, out, e.dispatch())
}

func (e *Executor) begin(client *Client, r *Request, out []byte) {
	e.Request, e.client, e.protocol = r, client, client.Protocol
	e.out, e.limit = out, len(out)+e.server.MaxPending()
	if e.native() {
		e.out = codec.BeginFrame(out)
	}
}

// end completes the reply that follows out, or puts the error in its place.
func (e *Executor) end(r *Request, out []byte, err error) (_ []byte, done bool) {
	start, client := len(out), e.client
	e.scratch = e.scratch[:0]
	if cap(e.scratch) > keptScratch {
		e.scratch = nil
	}
	switch {
	case err == nil && e.native():
		codec.EndFrame(e.out[start:])
	case err == nil:
	case errors.Is(err, storage.ErrWouldBlock):
		return out, false
	default:
		e.out = e.Refuse(client, r.form == typedWords, err, out)
	}
	if r.command != nil {
		e.tally(r.command)
		client.SetCommand(&r.command.name)
	}
	return e.out, true
}

// Refuse appends the error reply to a request that could not be decoded or run.
func (e *Executor) Refuse(client *Client, afterCall bool, err error, out []byte) []byte {
	if client.queueing() && !errors.Is(err, errMisplaced) {
		client.multi.doomed = true
	}
	return AppendError(out, client.Protocol, afterCall, e.server.report(client, err))
}

func (e *Executor) tally(cmd *command) {
	e.calls[cmd.id]++
	if e.calls[cmd.id] == 1 {
		e.called = append(e.called, cmd.id)
	}
}

func (e *Executor) dispatch() error {
	r, cmd := e.Request, e.command
	if err := e.admit(); err != nil {
		return err
	}
	switch {
	case e.client.queueing() && !cmd.is(immediate):
		return e.enqueue()
	case cmd.is(slow) && !e.blocking:
		return storage.ErrWouldBlock
	}
	began := time.Now()
	err := e.perform()
	if took := time.Since(began); took >= slowThreshold && !errors.Is(err, storage.ErrWouldBlock) {
		e.Request = r
		e.server.slowLog.add(&e.call, began, took)
	}
	return err
}

// admit checks what can be checked of a request without running it.
func (e *Executor) admit() error {
	switch cmd := e.command; {
	case !e.client.Authenticated() && (cmd == nil || !cmd.is(handshake)):
		return errNoAuth
	case cmd == nil:
		return e.errUnknown()
	case cmd.subcommands != nil && e.count() > 1:
		return errorf("unknown subcommand %s. Try HELP %s.", quote(e.word(1)), cmd.title())
	case cmd == execCommand && e.count() > 1:
		e.client.endTransaction() // a client takes any answer to EXEC for the end of it
		return replyError("EXECABORT Transaction discarded because of: wrong number of arguments for 'exec' command")
	case !cmd.accepts(e.count()) || cmd.run == nil:
		return errArity(cmd)
	}
	return nil
}

// perform runs the request's command, in a transaction if it needs one.
func (e *Executor) perform() error {
	switch cmd := e.command; {
	case cmd == execCommand:
		return e.exec()
	case !cmd.is(reads | writes):
		return e.invoke()
	}
	e.keys = e.keys[:0]
	if err := e.collectKeys(); err != nil {
		return err
	}
	return e.transact(e.command.flags, e.invoke)
}

// collectKeys adds the request's keys to e.keys.
func (e *Executor) collectKeys() error {
	for i := range e.keyWords {
		if e.form == typedWords {
			if kind := codec.Object(e.words[i]).Kind(); kind == codec.Null || kind == codec.List || kind == codec.Map {
				return errorf("a key is Text or Bytes, not %s", kind)
			}
		}
		if i == e.command.keys.first && e.hasKey {
			e.keys = append(e.keys, e.key)
		} else {
			e.keys = append(e.keys, e.store.Key(e.word(i)))
		}
	}
	return nil
}

// transact runs fn in a transaction over e.keys, with the reply as it is now at each run.
func (e *Executor) transact(flags flag, fn func() error) (err error) {
	start := len(e.out)
	attempt := func(tx *storage.Tx) error {
		e.tx, e.out = tx, e.out[:start]
		return fn()
	}
	if len(e.keys) > 1 {
		e.pipeline.Prefetch(e.keys[:min(len(e.keys), 64)])
	}
	if flags&writes != 0 {
		err = e.pipeline.Update(e.keys, attempt)
	} else {
		err = e.pipeline.View(e.keys, attempt)
	}
	e.tx = nil
	clear(e.keys)
	if cap(e.keys) > keptKeys {
		e.keys = nil
	}
	return err
}

// invoke calls the command's function. A fault in one must not end everybody's
// connections, and cannot have changed the store: writes take effect afterwards.
func (e *Executor) invoke() (err error) {
	defer func() {
		if fault := recover(); fault != nil {
			e.server.Log.Error("a command failed", "command", e.command.name, "error", fmt.Sprint("panic: ", fault), "stack", string(debug.Stack()))
			err = errInternal
		}
	}()
	if err = e.command.run(&e.call); err == nil && e.overflowed() {
		err = errLongReply
	}
	return err
}
