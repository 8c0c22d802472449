package loop_test

import (
	"strings"
	"testing"
)

func TestRESPRequestsGetTheirGoldenReplies(t *testing.T) {
	exchanges := [][2]string{
		{"*3\r\n$3\r\nSET\r\n$1\r\na\r\n$4\r\n\x00\r\n\xff\r\n", "+OK\r\n"},
		{"*2\r\n$3\r\nget\r\n$1\r\na\r\n", "$4\r\n\x00\r\n\xff\r\n"},
		{"*2\r\n$3\r\nGET\r\n$0\r\n\r\n", "$-1\r\n"},
		{"\r\n\n*0\r\n*-1\r\nPING\n", "+PONG\r\n"},
		{"  set b \"x y\\n\"\r\n", "+OK\r\n"},
		{"MGET b c\r\n", "*2\r\n$4\r\nx y\n\r\n$-1\r\n"},
		{"INCR n\r\n", ":1\r\n"},
		{"HSET h f v\r\nGET h\r\n", ":1\r\n-WRONGTYPE Operation against a key holding the wrong kind of value\r\n"},
		{"SELECT 0\r\nSELECT 6\r\n", "+OK\r\n-ERR DB index is out of range\r\n"},
		{"MULTI\r\nINCR n\r\nEXEC\r\n", "+OK\r\n+QUEUED\r\n*1\r\n:2\r\n"},
	}
	eachWay(t, func(t *testing.T, w way) {
		s := w.start(t)
		p := s.dial()
		for _, e := range exchanges {
			p.send(e[0]).expect(e[1])
		}
		p.do("HELLO", "3")
		p.send("GET c\r\nHGETALL h\r\n").expect("_\r\n%1\r\n$1\r\nf\r\n$1\r\nv\r\n")

		s.dial().
			gives(get("a"), unhex("08 0004 000d0aff")).
			gives(get("b"), text("x y\n")).
			gives(get("n"), integer(2)).
			gives(get("h"), field("f", text("v")))
	})
}

func TestInputThatIsNotRESPGetsAProtocolErrorAndAClose(t *testing.T) {
	inputs := map[string]string{
		"a negative bulk length":     "*2\r\n$3\r\nDEL\r\n$-5\r\na\r\n",
		"a null argument":            "*2\r\n$3\r\nDEL\r\n$-1\r\n",
		"a huge bulk length":         "*2\r\n$3\r\nDEL\r\n$1125899906842624\r\n",
		"a length beyond 64 bits":    "*1\r\n$99999999999999999999999\r\n",
		"a length that never ends":   "*1\r\n$" + strings.Repeat("0", 100),
		"a huge count":               "*2147483647\r\n",
		"a negative count":           "*-2\r\n",
		"an argument with no length": "*1\r\n:1\r\n",
		"an argument that overruns":  "*1\r\n$3\r\nPING\r\n",
		"an open quote":              "DEL \"a\r\n",
		"a line that never ends":     strings.Repeat("x", 200<<10),
	}
	eachWay(t, func(t *testing.T, w way) {
		s := w.start(t, "--loops", "1")
		bystander := s.dial().gives(set("a", integer(1)), null)
		for what, input := range inputs {
			p := s.dial().send("PING\r\n", input).expect("+PONG\r\n")
			if got := p.reply().String(); !strings.HasPrefix(got, "-ERR Protocol error: ") {
				t.Errorf("%s: got %s", what, got)
			}
			p.expectEnd()
		}
		bystander.gives(get("a"), integer(1))
	})
}

func TestABrowserCannotRunCommandsFromTheBodyOfARequest(t *testing.T) {
	eachWay(t, func(t *testing.T, w way) {
		s := w.start(t)
		for _, head := range []string{"POST / HTTP/1.1", "post /", "PUT /key HTTP/1.1", "DELETE /key HTTP/1.0", "OPTIONS * HTTP/1.1"} {
			p := s.dial().send(head, "\r\nHost: localhost\r\nContent-Length: 12\r\n\r\nSET body 1\r\n")
			if reply := p.reply(); reply.Type != '-' {
				t.Errorf("%s: got %s", head, reply)
			}
			p.expectDrop()
		}
		s.dial().gives(call("DBSIZE"), integer(0))
	})
}

func TestLineBreaksEchoedInAnErrorLeaveItOneReply(t *testing.T) {
	t.Parallel()
	const forged = "x\r\n+OK\r\n"
	p := auto.start(t).dial()
	for _, words := range [][]string{
		{forged}, {"NOSUCH", forged}, {"CLIENT", forged}, {"CLIENT", "SETINFO", forged, "v"}, {"EXPIRE", "k", "1", forged},
		{"JSON.SET", forged, "$" + forged, "1"}, {"JSON.SET", "k", "$", forged}, {"RENAME", forged, "k"}, {"HELP", forged},
	} {
		if reply := p.do(words...); reply.Type != '-' {
			t.Errorf("%q gave %s, want an error", words, reply)
		}
		p.ping()
	}
}

func TestWhatLibrariesOpenWithHasTheShapeTheyExpect(t *testing.T) {
	t.Parallel()
	p := auto.start(t).dial()
	for _, c := range []struct {
		request string
		kind    byte
		holds   []string
	}{
		{"INFO", '$', []string{`# Server\r\nredis_version:7.`, `\r\nloading:0\r\n`, `\r\nrole:master\r\n`}},
		{"COMMAND DOCS get", '*', []string{`["get",["summary",`}},
		{"HELLO 4", '-', []string{"-NOPROTO "}},
		{"HELLO 2", '*', []string{`"proto",2,`}},
		{"HELLO 3", '%', []string{`"version":"7.`, `"proto":3,`, `"id":1,`, `"mode":"standalone"`, `"modules":[]`}},
		{"CLIENT SETINFO LIB-NAME some-library", '+', []string{"OK"}},
		{"CLIENT SETINFO LIB-VER 1.2.3", '+', []string{"OK"}},
		{"CLIENT INFO", '=', []string{"lib-name=some-library", "lib-ver=1.2.3", "addr=" + p.LocalAddr().String()}},
		{"COMMAND DOCS", '%', []string{`"get":{"summary":`}},
		{"COMMAND", '*', []string{`["get",2,`}},
		{"INFO", '=', []string{`\r\nconnected_clients:1\r\n`}},
	} {
		reply := p.do(strings.Fields(c.request)...)
		if reply.Type != c.kind {
			t.Errorf("%s gave a reply of type %c, want %c", c.request, reply.Type, c.kind)
		}
		mentions(t, strings.NewReplacer(`": `, `":`, `, `, `,`).Replace(reply.String()), c.holds...)
	}
}
