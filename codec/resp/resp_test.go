package resp_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"crabdb/codec/resp"
)

// parseAll feeds the stream in pieces of step bytes, calling the parser only when it asked to be.
func parseAll(stream string, step int) (requests []string, err error) {
	var p resp.Parser
	start, need := 0, 1
	for have := 0; have < len(stream); {
		have = min(have+step, len(stream))
		for have-start >= need {
			args, size, err := p.Next(nil, []byte(stream[start:have]), 1000)
			if err != nil {
				return requests, err
			}
			if need = size; size <= have-start {
				requests = append(requests, fmt.Sprintf("%q", args))
				start, need = start+size, 1
			}
		}
	}
	return requests, nil
}

func TestRequestsParseUnderAnySplit(t *testing.T) {
	const stream = "*2\r\n$3\r\nGET\r\n$4\r\na\r\nb\r\n" + "*0\r\n" + "*-1\r\n" + "\r\n" + "ping\n" + "*1\r\n$0\r\n\r\n" + "get  a\r\n"
	want := []string{`["GET" "a\r\nb"]`, `[]`, `[]`, `[]`, `["ping"]`, `[""]`, `["get" "a"]`}
	for step := 1; step <= len(stream); step++ {
		if got, err := parseAll(stream, step); err != nil || !slices.Equal(got, want) {
			t.Fatalf("in pieces of %d: %v, %v", step, got, err)
		}
	}
}

func TestBrokenStreamsAreProtocolErrors(t *testing.T) {
	for stream, want := range map[string]string{
		"*x\r\n":                          "invalid multibulk length",
		"*-2\r\n":                         "invalid multibulk length",
		"*2000000\r\n":                    "invalid multibulk length",
		"*1\r\n$-1\r\n":                   "invalid bulk length",
		"*1\r\n$1001\r\n":                 "invalid bulk length",
		"*1\r\n$99999999999999999999\r\n": "invalid bulk length",
		"*1\r\n$1\n":                      "invalid bulk length",
		"*1\r\n:1\r\n":                    "expected '$'",
		"*1\r\n$1\r\nabc":                 "expected CR LF",
		strings.Repeat("a", 70_000):       "too big inline request",
		"set a \"b\n":                     "unbalanced quotes",
		"set a 'b'c\n":                    "unbalanced quotes",
		"*999\r\n" + strings.Repeat("$0\r\n\r\n", 200): "invalid bulk length",
	} {
		for _, step := range []int{1 + len(stream)/100, len(stream)} {
			if _, err := parseAll(stream, step); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%.30q in pieces of %d: %v; want %s", stream, step, err, want)
			}
		}
	}
}

func TestTypedLines(t *testing.T) {
	for line, want := range map[string][]string{
		"  set\ta  b\r":                {"set", "a", "b"},
		`set "a b" 'c d' ""`:           {"set", "a b", "c d", ""},
		`"\x41\n\"\q\xZZ" 'it\'s \n'`:  {"A\n\"qxZZ", `it's \n`},
		`a"b c"`:                       {"ab c"},
		`put k {"a b": [1, 2]} ttl=5`:  {"put", "k", `{"a b": [1, 2]}`, "ttl=5"},
		`mset {u}:1 [x [1]y [ "it's"]`: {"mset", "{u}:1", "[x", "[1]y", `[ "it's"]`},
	} {
		args, err := resp.SplitLine(nil, []byte(line))
		if got := fmt.Sprintf("%q", args); err != nil || got != fmt.Sprintf("%q", want) {
			t.Errorf("SplitLine(%s) = %s, %v; want %q", line, got, err, want)
		}
	}
}

func TestReplies(t *testing.T) {
	for want, got := range map[string][]byte{
		"+OK\r\n":               resp.AppendStatus(nil, "OK"),
		"-ERR a  +OK\r\n":       resp.AppendError(nil, "ERR a\r\n+OK"),
		":-7\r\n":               resp.AppendInt(nil, -7),
		",2.5\r\n":              resp.AppendDouble(nil, 2.5),
		"$10\r\n0123456789\r\n": resp.AppendBulk(nil, "0123456789"),
		"*100\r\n":              resp.AppendMap(nil, resp.V2, 50),
		"%50\r\n":               resp.AppendMap(nil, resp.V3, 50),
		"~2\r\n":                resp.AppendSet(nil, resp.V3, 2),
		"=6\r\ntxt:hi\r\n":      resp.AppendVerbatim(nil, resp.V3, "hi"),
		"$-1\r\n":               resp.AppendNull(nil, resp.V2),
		"*-1\r\n":               resp.AppendNullArray(nil, resp.V2),
		"_\r\n":                 resp.AppendNullArray(nil, resp.V3),
	} {
		if string(got) != want {
			t.Errorf("got %q; want %q", got, want)
		}
	}
}

func FuzzParser(f *testing.F) {
	f.Add("*2\r\n$3\r\nGET\r\n$1\r\na\r\n*-1\r\n", uint8(3))
	f.Add("put k {\"a\": 1} \"\\x41\" 'b'\r\n", uint8(0))
	f.Fuzz(func(t *testing.T, stream string, step uint8) {
		whole, wholeErr := parseAll(stream, len(stream))
		split, splitErr := parseAll(stream, int(step)+1)
		if !slices.Equal(whole, split) || (wholeErr == nil) != (splitErr == nil) {
			t.Fatalf("%q whole gives %v, %v; in pieces %v, %v", stream, whole, wholeErr, split, splitErr)
		}
	})
}
