package command

import (
	"bytes"
	"encoding/json"
	"strconv"
	"strings"
	"testing"
	"time"

	"crabdb/codec"
	"crabdb/storage"
)

const sampleDocument = `{"a":1,"b":[1.5,"x",[]],"c":{"a":true,"d":null},"to":{"_link":"other"}}`

// expectText checks a reply that is a string of JSON text.
func (c *conn) expectText(want string, words ...any) {
	c.t.Helper()
	c.expect(codec.Object(codec.AppendString(nil, want)).String(), words...)
}

func TestJSONGETGivesEveryMatchOrForALegacyPathTheFirst(t *testing.T) {
	eachDoor(t, func(_ *testing.T, c *conn) {
		c.put("other", `{"a":2}`)
		c.expect(`"OK"`, "JSON.SET", "doc", "$", sampleDocument)
		c.expectText(sampleDocument, "JSON.GET", "doc")
		for path, want := range map[string]string{
			"$": "[" + sampleDocument + "]", "$.b[*]": `[1.5,"x",[]]`, "$.*.a": `[true]`, "$.absent": `[]`,
			"$.to.a": `[]`, "b[-2]": `"x"`, ".c.d": `null`, ".b[*]": `1.5`,
		} {
			c.expectText(want, "JSON.GET", "doc", "NOESCAPE", path)
		}
		c.expectText(`{"a":1,"[\"c\"].a":true}`, "JSON.GET", "doc", "a", `["c"].a`, "a")
		c.expectText(`{"a":[1],"$.z":[]}`, "JSON.GET", "doc", "a", "$.z")
		c.script(`
			JSON.GET absent $ -> null
			JSON.GET doc z -> -ERR Path 'z' does not exist
			JSON.GET doc a z -> -ERR Path 'z' does not exist
			JSON.GET absent $..a -> -ERR bad path "$..a" at offset 1: JSONPath's recursive descent is not supported
			JSON.GET doc INDENT -> -ERR wrong number of arguments
			JSON.MGET doc absent other $.a -> ["[1]",null,"[2]"]
			JSON.MGET doc absent other c.a -> ["true",null,null]
			JSON.MGET doc other $.c.a -> ["[true]","[]"]`)
	})
}

func TestJSONGETLaysOutStructureButNotStrings(t *testing.T) {
	eachDoor(t, func(_ *testing.T, c *conn) {
		c.put("doc", `{"a,\"[":[1,{},[[]]],"b":"}\\"}`)
		c.expectText(`[/>{/>>"a,\"[":_[/>>>1,/>>>{},/>>>[/>>>>[]/>>>]/>>],/>>"b":_"}\\"/>}/]`,
			"JSON.GET", "doc", "INDENT", ">", "newline", "/", "$", "SPACE", "_")
		c.expectText(`1`, "JSON.GET", "doc", "NEWLINE", "\n", `.*[0]`)
	})
}

func FuzzJSONGETLayout(f *testing.F) {
	f.Add([]byte(sampleDocument))
	f.Add([]byte(`[{"_map":{"_link":"\\\"]"}},{},-1e-9,{"_bytes":"AP8="}]`))
	f.Fuzz(func(t *testing.T, text []byte) {
		doc, err := codec.AppendFromJSON(nil, text)
		if err != nil {
			return
		}
		var want bytes.Buffer
		if err := json.Indent(&want, codec.AppendJSON(nil, doc), "", "\t"); err != nil {
			t.Fatal(err)
		}
		c := newRig(t).connect(RESP2)
		c.expect(`"OK"`, "JSON.SET", "k", "$", string(text))
		c.expectText(want.String(), "JSON.GET", "k", "INDENT", "\t", "NEWLINE", "\n", "SPACE", " ")
	})
}

func TestTypesLengthsAndNamesHaveRedisJSONsShapes(t *testing.T) {
	eachDoor(t, func(_ *testing.T, c *conn) {
		c.put("doc", sampleDocument)
		c.script(`
			JSON.ARRLEN doc $.* -> [null,3,null,null]
			JSON.ARRLEN doc b -> 3
			JSON.ARRLEN doc $.z -> []
			JSON.ARRLEN doc -> -ERR Path '.' does not exist or is not an array
			JSON.ARRLEN doc z -> -ERR Path 'z' does not exist
			JSON.ARRLEN absent -> null
			JSON.ARRLEN absent $ -> -ERR could not perform this operation on a key that doesn't exist
			JSON.OBJKEYS doc -> ["a","b","c","to"]
			JSON.OBJKEYS doc $.* -> [null,null,["a","d"],null]
			JSON.OBJKEYS doc z -> null
			JSON.OBJKEYS doc a -> -ERR Path 'a' does not exist or is not an object
			JSON.OBJKEYS doc $ $ -> -ERR wrong number of arguments`)
		for _, q := range []struct{ key, path, want string }{
			{"doc", ".", `"object"`}, {"doc", "z", `null`}, {"absent", "$", `null`}, {"doc", "$.z", `[]`},
			{"doc", "$.*", `["integer","array","object","link"]`},
			{"doc", "$.*.*", `["number","string","array","boolean","null"]`},
		} {
			if c.client.Protocol == RESP3 {
				q.want = "[" + q.want + "]"
			}
			c.expect(q.want, "JSON.TYPE", q.key, q.path)
		}
	})
}

func TestEachEditLeavesTheRightDocument(t *testing.T) {
	const before = `{"a":{"n":1},"b":{"m":[1,2]}}`
	eachDoor(t, func(t *testing.T, c *conn) {
		for line, after := range map[string]string{
			`JSON.SET k . [] XX`:                       `[]`,
			`JSON.SET k $.a.n '"x"'`:                   `{"a":{"n":"x"},"b":{"m":[1,2]}}`,
			`JSON.SET k a.z null nx`:                   `{"a":{"n":1,"z":null},"b":{"m":[1,2]}}`,
			`JSON.SET k $.*.n 5`:                       `{"a":{"n":5},"b":{"m":[1,2]}}`,
			`JSON.SET k $.b.m[-1] {}`:                  `{"a":{"n":1},"b":{"m":[1,{}]}}`,
			`JSON.MERGE k $ '{"a":null,"b":{"z":1}}'`:  `{"b":{"m":[1,2],"z":1}}`,
			`JSON.MERGE k $.* '{"n":null}'`:            `{"a":{},"b":{"m":[1,2]}}`,
			`JSON.MERGE k $.a.z '{"x":1,"gone":null}'`: `{"a":{"n":1,"z":{"x":1}},"b":{"m":[1,2]}}`,
			`JSON.DEL k $.b.m[*] -> 2`:                 `{"a":{"n":1},"b":{"m":[]}}`,
			`JSON.DEL k .* -> 2`:                       `{}`,
			`JSON.DEL k -> 1`:                          ``,
			`JSON.ARRAPPEND k $.*.* 3 [] -> [null,4]`:  `{"a":{"n":1},"b":{"m":[1,2,3,[]]}}`,
			`JSON.ARRAPPEND k b.m null -> 3`:           `{"a":{"n":1},"b":{"m":[1,2,null]}}`,
		} {
			c.put("k", before)
			c.script(line)
			if c.stored("k") != after {
				t.Errorf("%s leaves %s; want %s", line, c.stored("k"), after)
			}
		}
	})
}

func TestAnEditThatIsDeclinedOrRefusedChangesNothing(t *testing.T) {
	const doc = `{"n":[1,9223372036854775807],"f":1e+308,"to":{"_link":"k"}}`
	eachDoor(t, func(t *testing.T, c *conn) {
		c.put("k", doc)
		c.script(`
			JSON.SET k $ 1 NX -> null
			JSON.SET k $.n[0] 2 NX -> null
			JSON.SET k $.z 1 XX -> null
			JSON.SET k $.z.z 1 -> null
			JSON.SET k $.to.f 1 -> null
			JSON.SET k $.n[2] 1 -> -ERR array index out of range
			JSON.SET k $.*.z 1 -> -ERR a path with a wildcard can replace values, but not add them
			JSON.SET k $ 1 NX XX -> -ERR syntax error
			JSON.SET k $.n { -> -ERR not valid JSON
			JSON.SET k $.n 9223372036854775808 -> -ERR the integer 9223372036854775808 does not fit
			JSON.SET k $[0:1] 1 -> -ERR bad path
			JSON.DEL k $.z -> 0
			JSON.DEL k $.n $.f -> -ERR wrong number of arguments
			JSON.NUMINCRBY k $.n[*] 1 -> -ERR increment or decrement would overflow
			JSON.NUMINCRBY k $.f 1e308 -> -ERR the sum is too large for a Float
			JSON.NUMINCRBY k $.f true -> -ERR the increment is not a number
			JSON.ARRAPPEND k f 1 -> -ERR Path 'f' does not exist or is not an array
			JSON.ARRAPPEND k $.z 1 -> []
			JSON.ARRAPPEND k n 1 oops -> -ERR not valid JSON
			JSON.SET absent $ 1 XX -> null
			JSON.SET absent $.a 1 XX -> null
			JSON.SET absent $.a 1 -> -ERR new objects must be created at the root
			JSON.MERGE absent $.a 1 -> -ERR new objects must be created at the root
			JSON.NUMINCRBY absent $ 1 -> -ERR could not perform
			JSON.ARRAPPEND absent $ 1 -> -ERR could not perform
			JSON.DEL absent $.a -> 0`)
		if got := c.stored("k") + c.stored("absent"); got != doc {
			t.Errorf("stored %s", got)
		}
	})
}

func TestJSONNUMINCRBYAnswersWithTextOrOverRESP3WithNumbers(t *testing.T) {
	overDoors(t, []Protocol{RESP2, Native}, func(_ *testing.T, c *conn) {
		c.put("k", `[1,1.5,"x"]`)
		c.script(`
			JSON.NUMINCRBY k $[*] 1 -> "[2,2.5,null]"
			JSON.NUMINCRBY k [*] 0.5 -> "3.0"
			JSON.NUMINCRBY k $.z 1 -> "[]"
			JSON.NUMINCRBY k [2] 1 -> -ERR Path '[2]' does not exist or is not a number
			JSON.GET k [0] -> "2.5"`)
	})
	c := newRig(t).connect(RESP3)
	c.put("k", `[1,1.5,"x"]`)
	if got := string(c.raw("JSON.NUMINCRBY", "k", "[*]", 1)); got != "*3\r\n:2\r\n,2.5\r\n_\r\n" {
		t.Errorf("RESP3 gets %q", got)
	}
}

func TestOverCallAnObjectMayStandForItsJSON(t *testing.T) {
	c := newRig(t).connect(Native)
	c.expect(`"OK"`, "JSON.MERGE", fromJSON(t, "7"), "$", fromJSON(t, `{"list":[],"gone":null}`))
	c.expect(`2`, "JSON.ARRAPPEND", fromJSON(t, "7"), "list", fromJSON(t, `{"_link":"8"}`), "8")
	c.expect(`{"list":[{"_link":"8"},8]}`, "GET", "7")
}

func TestJSONSETOfAWholeDocumentKeepsItsDeadline(t *testing.T) {
	c := newRig(t).connect(RESP2)
	c.script("SET k 1 EX 10\nJSON.SET k $ {}")
	c.advance(10 * time.Second)
	c.expect("null", "JSON.GET", "k")
}

func TestAListGrowsWideAndShrinksBack(t *testing.T) {
	c := newRig(t).connect(RESP2)
	c.put("k", "[["+strings.Repeat("null,", 65534)+"1]]")
	c.script(`
		JSON.ARRAPPEND k [0] 2 -> 65536
		JSON.ARRAPPEND k [0] 3 -> 65537
		JSON.DEL k [0][0] -> 1
		JSON.DEL k [0][-2] -> 1
		JSON.GET k [0][65533] [0][65534] -> "{\"[0][65533]\":1,\"[0][65534]\":3}"`)
}

func TestNoEditNestsAValuePastTheLimit(t *testing.T) {
	const levels = codec.MaxNesting - 1
	doc := strings.Repeat(`{"a":`, levels) + "[]" + strings.Repeat("}", levels)
	innermost := "$" + strings.Repeat(".a", levels)
	eachDoor(t, func(t *testing.T, c *conn) {
		c.expect(`"OK"`, "JSON.SET", "k", "$", doc)
		const tooDeep = "-ERR a value nests more than 512 levels"
		c.expect(tooDeep, "JSON.SET", "k", innermost, "[[]]")
		c.expect(tooDeep, "JSON.MERGE", "k", innermost, `{"a":{}}`)
		c.expect(tooDeep, "JSON.ARRAPPEND", "k", innermost, "1", "[]")
		if c.client.Protocol == Native {
			c.expect(tooDeep, "HSET", "k", "b", fromJSON(t, doc))
		}
		if c.stored("k") != doc {
			t.Error("a refused edit changed the value")
		}
	})
}

func TestNoEditGrowsAValuePastTheLimit(t *testing.T) {
	doc, item := "["+strings.Repeat(`{"l":[]},`, 99)+`{"l":[]}]`, strconv.Quote(strings.Repeat("x", 100))
	eachDoor(t, func(t *testing.T, c *conn) {
		c.put("k", doc)
		const tooLarge = "-ERR the value is larger than the limit"
		c.expect(tooLarge, "JSON.SET", "k", "$[*]", item)
		c.expect(tooLarge, "JSON.MERGE", "k", "$[*]", "{"+item+":1}")
		c.expect(tooLarge, "JSON.ARRAPPEND", "k", "$[*].l", item)
		c.expect("1", "HSET", "h", "a", strings.Repeat("x", 3000))
		c.expect(tooLarge, "HSET", "h", "b", strings.Repeat("x", 3000))
		c.expect("1", "HLEN", "h")
		if c.stored("k") != doc {
			t.Error("a refused edit changed the value")
		}
	}, func(config *Config, _ *storage.Options) { config.MaxRequest = 4096 })
}

func TestEditsInATransactionSeeEachOtherAndFailAlone(t *testing.T) {
	c := newRig(t).connect(RESP2)
	for line := range strings.SplitSeq("MULTI,HSET k a x,JSON.SET k $.l [],JSON.ARRAPPEND k a 1,LINK l k,RESOLVE l PATH $.l", ",") {
		c.do(anySlice(strings.Fields(line))...)
	}
	if got := string(c.raw("EXEC")); got != "*5\r\n:1\r\n+OK\r\n-ERR Path 'a' does not exist or is not an array\r\n+OK\r\n$2\r\n[]\r\n" {
		t.Errorf("EXEC gives %q", got)
	}
}

func anySlice(words []string) (all []any) {
	for _, word := range words {
		all = append(all, word)
	}
	return all
}
