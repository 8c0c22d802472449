package command

import (
	"errors"
	"slices"

	"crabdb/codec"
	"crabdb/codec/resp"
	"crabdb/storage"
)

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
	// The store undoes an attempt's writes. What else its commands change is undone here.
	limit, labels := e.limit, e.client.Labels()
	var failures []error
	err := e.transact(t.flags, func() (err error) {
		e.limit, failures = limit, nil
		e.client.SetLabels(labels)
		if e.tx.Changed(&t.watch) || e.missedWrites(t) {
			e.replyNullArray()
			return nil
		}
		failures, err = e.runEach(t.queue, refusals)
		return err
	})
	if err != nil {
		e.client.SetLabels(labels)
		return err
	}
	for _, failure := range failures {
		e.server.report(e.client, failure)
	}
	return nil
}

// runEach is one attempt at a queue. A request with a refusal, by its index, fails without running.
func (e *Executor) runEach(queue []Request, refusals map[int]error) (failures []error, _ error) {
	ceiling := e.limit
	e.replyArray(len(queue))
	for i := 0; i < len(queue) && e.viable(); i++ {
		e.Request, e.scratch = &queue[i], e.scratch[:0]
		if e.runsAside() {
			e.runAside(ceiling)
			continue
		}
		start, err := len(e.out), refusals[i]
		if err == nil {
			err = e.tx.Try(e.invoke)
		}
		e.finishResult(start, err)
		if errors.Is(err, errLongReply) || e.overflowed() {
			return nil, errLongReply
		}
		if err != nil {
			failures = append(failures, err)
		}
	}
	return failures, nil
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
