package command

import (
	"errors"
	"fmt"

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
