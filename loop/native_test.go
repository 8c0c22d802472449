package loop_test

import (
	"strings"
	"testing"
)

func TestNativeRequestsGetTheirGoldenReplies(t *testing.T) {
	exchanges := []struct{ what, request, reply string }{
		{"GET of an absent key", "00000000 00000004  00 0001 61", "00000000 00000001  00"},
		{"SET a = 1", "00000000 0000000d  01 0001 61  01 0000000000000001", "00000000 00000001  00"},
		{"GET at depth 2", "00000000 00000007  00 0001 61  01 01 02", "00000000 00000009  01 0000000000000001"},
		{"GET with no parameters", "00000000 00000005  00 0001 61  00", "00000000 00000009  01 0000000000000001"},
		{"SET gives the previous value", "00000000 00000009  01 0001 61  02 0002 6869", "00000000 00000009  01 0000000000000001"},
		{"DELETE gives the removed value", "00000000 00000004  02 0001 61", "00000000 00000005  02 0002 6869"},
		{"DELETE of an absent key", "00000000 00000004  02 0001 61", "00000000 00000001  00"},
		{"SET of Null under the empty key", "00000000 00000004  01 0000  00", "00000000 00000001  00"},
		{"EXISTS finds a stored Null", "00000000 00000010  03 03 0002  02 0006 455849535453  02 0000", "00000000 00000009  01 0000000000000001"},
		{"CALL ping", "00000000 0000000b  03 03 0001  02 0004 70696e67", "00000000 00000007  02 0004 504f4e47"},
		{"CALL SET f 1.5", "00000000 00000017  03 03 0003  02 0003 534554  02 0001 66  07 3ff8000000000000", "00000000 00000005  02 0002 4f4b"},
		{"CALL GET f", "00000000 0000000e  03 03 0002  02 0003 474554  02 0001 66", "00000000 00000009  07 3ff8000000000000"},
		{"CALL MULTI", "00000000 0000000c  03 03 0001  02 0005 4d554c5449", "00000000 00000005  02 0002 4f4b"},
		{"an opcode inside MULTI", "00000000 00000004  02 0001 66", "00000000 00000009  02 0006 515545554544"},
		{"CALL EXEC", "00000000 0000000b  03 03 0001  02 0004 45584543", "00000000 0000000c  03 0001  07 3ff8000000000000"},
		{"an error after CALL", "00000000 0000000b  03 03 0001  02 0004 45584543", "00000000 00000017  ff 455252 20 45584543 20 776974686f7574 20 4d554c5449"},
		{"an error after any other opcode", "00000000 00000001  09", "00000000 00000001  ff"},
	}
	eachWay(t, func(t *testing.T, w way) {
		p := w.start(t).dial()
		for _, e := range exchanges {
			t.Log(e.what)
			p.send(unhex(e.request)).expect(unhex(e.reply))
		}
		p.send(unhex("00000000 00000001  ff")).expectEnd()
	})
}

func nested(levels int) string { return strings.Repeat("\x03\x00\x01", levels-1) + list() }

func TestEveryObjectComesBackAsItWasSentEvenAfterARestart(t *testing.T) {
	objects := map[string]string{
		"Null": unhex("00"), "Int": unhex("01 8000000000000000"), "Text": unhex("02 0004 f09fa680"), "empty Text": unhex("02 0000"),
		"List": unhex("03 0002  00  03 0000"), "Link": unhex("05 0002 ff00"), "Bool": unhex("06 01"),
		"Float": unhex("07 8000000000000000"), "Bytes": unhex("08 0003 00ff0d"),
		"Map out of order, with a field twice": unhex("04 0003  0001 62 00  0001 61 0600  0001 62 0601"),

		"the longest narrow Text": unhex("02 ffff") + strings.Repeat("x", 65535),
		"wide Text":               unhex("82 00010000") + strings.Repeat("x", 65536),
		"wide List":               unhex("83 00010000") + strings.Repeat(null, 65536),
		"wide Map":                unhex("84 00010000") + strings.Repeat(key("f")+null, 65536),
		"wide Bytes":              unhex("88 00010000") + strings.Repeat("\xff", 65536),
		"the deepest nesting":     nested(512),

		"": integer(1), "\x00\xff\r\n": integer(2), strings.Repeat("k", 65535): integer(3),
	}
	eachWay(t, func(t *testing.T, w way) {
		s := w.start(t)
		p := s.dial()
		for name, object := range objects {
			p.gives(set(name, object), null).gives(get(name), object).gives(call("ECHO", object), object)
		}
		s.Stop()
		p = w.start(t, "--data-dir", s.Dir).dial()
		for name, object := range objects {
			p.gives(del(name), object)
		}
	})
}

func TestABadFrameGetsAnErrorChangesNothingAndLeavesTheConnectionUsable(t *testing.T) {
	badObjects := map[string]string{
		"no object":                  "",
		"an unknown tag":             unhex("09"),
		"the error tag":              unhex("ff"),
		"an unknown tag inside":      unhex("03 0001 7f"),
		"a wide Int":                 unhex("81 0000000000000001"),
		"a wide form that is short":  unhex("82 00000001 61"),
		"an Int cut short":           unhex("01 00000000000001"),
		"Text past the frame":        unhex("02 0003 6869"),
		"a List past the frame":      unhex("03 0002 00"),
		"a huge wide count":          unhex("83 ffffffff 00"),
		"a field without a value":    unhex("04 0001 0001 61"),
		"a Link past the frame":      unhex("05 0002 61"),
		"Bytes past the frame":       unhex("08 0002 61"),
		"bytes left over":            unhex("00 00"),
		"Text that is not UTF-8":     unhex("02 0002 c328"),
		"a surrogate in Text":        unhex("02 0003 eda080"),
		"a name that is not UTF-8":   unhex("04 0001 0001 ff 00"),
		"a Bool of 2":                unhex("06 02"),
		"an infinite Float":          unhex("07 7ff0000000000000"),
		"a Float that is no number":  unhex("07 7ff8000000000001"),
		"nesting one past the limit": nested(513),
		"200,000 nested Lists":       nested(200_000),
	}
	badBodies := map[string]string{
		"length 0":               "",
		"an unknown opcode":      unhex("04 0001 61"),
		"opcode 254":             unhex("fe"),
		"no key":                 unhex("00"),
		"half a key's length":    unhex("02 00"),
		"a key past the frame":   unhex("02 0002 61"),
		"an unknown parameter":   unhex("00 0001 61  01 02 01"),
		"a parameter cut short":  unhex("00 0001 61  01 01"),
		"a parameter missing":    unhex("00 0001 61  02 01 01"),
		"bytes after parameters": unhex("00 0001 61  01 01 01 00"),
		"bytes after a DELETE":   unhex("02 0001 61 00"),
		"CLOSE with a payload":   unhex("ff 00"),
	}
	badCalls := map[string]string{
		"nothing": "", "no List": text("FLUSHALL"), "an empty List": list(), "a name that is Bytes": list("\x08" + key("FLUSHALL")),
		"an unknown command": list(text("NO\r\nSUCH")), "too few arguments": list(text("SET"), text("a")),
	}
	for what, object := range badObjects {
		badBodies["SET of "+what] = "\x01" + key("a") + object
		badCalls["SET of "+what] = list(text("SET"), text("a"), object)
	}
	eachWay(t, func(t *testing.T, w way) {
		p := w.start(t).dial().gives(set("a", integer(7)), null)
		for what, body := range badBodies {
			if got := p.ask(frame(body)); got != bareError {
				t.Errorf("%s: got %.80q, want the bare error", what, got)
			}
			p.gives(get("a"), integer(7))
		}
		for what, payload := range badCalls {
			if got := p.ask(frame("\x03" + payload)); !strings.HasPrefix(got, "\xffERR ") {
				t.Errorf("CALL with %s: got %.80q, want an ERR", what, got)
			}
			p.gives(get("a"), integer(7))
		}
		p.gives(call("DBSIZE"), integer(1))
	})
}

func TestALengthPastTheLimitGetsAnErrorAndAClose(t *testing.T) {
	eachWay(t, func(t *testing.T, w way) {
		s := w.start(t, "--max-request", "1KiB", "--loops", "1")
		bystander := s.dial()
		largest := text(strings.Repeat("x", 1024-7))
		bystander.gives(set("a", largest), null)

		s.dial().send(u64(1 << 50)).expect(frame(bareError)).expectEnd()
		s.dial().send(get("b"), u64(-1), del("a")).expect(frame(null), frame(bareError)).expectEnd()
		s.dial().send(set("ab", largest), del("a")).expect(frame(bareError)).expectEnd()
		p := s.dial()
		mentions(t, p.ask(call("ECHO", largest)), "\xffERR ", "limit")
		p.expectEnd()
		// The error must outlive the rest of the request, which is still on its way.
		s.dial().send(set("a", text(strings.Repeat("x", 1<<20)))).expect(frame(bareError)).expectEnd()

		bystander.gives(get("a"), largest)
	})
}

func TestAnAnnouncedLengthTakesNoMemoryUntilItsBytesCome(t *testing.T) {
	eachWay(t, func(t *testing.T, w way) {
		s := w.start(t)
		const peers = 10
		for range peers {
			s.dial().send(get("a"), u64(64<<20), "\x01").expect(frame(null))
			s.dial().send("PING\r\n*2\r\n$4\r\nECHO\r\n$60000000\r\nx").expect("+PONG\r\n")
		}
		if heap := s.metric("go_memstats_heap_alloc_bytes"); heap > 32<<20 {
			t.Errorf("the heap holds %d bytes", heap)
		}
	})
}

func TestCloseDeliversEarlierRepliesAndRunsNothingLater(t *testing.T) {
	value := text(strings.Repeat("v", 1<<20))
	eachWay(t, func(t *testing.T, w way) {
		s := w.start(t)
		bystander := s.dial().gives(set("big", value), null)
		s.dial().send(strings.Repeat(get("big"), 16), closeFrame, del("big")).expect(strings.Repeat(frame(value), 16)).expectEnd()
		s.dial().send("PING\r\nQUIT\r\nDEL big\r\n").expect("+PONG\r\n+OK\r\n").expectEnd()
		bystander.gives(call("EXISTS", text("big")), integer(1))
		s.await("crabdb_connections", 1)
	})
}

func TestTheExamplesOnTheProtocolPageAreTrue(t *testing.T) {
	t.Parallel()
	p, replies := auto.start(t).dial(), 0
	for line := range strings.Lines(contents("../docs/protocol.md")) {
		line, _, _ = strings.Cut(line, "#")
		if request, ok := strings.CutPrefix(line, "> "); ok {
			p.send(unhex(request))
		} else if reply, ok := strings.CutPrefix(line, "< "); ok {
			p.expect(unhex(reply))
			replies++
		}
	}
	if p.send(closeFrame).expectEnd(); replies == 0 {
		t.Error("the page has no examples")
	}
}
