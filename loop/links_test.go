package loop_test

import (
	"strconv"
	"strings"
	"testing"

	"crabdb/internal/crabtest"
)

func TestGetResolvesLinksByTheRules(t *testing.T) {
	stored := map[string]string{
		"one": link("two"), "two": link("three"), "three": integer(3),
		"boxed":   list(list(field("to", link("two")))),
		"A":       link("B"),
		"B":       link("A"),
		"self":    list(link("self"), link("three")),
		"lasso":   link("A"),
		"twice":   list(link("three"), link("three")),
		"diamond": list(link("two"), link("one")),
		"broken":  list(link("absent"), link("expired")),
	}
	rules := []struct {
		rule, key string
		depth     byte
		want      string
	}{
		{"depth 0 follows none", "one", 0, link("two")},
		{"a link at the limit stays", "one", 1, link("three")},
		{"depth counts links", "one", 2, integer(3)},
		{"depth to spare", "one", 255, integer(3)},
		{"containers cost no depth", "boxed", 1, list(list(field("to", link("three"))))},
		{"containers cost no depth", "boxed", 2, list(list(field("to", integer(3))))},
		{"the requested key is on the path", "A", 5, link("A")},
		{"a link to itself stays", "self", 5, list(link("self"), integer(3))},
		{"a cycle further on", "lasso", 5, link("A")},
		{"two links to one key", "twice", 1, list(integer(3), integer(3))},
		{"each path has its own depth", "diamond", 2, list(integer(3), link("three"))},
		{"two paths through one key", "diamond", 3, list(integer(3), integer(3))},
		{"absent and expired targets", "broken", 1, list(null, null)},
		{"a broken link at the limit", "broken", 0, list(link("absent"), link("expired"))},
		{"an absent key", "absent", 3, null},
	}
	eachWay(t, func(t *testing.T, w way) {
		p := w.start(t).dial()
		for name, object := range stored {
			p.gives(set(name, object), null)
		}
		p.gives(call("SET", text("expired"), integer(1), text("PX"), integer(1)), text("OK"))
		crabtest.Eventually(t, "the key expires", func() bool { return p.ask(call("PTTL", text("expired"))) == integer(-2) })
		for _, r := range rules {
			if got := p.ask(resolve(r.key, r.depth)); got != r.want {
				t.Errorf("%s: %s at depth %d is %q, want %q", r.rule, r.key, r.depth, got, r.want)
			}
		}
		p.gives(get("one"), link("two"))
	})
}

func TestLinksThatDoubleAtEachStepGetAnErrorInBoundedMemory(t *testing.T) {
	t.Parallel()
	s := auto.start(t, "--loops", "1")
	p := s.dial()
	for i := range 40 {
		next := link(strconv.Itoa(i + 1))
		p.gives(set(strconv.Itoa(i), list(next, next)), null)
	}
	p.send(resolve("0", 255))
	s.dial().ping()
	p.expect(frame(bareError)).gives(resolve("39", 255), list(null, null))
	if heap := s.metric("go_memstats_heap_sys_bytes"); heap > 128<<20 {
		t.Errorf("the heap grew to %d bytes", heap)
	}
}

func TestAResolvedValuePastTheLimitIsAnError(t *testing.T) {
	t.Parallel()
	leaf := text(strings.Repeat("x", 400))
	auto.start(t, "--max-request", "1KiB").dial().
		gives(set("leaf", leaf), null).
		gives(set("two", list(link("leaf"), link("leaf"))), null).
		gives(set("three", list(link("leaf"), link("leaf"), link("leaf"))), null).
		gives(resolve("three", 1), bareError).
		gives(resolve("two", 1), list(leaf, leaf))
}
