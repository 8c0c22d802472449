package command

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"crabdb/storage"
)

func TestLongWorkOnDocumentsLeavesTheLoop(t *testing.T) {
	c := newRig(t).connect(RESP2)
	long, short := strings.Repeat("x", 100_000), strings.Repeat("x", 2000)
	for name, words := range map[string][]any{
		"a large value":         {"HGET", "large", "a"},
		"a large link target":   {"RESOLVE", "small", "PATH", "$.to.a"},
		"a large argument":      {"JSON.SET", "small", "$.absent.a", strconv.Quote(long)},
		"many names":            append([]any{"HDEL", "small"}, slices.Repeat([]any{"absent"}, 5000)...),
		"one field many times":  append([]any{"HMGET", "small"}, slices.Repeat([]any{"text"}, 100)...),
		"one key many times":    append(append([]any{"JSON.MGET"}, slices.Repeat([]any{"small"}, 100)...), "$.absent"),
		"many paths":            append([]any{"JSON.GET", "small"}, distinctPaths(100)...),
		"a long indent":         {"JSON.GET", "small", "INDENT", short},
		"a long pattern":        {"HSCAN", "small", 0, "MATCH", "*" + short},
		"a wildcard that grows": {"JSON.SET", "small", "$.list[*]", strconv.Quote(short)},
	} {
		c.put("large", `{"a":1,"b":"`+long+`"}`)
		c.put("small", `{"to":{"_link":"large"},"list":[`+strings.Repeat("0,", 99)+`0],"text":"`+short+`","`+short+`":0}`)
		c.handedOver = 0
		c.expect(`"0"`, "JSON.GET", "small", "list[0]")
		if c.handedOver > 0 {
			t.Fatal("a small read left the loop")
		}
		if got := c.do(words...); c.handedOver != 1 || strings.HasPrefix(got, "-") {
			t.Errorf("%s: handed over %d times, and gives %.80s", name, c.handedOver, got)
		}
	}
}

func distinctPaths(n int) (paths []any) {
	for i := range n {
		paths = append(paths, fmt.Sprintf("$[%d]", i))
	}
	return paths
}

func TestAShortRequestCannotSearchWithoutEnd(t *testing.T) {
	c := newRig(t).connect(RESP2)
	c.put("large", strconv.Quote(strings.Repeat("x", 1<<20)))
	c.put("links", "["+strings.Repeat(`{"_link":"large"},`, 1100)+"0]")
	const tooLong = "-ERR the request would search more than 1 GiB"
	c.expect(tooLong, "RESOLVE", "links", "PATH", "$[*].a")
	c.expect(tooLong, append([]any{"JSON.GET", "large"}, distinctPaths(1100)...)...)
	c.expect(tooLong, append(append([]any{"JSON.MGET"}, slices.Repeat([]any{"large"}, 1100)...), "$.a")...)

	name := strings.Repeat("x", 60_000)
	c.expect("1", "HSET", "h", name, 1)
	c.expect(tooLong, "HSCAN", "h", 0, "MATCH", "*"+name[30_000:]+"y")
	c.expect(`["0",[]]`, "HSCAN", "h", 0, "MATCH", name[30_000:]+"y*")
}

func TestALayoutStopsAtTheReplyLimit(t *testing.T) {
	deep := []byte(strings.Repeat("[", 500) + strings.Repeat("]", 500))
	err := newRig(t).Store.View(func(tx *storage.Tx) error {
		c := call{tx: tx, reply: reply{limit: 100_000}}
		_, err := c.appendLaidOut(nil, deep, &jsonLayout{indent: []byte(" ")})
		return err
	})
	if !errors.Is(err, errLongReply) {
		t.Errorf("250,000 spaces give %v", err)
	}
}

// repeater returns a function that runs one request as a worker would, and checks the end of its reply.
func (c *conn) repeater(line, ending string) func() {
	var (
		request Request
		out     []byte
	)
	words := bytes.Fields([]byte(line))
	return func() {
		c.executor.DecodeWords(&request, words)
		out, _ = c.executor.Execute(&c.client, &request, out[:0])
		c.executor.Commit()
		if !bytes.HasSuffix(out, []byte(ending+"\r\n")) {
			c.t.Fatalf("%s gives %.200q", line, out)
		}
	}
}

// fieldReads are requests for one field of put100KB's document, with how their replies end.
var fieldReads = [][2]string{
	{"JSON.GET doc $.users[0].id", "[0]"},
	{"JSON.GET doc $.total", "[1600]"},
	{"HGET doc total", "1600"},
	{"RESOLVE link PATH $.total", "1600"},
}

func (r *rig) put100KB() {
	users := make([]string, 1600)
	for i := range users {
		users[i] = fmt.Sprintf(`{"id":%d,"name":"user %04[1]d","email":"user%04[1]d@example.com"}`, i)
	}
	r.put("doc", `{"users":[`+strings.Join(users, ",")+`],"total":1600}`)
	r.put("link", `{"_link":"doc"}`)
	if value, _ := r.Store.Get([]byte("doc")); len(value) < 100_000 {
		r.t.Fatalf("the document has %d bytes", len(value))
	}
}

func TestReadingOneFieldOf100KBAllocatesNothing(t *testing.T) {
	c := newRig(t).connect(RESP2)
	c.put100KB()
	for _, read := range fieldReads {
		if allocs := testing.AllocsPerRun(20, c.repeater(read[0], read[1])); allocs != 0 {
			t.Errorf("%s allocates %v times", read[0], allocs)
		}
	}
}

func BenchmarkReadOneFieldOf100KB(b *testing.B) {
	for _, read := range fieldReads {
		b.Run(read[0], func(b *testing.B) {
			c := newRig(b).connect(RESP2)
			c.put100KB()
			b.ReportAllocs()
			for run := c.repeater(read[0], read[1]); b.Loop(); {
				run()
			}
		})
	}
}

func BenchmarkResolveLinks(b *testing.B) {
	for _, read := range [][2]string{{"RESOLVE all", `"name":"last"}]`}, {"RESOLVE all PATH $[*].name", `"last"]`}} {
		for _, n := range []int{100, 1000} {
			b.Run(fmt.Sprint(read[0], "/", n), func(b *testing.B) {
				c := newRig(b).connect(RESP2)
				links := make([]string, n)
				for i := range links {
					c.put(fmt.Sprintf("user:%04d", i), `{"id":1234,"name":"user"}`)
					links[i] = fmt.Sprintf(`{"_link":"user:%04d"}`, i)
				}
				c.put(fmt.Sprintf("user:%04d", n-1), `{"id":1234,"name":"last"}`)
				c.put("all", "["+strings.Join(links, ",")+"]")
				b.ReportAllocs()
				for run := c.repeater(read[0], read[1]); b.Loop(); {
					run()
				}
			})
		}
	}
}
