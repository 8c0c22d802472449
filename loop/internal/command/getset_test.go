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
