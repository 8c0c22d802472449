package command

import (
	"errors"
	"strings"
	"testing"
	"time"

	"crabdb/codec"
	"crabdb/storage"
)

func TestExecRunsTheQueueAndAFailureSparesTheRest(t *testing.T) {
	eachDoor(t, func(t *testing.T, c *conn) {
		c.script(`
			EXEC -> -ERR EXEC without MULTI
			DISCARD -> -ERR DISCARD without MULTI
			MULTI
			SET a x -> "QUEUED"
			MULTI -> -ERR MULTI calls can not be nested
			WATCH a -> -ERR WATCH inside MULTI is not allowed
			INCR a -> "QUEUED"
			APPEND a y -> "QUEUED"
			PING -> "QUEUED"`)
		c.expect(`"QUEUED"`, "MSET", "a", "undone", strings.Repeat("k", codec.MaxKey+1), 1)
		if c.stored("a") != "" {
			t.Error("a queued write shows before EXEC")
		}
		c.script(`
			GET a -> "QUEUED"
			EXEC -> ["OK",{"_error":"ERR value is not an integer or out of range"},2,"PONG",{"_error":"ERR a key is longer than 65,535 bytes"},"xy"]
			MULTI
			DEL a -> "QUEUED"
			DISCARD
			MULTI
			DEL a -> "QUEUED"
			EXEC now -> -EXECABORT
			MULTI
			EXEC -> []
			GET a -> "xy"`)
	})
}

func TestARefusedCommandDoomsTheTransaction(t *testing.T) {
	eachDoor(t, func(_ *testing.T, c *conn) {
		for _, refused := range []string{"NOTHING", "GET", "CLIENT WHAT", "COMPACT", "BGREWRITEAOF", "HELLO", "AUTH x", "CLIENT KILL ID 9", "BACKUP START"} {
			c.script(`
				MULTI
				SET a 1 -> "QUEUED"
				` + refused + ` -> -ERR
				SET b 1 -> "QUEUED"
				EXEC -> -EXECABORT
				DBSIZE -> 0`)
		}
	})
}

func TestOverCallAValueCannotPassForAnError(t *testing.T) {
	c := newRig(t).connect(Native)
	c.put("a", `{"_error":"x"}`)
	c.put("b", `{"_value":1}`)
	c.script(`
		MULTI
		GET a -> "QUEUED"
		GET b -> "QUEUED"
		EXEC -> [{"_value":{"_error":"x"}},{"_value":{"_value":1}}]`)
}

func TestExecFailsIfAndOnlyIfAWatchedKeyChanged(t *testing.T) {
	eachDoor(t, func(t *testing.T, c *conn) {
		other := c.connect(RESP2)
		for meanwhile, changes := range map[string]bool{
			"SET a 1": true, "DEL a -> 1": true, "PERSIST a -> 1": true, "RENAME a b": true, "FLUSHALL": true, "SET absent 1\nDEL absent -> 1": true,
			"SET b 1": false, `GET a -> "1"`: false, "SETNX a 2 -> 0": false, "DEL absent -> 0": false, "INCRBY a x -> -ERR": false,
		} {
			c.script("SET a 1 EX 10\nWATCH a absent")
			other.script(meanwhile)
			c.script("MULTI\n" + `SET done 1 -> "QUEUED"`)
			if got, done := c.do("EXEC"), c.do("DEL", "done"); got+done != either(changes, `null0`, `["OK"]1`) {
				t.Errorf("after %s, EXEC gave %s and wrote %s key", meanwhile, got, done)
			}
		}
		c.script("SET a 1 EX 10\nWATCH a")
		c.advance(10 * time.Second)
		c.script("MULTI\nEXEC -> null")
		for _, ending := range []string{"UNWATCH", "MULTI\nDISCARD", "MULTI\nEXEC -> []"} {
			c.script("WATCH a\n" + ending + "\nSET a 2\nMULTI\nEXEC -> []")
		}
	})
}

func TestATransactionThatRunsTwiceActsOnce(t *testing.T) {
	c := newRig(t).connect(RESP2)
	c.script(`
		MULTI
		CLIENT GETNAME -> "QUEUED"
		CLIENT SETNAME me -> "QUEUED"
		INCR n -> "QUEUED"
		SETRANGE large 1000000 x -> "QUEUED"
		EXEC -> [null,"OK",1,1000001]
		CLIENT GETNAME -> "me"`)
	if c.handedOver == 0 {
		t.Error("the loop ran the transaction to its end")
	}
}

func TestATransactionThatCannotCommitChangesNothing(t *testing.T) {
	eachDoor(t, func(_ *testing.T, c *conn) {
		c.script(`
			SET a 1
			MULTI
			DEL a -> "QUEUED"
			CLIENT SETNAME me -> "QUEUED"
			SETRANGE b 5000000 x -> "QUEUED"
			EXEC -> -OOM
			MGET a b -> ["1",null]
			CLIENT GETNAME -> null`)
	}, func(_ *Config, options *storage.Options) { options.MaxMemory = 4 << 20 })
}

func TestATransactionWhoseReplyIsTooLongChangesNothing(t *testing.T) {
	c := newRig(t).connect(RESP2)
	const room = len("*3\r\n+OK\r\n") + 1
	for _, overflowing := range []string{"ECHO something", "SELECT 1"} {
		c.script("MULTI\n" + strings.Join([]string{"SET a 1", overflowing, "SET b 1", ""}, ` -> "QUEUED"`+"\n"))
		e := c.executor
		e.client, e.out, e.limit = &c.client, nil, room // Execute would allow hundreds of megabytes
		if err := e.exec(); !errors.Is(err, errLongReply) {
			t.Errorf("with %s, EXEC gave %q and %v", overflowing, e.out, err)
		}
		c.expect("0", "DBSIZE")
	}
}
