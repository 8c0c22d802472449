package command

import "crabdb/codec"

// opcodes are the native GET, SET and DELETE, as commands without a name to call
// them by. Their requests always have three words.
var opcodes = [...]*command{
	codec.OpGet:    enumerate(&command{name: "get", arity: 3, flags: reads, keys: oneKey, run: getOpcode, direct: getOpcodeDirectly}),
	codec.OpSet:    enumerate(&command{name: "set", arity: 3, flags: writes, keys: oneKey, run: setOpcode, direct: setOpcodeDirectly}),
	codec.OpDelete: enumerate(&command{name: "delete", arity: 3, flags: writes, keys: oneKey, run: deleteOpcode, direct: deleteOpcodeDirectly}),
}

func getOpcode(c *call) (err error) {
	c.out, err = c.tx.AppendResolved(c.out, c.tx.Get(c.word(1)), c.depth, c.word(1))
	return err
}

func setOpcode(c *call) error {
	c.replyJSON(c.tx.Get(c.word(1)))
	return c.replace(c.word(1), c.object(2))
}

func deleteOpcode(c *call) error {
	c.replyJSON(c.tx.Get(c.word(1)))
	c.tx.Delete(c.word(1))
	return nil
}

func getOpcodeDirectly(e *Executor, r *Request) error {
	if r.depth > 0 {
		return e.perform()
	}
	return e.pipeline.Get(r.key, e.replyObject)
}

func setOpcodeDirectly(e *Executor, r *Request) error {
	return e.pipeline.Swap(r.key, r.words[2], e.store.After(e.defaultTTL), e.replyObject)
}

func deleteOpcodeDirectly(e *Executor, r *Request) error {
	return e.pipeline.Delete(r.key, e.replyObject)
}

func (r *reply) replyObject(o codec.Object) {
	if o == nil {
		r.out = codec.AppendNull(r.out)
	} else {
		r.out = append(r.out, o...)
	}
}
