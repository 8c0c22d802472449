package command

import (
	"testing"

	"crabdb/codec"
)

func TestSetObeysItsConditions(t *testing.T) {
	eachDoor(t, func(_ *testing.T, c *conn) {
		c.script(`
			GET a -> null
			SET a 1 XX -> null
			SET a 1 IFEQ "" -> null
			sEt a 1 nx
			SET a 2 NX -> null
			SET a 2 NX GET -> "1"
			SET a 3 XX GET -> "1"
			SET a 4 IFEQ 1 -> null
			SET a 4 IFEQ 3
			SET a 5 IFEQ 3 GET -> "4"
			GET a -> "4"
			SET a 5 NX XX -> -ERR syntax
			SET a 5 IFEQ 4 NX -> -ERR syntax
			SET a 5 IFEQ -> -ERR syntax
			SET a -> -ERR wrong number of arguments for 'set' command
			GET a -> "4"`)
	})
}

func TestGetOverRESPSpellsEachKind(t *testing.T) {
	overDoors(t, []Protocol{RESP2, RESP3}, func(_ *testing.T, c *conn) {
		for json, want := range map[string]string{
			`"é"`: `"é"`, `{"_bytes":"/w=="}`: `{"_bytes":"/w=="}`, `-7`: `"-7"`, `2.0`: `"2.0"`, `true`: `"true"`, `null`: `null`,
			`[]`: "-WRONGTYPE", `{}`: "-WRONGTYPE", `{"_link":"a"}`: "-WRONGTYPE",
		} {
			c.put("a", json)
			c.expect(want, "GET", "a")
		}
		c.put("a", `[1]`)
		c.script(`
			SET a b GET -> -WRONGTYPE
			SET a b IFEQ [1] -> -WRONGTYPE
			SET a "\xff"
			GET a -> {"_bytes":"/w=="}`)
	})
}

func TestCallCarriesTypedValues(t *testing.T) {
	overDoors(t, []Protocol{Native}, func(t *testing.T, c *conn) {
		const document = `{"n":1,"to":{"_link":"b"}}`
		c.expect(`"OK"`, "SET", "a", fromJSON(t, document))
		c.expect(document, "GET", "a")
		c.expect(`null`, "SET", "a", "x", "IFEQ", document)
		c.expect(document, "SET", "a", fromJSON(t, `1.5`), "IFEQ", fromJSON(t, document), "GET", "PX", fromJSON(t, `100`))
		c.expect(`1.5`, "GET", "a")
		c.expect("-ERR a key is Text or Bytes, not", "GET", fromJSON(t, `[]`))
	})
}

func TestOpcodesShareTheKeyspaceAndAnswerWithWhatWasThere(t *testing.T) {
	overDoors(t, []Protocol{Native}, func(t *testing.T, c *conn) {
		c.put("b", `7`)
		key := []byte("a")
		for i, step := range []struct {
			frame codec.Request
			want  string
		}{
			{codec.Request{Op: codec.OpSet, Key: key, Value: fromJSON(t, `1`)}, `null`},
			{codec.Request{Op: codec.OpSet, Key: key, Value: fromJSON(t, `[{"_link":"b"}]`)}, `1`},
			{codec.Request{Op: codec.OpGet, Key: key}, `[{"_link":"b"}]`},
			{codec.Request{Op: codec.OpGet, Key: key, Depth: 1}, `[7]`},
			{codec.Request{Op: codec.OpDelete, Key: key}, `[{"_link":"b"}]`},
			{codec.Request{Op: codec.OpDelete, Key: key}, `null`},
			{codec.Request{Op: codec.OpGet, Key: key, Depth: 1}, `null`},
		} {
			if got := c.show(c.frame(step.frame)); got != step.want {
				t.Errorf("step %d: got %s, want %s", i, got, step.want)
			}
		}
	})
}

func TestSetReplacesTheDeadlineUnlessToldToKeepIt(t *testing.T) {
	eachDoor(t, func(_ *testing.T, c *conn) {
		c.script(`
			SET a 1 EX 10
			PTTL a -> 10000
			SET a 2 KEEPTTL
			PTTL a -> 10000
			SET a 3
			PTTL a -> -1
			SET a 4 PX 1 PX 1500
			PTTL a -> 1500
			SET a 5 EXAT 1800000007
			PTTL a -> 7000
			SET a 6 PXAT 9223372036854775807
			PEXPIRETIME a -> 9223372036854775807
			SET a 7 EX 0 -> -ERR invalid expire time in 'set' command
			SET a 7 PX 9223372036854775807 -> -ERR invalid expire time
			SET a 7 EX 1.5 -> -ERR value is not an integer
			SET a 7 EX 1 PX 1 -> -ERR syntax
			SET a 7 EX 1 KEEPTTL -> -ERR syntax
			SET a 7 EX -> -ERR syntax
			SET a 7 PXAT 1 GET -> "6"
			EXISTS a -> 0`)
	})
}
