package command

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"crabdb/codec"
	"crabdb/internal/seeded"
	"crabdb/storage"
)

func TestFieldsAreSetReadAndRemovedInStoredOrder(t *testing.T) {
	eachDoor(t, func(_ *testing.T, c *conn) {
		c.script(`
			HSET h b 1 a 2 b 3 -> 2
			HSET h a 4 "" empty -> 1
			HMSET h c 5
			HSETNX h c 6 -> 0
			HSETNX h d 7 -> 1
			HGET h b -> "3"
			HGET h absent -> null
			HMGET h c absent a c -> ["5",null,"4","5"]
			HKEYS h -> ["b","a","","c","d"]
			HVALS h -> ["3","4","empty","5","7"]
			HEXISTS h "" -> 1
			HEXISTS h absent -> 0
			HDEL h a a absent "" -> 2
			HLEN h -> 3
			HSCAN h 0 -> ["0",["b","3","c","5","d","7"]]
			HSCAN h 0 count 1 match [bd] -> ["0",["b","3","d","7"]]
			HDEL h b c d -> 3
			JSON.GET h -> null`)
	})
}

func TestAnAbsentKeyReadsAsAnEmptyMap(t *testing.T) {
	eachDoor(t, func(_ *testing.T, c *conn) {
		c.script(`
			HDEL h a -> 0
			HGET h a -> null
			HMGET h a b -> [null,null]
			HLEN h -> 0
			HKEYS h -> []
			HVALS h -> []
			HSCAN h 0 -> ["0",[]]`)
		c.expect(map[Protocol]string{RESP2: `[]`, RESP3: `{}`, Native: `{}`}[c.client.Protocol], "HGETALL", "h")
	})
}

func TestFieldsAreTypedOverCallAndTextOverRESP(t *testing.T) {
	const doc = `{"n":1,"f":2.0,"none":null,"list":[true],"to":{"_link":"k"}}`
	eachDoor(t, func(_ *testing.T, c *conn) {
		c.put("h", doc)
		c.expect("1", "HEXISTS", "h", "none")
		c.expect("null", "HGET", "h", "none")
		switch c.client.Protocol {
		case Native:
			c.expect(doc, "HGETALL", "h")
			c.expect(`[1,[true],{"_link":"k"}]`, "HMGET", "h", "n", "list", "to")
			c.expect("1", "HSET", "typed", codec.Object(codec.AppendInt(nil, 7)), fromJSON(c.t, doc))
			c.expect(doc, "HGET", "typed", "7")
		case RESP2:
			c.expect(`["n","1","f","2.0","none","null","list","[true]","to","{\"_link\":\"k\"}"]`, "HGETALL", "h")
		case RESP3:
			c.expect(`{"n":"1","f":"2.0","none":"null","list":"[true]","to":"{\"_link\":\"k\"}"}`, "HGETALL", "h")
		}
	})
}

func TestHINCRBYTakesAnIntOrDecimalTextAndStoresAnInt(t *testing.T) {
	eachDoor(t, func(t *testing.T, c *conn) {
		c.put("h", `{"text":"40","float":1.0,"none":null,"padded":"01","top":9223372036854775807}`)
		c.script(`
			HINCRBY h text 2 -> 42
			HINCRBY h text 0 -> 42
			HINCRBY h new -9223372036854775808 -> -9223372036854775808
			HINCRBY h new -1 -> -ERR increment or decrement would overflow
			HINCRBY h top 1 -> -ERR increment or decrement would overflow
			HINCRBY h float 1 -> -ERR hash value is not an integer
			HINCRBY h none 1 -> -ERR hash value is not an integer
			HINCRBY h padded 1 -> -ERR hash value is not an integer
			HINCRBY h text 1.5 -> -ERR value is not an integer`)
		if got := c.stored("h"); !strings.HasPrefix(got, `{"text":42,"float":1.0,`) {
			t.Errorf("stored %s", got)
		}
	})
}

func TestABadFieldCommandNamesItsCauseAndChangesNothing(t *testing.T) {
	eachDoor(t, func(t *testing.T, c *conn) {
		c.put("h", `{"a":1}`)
		c.script(`
			HSET h a 2 b -> -ERR wrong number of arguments for 'hset'
			HSET h a 2 "\xff" 3 -> -ERR a field name is not UTF-8
			HGET h "\xff" -> null
			HSCAN h x -> -ERR invalid cursor
			HSCAN h 0 COUNT 0 -> -ERR syntax error
			HSCAN h 0 COUNT x -> -ERR value is not an integer
			HSCAN h 0 MATCH -> -ERR syntax error`)
		c.expect("-ERR a field name is longer", "HSETNX", "h", strings.Repeat("n", codec.MaxKey+1), 1)
		if got := c.stored("h"); got != `{"a":1}` {
			t.Errorf("stored %s", got)
		}
		for _, other := range []string{`null`, `"text"`, `[1]`, `{"_link":"h"}`} {
			c.put("k", other)
			for line := range strings.SplitSeq("HSET k a 1,HSETNX k a 1,HMSET k a 1,HGET k a,HMGET k a,HGETALL k,"+
				"HDEL k a,HEXISTS k a,HLEN k,HKEYS k,HVALS k,HINCRBY k a 1,HSCAN k 0", ",") {
				c.script(line + " -> -WRONGTYPE")
			}
			if got := c.stored("k"); got != other {
				t.Errorf("%s became %s", other, got)
			}
		}
	})
}

func TestAnEditOfARepeatedNameLeavesOneField(t *testing.T) {
	m := codec.AppendMap(nil, 4)
	for i, name := range []string{"a", "b", "a", "b"} {
		m, _ = codec.AppendName(m, name)
		m = codec.AppendInt(m, int64(i))
	}
	c := newRig(t).connect(Native)
	c.expect(`"OK"`, "SET", "h", codec.Object(m))
	c.script(`
		HMGET h a b -> [0,1]
		HINCRBY h a 5 -> 5
		HDEL h b -> 1
		HGETALL h -> {"a":5}`)
}

func TestEditsKeepADeadlineAndNewValuesGetTheDefault(t *testing.T) {
	eachDoor(t, func(t *testing.T, c *conn) {
		c.script(`
			HSET edited a 1 -> 1
			JSON.SET replaced $ 1
			LINK relinked a`)
		c.advance(40 * time.Second)
		c.script(`
			HSET edited b 2 c 3 -> 2
			HDEL edited c -> 1
			HINCRBY edited a 1 -> 2
			JSON.MERGE edited $ '{"list":[]}'
			JSON.ARRAPPEND edited list 1 -> 1
			JSON.SET edited $.a 3
			JSON.SET replaced $ 2
			LINK relinked b`)
		c.advance(40 * time.Second)
		if got := c.stored("edited") + c.stored("replaced") + c.stored("relinked"); got != `2{"_link":"b"}` {
			t.Errorf("%s is left", got)
		}
	}, func(config *Config, _ *storage.Options) { config.DefaultTTL = time.Minute })
}

func TestFieldCommandsAgreeWithAGoMap(t *testing.T) {
	c := newRig(t).connect(RESP2)
	someNames := rapid.SliceOfN(rapid.StringMatching(`[a-e]{0,2}`), 1, 24)
	seeded.Check(t, func(rt *rapid.T) {
		c.do("JSON.DEL", "h")
		model := map[string]string{}
		for step := range 8 {
			names, before := someNames.Draw(rt, "names"), len(model)
			words := []any{rapid.SampledFrom([]string{"HSET", "HDEL"}).Draw(rt, "command"), "h"}
			for i, name := range names {
				delete(model, name)
				if words[0] == "HDEL" {
					words = append(words, name)
				} else {
					model[name] = fmt.Sprint(step, i)
					words = append(words, name, model[name])
				}
			}
			if got, want := c.object(words...).Int(), max(len(model)-before, before-len(model)); got != int64(want) {
				rt.Fatalf("%q counts %d; want %d", words, got, want)
			}
			asked, query := append(slices.Sorted(maps.Keys(model)), names...), []any{"HMGET", "h"}
			for _, name := range asked {
				query = append(query, name)
			}
			for i, got := range c.object(query...).Items() {
				if string(got.Bytes()) != model[asked[i]] {
					rt.Fatalf("field %q is %s; want %q", asked[i], got, model[asked[i]])
				}
			}
			if got := c.object("HLEN", "h").Int(); got != int64(len(model)) {
				rt.Fatalf("%d fields; want %d", got, len(model))
			}
		}
	})
}

// Were each name searched for in turn, this would compare five billion pairs.
func TestOneRequestTakesMoreFieldsThanANarrowMapHolds(t *testing.T) {
	const n = 70_000
	set, names := []any{"HSET", "h"}, []any{"HMGET", "h"}
	for i := range n {
		set, names = append(set, i, "v"), append(names, n-1-i)
	}
	c := newRig(t).connect(RESP2)
	c.expect(fmt.Sprint(n), set...)
	c.expect("["+strings.Repeat(`"v",`, n-1)+`"v"]`, names...)
	names[0] = "HDEL"
	c.expect(fmt.Sprint(n-1), names[:len(names)-1]...)
	c.expect(`["0"]`, "HKEYS", "h")
}
