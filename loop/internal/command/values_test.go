package command

import "testing"

func TestTheRelativesOfGetAndSet(t *testing.T) {
	eachDoor(t, func(_ *testing.T, c *conn) {
		c.script(`
			SETNX a 1 -> 1
			SETNX a 2 -> 0
			SETEX a 10 3
			SETEX a 0 4 -> -ERR invalid expire time in 'setex' command
			PTTL a -> 10000
			PSETEX a 10 5
			PTTL a -> 10
			GETSET a 6 -> "5"
			PTTL a -> -1
			DELIFEQ a 5 -> 0
			GETDEL a -> "6"
			GETDEL a -> null
			DELIFEQ a "" -> 0
			GETSET a "" -> null
			DELIFEQ a "" -> 1
			DBSIZE -> 0`)
	})
}

func TestGetexChangesOnlyTheDeadline(t *testing.T) {
	eachDoor(t, func(_ *testing.T, c *conn) {
		c.script(`
			GETEX a EX 10 -> null
			SET a 1
			GETEX a PERSIST -> "1"
			GETEX a EX 10 -> "1"
			GETEX a -> "1"
			GETEX a PX 0 -> -ERR invalid expire time in 'getex' command
			GETEX a EX 1 PERSIST -> -ERR syntax
			GETEX a EX 1 PX 1 -> -ERR syntax
			GETEX a KEEPTTL -> -ERR syntax
			TTL a -> 10
			GETEX a PERSIST -> "1"
			TTL a -> -1
			GETEX a EXAT 1 -> "1"
			EXISTS a -> 0`)
	})
}

func TestManyKeysAreSetAllOrNone(t *testing.T) {
	eachDoor(t, func(_ *testing.T, c *conn) {
		c.script(`
			MSET a 1 b 2 a 3
			MSET a 9 b -> -ERR wrong number of arguments for 'mset'
			MSETNX c 9 d -> -ERR wrong number of arguments for 'msetnx'
			MSETNX c 9 b 9 -> 0
			MGET a b c a -> ["3","2",null,"3"]
			MSETNX c 4 d 5 c 6 -> 1
			MGET c d -> ["6","5"]`)
	})
}

func TestOverRESPAContainerIsNoStringAndStaysAsItIs(t *testing.T) {
	overDoors(t, []Protocol{RESP2, RESP3}, func(t *testing.T, c *conn) {
		for _, json := range []string{`[1]`, `{"n":1}`, `{"_link":"b"}`} {
			c.put("a", json)
			for _, words := range [][]any{
				{"GETSET", "a", 1}, {"GETDEL", "a"}, {"GETEX", "a", "EXAT", 1}, {"DELIFEQ", "a", json}, {"APPEND", "a", 1}, {"STRLEN", "a"},
				{"GETRANGE", "a", 0, 1}, {"SETRANGE", "a", 0, ""}, {"INCR", "a"}, {"INCRBYFLOAT", "a", 1},
			} {
				c.expect("-WRONGTYPE", words...)
			}
			c.expect(`[null]`, "MGET", "a")
			if c.stored("a") != json {
				t.Errorf("%s became %s", json, c.stored("a"))
			}
		}
	})
}

func TestOverCallTheRelativesCarryTypedValues(t *testing.T) {
	overDoors(t, []Protocol{Native}, func(t *testing.T, c *conn) {
		list, link := fromJSON(t, `[1,2.0]`), fromJSON(t, `{"_link":"a"}`)
		c.expect(`"OK"`, "MSET", "a", list, "b", link)
		c.expect(`1`, "SETNX", "c", fromJSON(t, `null`))
		c.expect(`0`, "SETNX", "c", list)
		c.expect(`"OK"`, "SETEX", "d", fromJSON(t, `10`), fromJSON(t, `true`))
		c.expect(`[[1,2.0],{"_link":"a"},null,true]`, "MGET", "a", "b", "c", "d")
		c.expect(`[1,2.0]`, "GETSET", "a", link)
		c.expect(`{"_link":"a"}`, "GETEX", "a", "EX", 10)
		c.expect(`{"_link":"a"}`, "GETDEL", "a")
		c.expect(`0`, "DELIFEQ", "b", "a")
		c.expect(`1`, "DELIFEQ", "b", link)
	})
}
