package command

import (
	"errors"
	"slices"

	"crabdb/loop/internal/cluster"
	"crabdb/storage"
)

// In a cluster every request for data waits for a majority, and so takes an executor
// that may block, which serves one connection a turn. Writes are put off until the
// turn ends or another kind of request comes, and go into the log together. Only a
// turn's first read waits, since all the turn's requests had arrived before it began.

// freeing names the writes that go on at the memory limit. Whether a write grows the
// store shows only once it is in the log, where no node may refuse it.
var freeing = []string{
	"del", "unlink", "delete", "getdel", "delifeq", "hdel", "json.del", "flushdb", "flushall",
	"expire", "pexpire", "expireat", "pexpireat", "persist", "getex",
}

// turn is what an executor of a cluster's node keeps until its next Commit.
type turn struct {
	synced bool
	script []byte // the writes that are put off
	calls  []bool // for each of them, whether it came by CALL
}

func (e *Executor) executeInCluster(client *Client, r *Request, out []byte) (_ []byte, done bool) {
	cmd := r.command
	switch {
	case !isForData(client, r):
		out = e.Flush(client, out)
		e.begin(client, r, out)
		return e.end(r, out, e.dispatch())
	case !e.blocking:
		return out, false
	case cmd.is(writes) && e.hasRoomFor(r):
		if e.turn.script == nil {
			e.turn.script = appendScriptHeader(nil, client.Protocol, e.defaultTTL, nil)
		}
		e.turn.script, e.turn.calls = appendRequest(e.turn.script, r), append(e.turn.calls, r.form == typedWords)
		return out, true
	}
	out = e.Flush(client, out)
	switch {
	case cmd.is(writes): // for which there is no room
		return e.Refuse(client, r.form == typedWords, storage.ErrOutOfMemory, out), true
	case cmd == execCommand && client.multi.flags&writes != 0:
		defer client.endTransaction()
		return e.replicateTransaction(client, r, out), true
	case cmd == execCommand:
		defer client.endTransaction()
	}
	e.begin(client, r, out)
	return e.end(r, out, e.read(e.dispatch))
}

// isForData reports whether a request will read or write keys, rather than be refused or queued.
func isForData(client *Client, r *Request) bool {
	switch cmd := r.command; {
	case cmd == nil || cmd.is(local) || cmd.subcommands != nil || !cmd.accepts(len(r.words)) || !client.Authenticated():
		return false
	case cmd == execCommand:
		return client.queueing() && !client.multi.doomed
	default:
		return !client.queueing()
	}
}

func (e *Executor) hasRoomFor(r *Request) bool {
	return !e.store.MemoryFull() || !r.command.is(writes) || slices.Contains(freeing, r.command.name)
}

// read runs fn on a store that holds all that was acknowledged before this turn.
func (e *Executor) read(fn func() error) error {
	if !e.turn.synced {
		if err := e.cluster.Sync(); err != nil {
			return err
		}
		e.turn.synced = true
	}
	if err := e.cluster.BeginRead(); err != nil {
		return err
	}
	defer e.cluster.EndRead()
	return fn()
}

// Flush runs the writes that are put off, and appends their replies. It must end each turn.
func (e *Executor) Flush(client *Client, out []byte) []byte {
	script, calls := e.turn.script, e.turn.calls
	if script == nil {
		return out
	}
	e.turn.script, e.turn.calls = nil, nil
	return e.replicate(client, script, calls, out)
}

func (e *Executor) replicate(client *Client, script []byte, calls []bool, out []byte) []byte {
	replies := out
	err := e.cluster.Write(script, func() (err error) {
		replies, err = e.server.machine.run(script, client, out)
		return err
	})
	if err == nil {
		e.turn.synced = true
		return replies
	}
	for _, afterCall := range calls {
		out = AppendError(out, client.Protocol, afterCall, e.server.report(client, err))
	}
	return out
}

func (e *Executor) replicateTransaction(client *Client, r *Request, out []byte) []byte {
	t := client.multi
	e.begin(client, r, out)
	changed, err := e.closeWatch(t)
	for i := range t.queue {
		if err == nil && !e.hasRoomFor(&t.queue[i]) {
			err = storage.ErrOutOfMemory
		}
	}
	if changed || err != nil {
		e.replyNullArray()
		out, _ = e.end(r, out, err)
		return out
	}
	script := appendRequest(appendScriptHeader(nil, client.Protocol, e.defaultTTL, &t.guard), r)
	for i := range t.queue {
		script = appendRequest(script, &t.queue[i])
	}
	return e.replicate(client, script, []bool{r.form == typedWords}, out)
}

// closeWatch reports whether a watched key has changed on this node. If not, it notes
// in the guard how far that is known, and leaves the writes from there on to every node.
func (e *Executor) closeWatch(t *transaction) (changed bool, err error) {
	if t.watch.Len() == 0 {
		return false, nil
	}
	if err := e.cluster.BeginRead(); err != nil {
		return false, err
	}
	defer e.cluster.EndRead()
	t.guard.since = e.server.machine.history.count.Load() // which grows after the store has changed
	err = e.pipeline.View(nil, func(tx *storage.Tx) error {
		changed = tx.Changed(&t.watch) || e.missedWrites(t)
		return nil
	})
	return changed, err
}

// missedWrites reports whether a snapshot has taken the place of writes since WATCH.
func (c *call) missedWrites(t *transaction) bool {
	return c.server.Cluster != nil && t.watch.Len() > 0 && t.loads != c.server.Cluster.Loads()
}

// explainCluster gives the cluster's errors their code words.
func explainCluster(err error) error {
	switch {
	case errors.Is(err, cluster.ErrNotApplied):
		return replyError("NOTAPPLIED " + err.Error())
	case errors.Is(err, cluster.ErrUnknown):
		return replyError("UNKNOWN " + err.Error())
	}
	return err
}
