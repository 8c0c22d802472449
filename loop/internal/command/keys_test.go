package command

import (
	"strings"
	"testing"

	"crabdb/codec"
)

func TestKeysAreCountedTypedAndRemoved(t *testing.T) {
	eachDoor(t, func(_ *testing.T, c *conn) {
		for key, json := range map[string]string{"map": `{}`, "list": `[]`, "link": `{"_link":"map"}`, "null": `null`, "": `1.5`} {
			c.put(key, json)
		}
		c.script(`
			TYPE map -> "hash"
			TYPE list -> "list"
			TYPE link -> "link"
			TYPE null -> "string"
			TYPE "" -> "string"
			TYPE absent -> "none"
			EXISTS null null absent "" -> 3
			DBSIZE -> 5
			DEL null null absent link -> 2
			UNLINK map -> 1
			DBSIZE -> 2
			FLUSHALL now -> -ERR syntax
			FLUSHDB SYNC ASYNC -> -ERR syntax
			DBSIZE -> 2
			FLUSHDB async
			DBSIZE -> 0
			SET a 1
			FLUSHALL
			EXISTS a -> 0`)
	})
}

func TestRenameAndCopyCarryTheValueAndItsDeadline(t *testing.T) {
	eachDoor(t, func(t *testing.T, c *conn) {
		const document = `{"to":{"_link":"x"}}`
		c.put("a", document)
		c.script(`
			EXPIRE a 10 -> 1
			SET b old EX 99
			RENAME absent b -> -ERR no such key
			RENAMENX absent absent -> -ERR no such key
			RENAME a a
			RENAMENX a a -> 0
			RENAMENX a b -> 0
			COPY a b -> 0
			COPY absent b REPLACE -> 0
			COPY a a -> -ERR source and destination
			COPY a c DB 1 -> -ERR DB index is out of range
			COPY a c DB -> -ERR syntax
			GET b -> "old"
			RENAME a b
			RENAMENX b c -> 1
			SET d old
			COPY c d DB 0 REPLACE -> 1
			EXISTS a b -> 0
			TTL c -> 10
			TTL d -> 10`)
		if c.stored("c") != document || c.stored("d") != document {
			t.Errorf("the copies hold %s and %s", c.stored("c"), c.stored("d"))
		}
	})
}

func TestAKeyPastTheLimitIsRefusedAndLosesNothing(t *testing.T) {
	eachDoor(t, func(_ *testing.T, c *conn) {
		longest := strings.Repeat("k", codec.MaxKey)
		c.expect(`"OK"`, "SET", longest, "1")
		for _, words := range [][]any{{"SET", longest + "k", "2"}, {"RENAME", longest, longest + "k"}, {"MSET", longest, "2", longest + "k", "2"}} {
			c.expect("-ERR a key is longer than 65,535 bytes", words...)
		}
		c.expect(`["1",null]`, "MGET", longest, longest+"k")
	})
}
