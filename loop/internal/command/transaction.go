package command

import (
	"errors"
	"fmt"
	"slices"

	"crabdb/codec"
	"crabdb/codec/resp"
	"crabdb/storage"
)

// execCommand's own function never runs: [Executor.exec] does its work.
var execCommand = &command{
	name: "exec", arity: 1, flags: immediate, run: func(*call) error { return errInternal },
	summary: "Runs the queued commands as one atomic step, unless a watched key has changed.",
}

func init() {
	register(groupTransactions,
		&command{name: "multi", arity: 1, flags: immediate | local, run: multi,
			summary: "Starts queueing commands for EXEC."},
		execCommand,
		&command{name: "discard", arity: 1, flags: immediate | local, run: discard,
			summary: "Drops the queued commands, and stops watching."},
		&command{name: "watch", arity: -2, flags: immediate, keys: allKeys, run: watch,
			syntax: "key [key ...]", summary: "Makes the next EXEC fail if one of the keys changes or expires first."},
		&command{name: "unwatch", arity: 1, flags: local, run: unwatch,
			summary: "Stops watching all keys."},
	)
}

// watchBytes is about what watching a key takes, beside its name.
const watchBytes = 192

// errMisplaced marks the errors after MULTI that leave the transaction usable.
var errMisplaced = errors.New("misplaced")

func misplaced(message replyError) error { return fmt.Errorf("%w: %w", errMisplaced, message) }

// transaction is a client's state from WATCH or MULTI to EXEC.
type transaction struct {
	watch        storage.Watch
	watchedBytes int
	open         bool // MULTI has come
	doomed       bool // a command was refused since
	queue        []Request
	queuedBytes  int
	flags        flag // of all queued commands

	// In a cluster:
	guard guard
	loads uint64 // the snapshots that the node had loaded at the first WATCH
}

func (c *Client) queueing() bool { return c.multi != nil && c.multi.open }

func (c *Client) transaction() *transaction {
	if c.multi == nil {
		c.multi = new(transaction)
	}
	return c.multi
}

func (c *Client) endTransaction() {
	if c.multi != nil {
		c.multi.watch.Reset()
		c.multi = nil
	}
}

func multi(c *call) error {
	if c.client.queueing() {
		return misplaced("ERR MULTI calls can not be nested")
	}
	c.client.transaction().open = true
	c.replyOK()
	return nil
}

func discard(c *call) error {
	if !c.client.queueing() {
		return errorf("DISCARD without MULTI")
	}
	c.client.endTransaction()
	c.replyOK()
	return nil
}

func watch(c *call) error {
	if c.client.queueing() {
		return misplaced("ERR WATCH inside MULTI is not allowed")
	}
	t := c.client.transaction()
	if c.client.Pending()+c.size()+c.count()*watchBytes > c.server.MaxPending() {
		return errorf("the connection watches too many keys")
	}
	if c.server.Cluster != nil && t.watch.Len() == 0 {
		t.loads = c.server.Cluster.Loads()
	}
	c.replyOK()
	return c.view(func() error {
		for i := 1; i < c.count(); i++ {
			before := t.watch.Len()
			c.tx.Watch(&t.watch, c.word(i))
			if t.watch.Len() == before {
				continue
			}
			t.watchedBytes += watchBytes + len(c.word(i))
			if c.server.Cluster != nil {
				info, _ := c.tx.Stat(c.word(i))
				t.guard.add(c.word(i), info.Deadline)
			}
		}
		return nil
	})
}

func unwatch(c *call) error {
	if c.tx == nil { // EXEC ends the watch itself, once it cannot run again
		c.client.endTransaction()
	}
	c.replyOK()
	return nil
}

func (e *Executor) enqueue() error {
	t := e.client.multi
	switch size := e.size(); {
	case e.command.is(noTransaction):
		return errorf("Command not allowed inside a transaction")
	case e.client.Pending()+size > e.server.MaxPending():
		t.queue, t.queuedBytes = nil, 0
		return errorf("a transaction may queue %d MiB", e.server.MaxPending()>>20)
	case !t.doomed:
		t.queue, t.queuedBytes, t.flags = append(t.queue, e.clone()), t.queuedBytes+size, t.flags|e.command.flags
	}
	e.replyStatus("QUEUED")
	return nil
}

// briefQueue is the most queued bytes that EXEC takes on where it must not block.
const briefQueue = 64 << 10

func (e *Executor) exec() error {
	t := e.client.multi
	switch {
	case !e.client.queueing():
		return errorf("EXEC without MULTI")
	case t.doomed:
		e.client.endTransaction()
		return replyError("EXECABORT Transaction discarded because of previous errors.")
	case !e.blocking && (t.flags&slow != 0 || e.client.Pending() > briefQueue):
		return storage.ErrWouldBlock
	}
	err := e.runQueue(t)
	if !errors.Is(err, storage.ErrWouldBlock) {
		e.client.endTransaction()
	}
	return err
}

// runQueue runs a transaction's commands. As in Redis, one that fails does not
// stop the others; it changes nothing, and its error takes the place of its reply.
func (e *Executor) runQueue(t *transaction) error {
	refusals := map[int]error{}
	e.keys = e.keys[:0]
	for i := range t.queue {
		e.Request = &t.queue[i]
		if err := e.collectKeys(); err != nil {
			refusals[i] = err
		}
	}
	var failures []error
	limit, labels := e.limit, e.client.Labels() // which commands may change, outside the store's care
	err := e.transact(t.flags, func() error {
		e.client.changeLabels(labels)
		failures, e.limit = nil, limit
		if e.tx.Changed(&t.watch) || e.missedWrites(t) {
			e.replyNullArray()
			return nil
		}
		e.replyArray(len(t.queue))
		for i := 0; i < len(t.queue) && e.tx.Afford(0); i++ {
			e.Request, e.scratch = &t.queue[i], e.scratch[:0]
			if e.runsAside() {
				e.runAside(limit)
				continue
			}
			start, err := len(e.out), refusals[i]
			if err == nil {
				err = e.tx.Try(e.invoke)
			}
			if errors.Is(err, errLongReply) {
				return err
			}
			e.finishResult(start, err)
			if err != nil {
				failures = append(failures, err)
			}
			if e.overflowed() {
				return errLongReply
			}
		}
		return nil
	})
	if err != nil {
		e.client.changeLabels(labels)
		return err
	}
	for _, failure := range failures {
		e.server.report(e.client, failure)
	}
	return nil
}

// finishResult completes one result of EXEC, which starts at e.out[start]. Objects
// have no error type, so over CALL an error is {"_error": message}, and a result that
// looks like that, or like its own escape, is wrapped as {"_value": result}.
func (e *Executor) finishResult(start int, err error) {
	switch {
	case err != nil && e.native():
		message, _ := explain(err)
		e.out = codec.AppendString(appendWrapper(e.out[:start], "_error"), message)
	case err != nil:
		message, _ := explain(err)
		e.out = resp.AppendError(e.out[:start], message)
	case e.native() && isWrapper(e.out[start:]):
		e.out = slices.Insert(e.out, start, appendWrapper(nil, "_value")...)
	}
}

func appendWrapper(dst []byte, name string) []byte {
	dst, _ = codec.AppendName(codec.AppendMap(dst, 1), name) // a valid name
	return dst
}

func isWrapper(result codec.Object) bool {
	if result.Kind() == codec.Map && result.Len() == 1 {
		for name := range result.Fields() {
			return string(name) == "_error" || string(name) == "_value"
		}
	}
	return false
}
