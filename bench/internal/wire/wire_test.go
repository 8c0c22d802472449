package wire

import (
	"strings"
	"testing"

	"crabdb/codec"
)

const length = "\x00\x00\x00\x00\x00\x00\x00"

func TestRequestsAreTheBytesOfEachProtocol(t *testing.T) {
	key, document := []byte("k"), codec.Object(codec.AppendBool(codec.AppendList(nil, 1), true))
	native, redis, plain := &Encoder{Protocol: Native}, &Encoder{Protocol: RESP}, &Encoder{Protocol: PlainRESP}
	for _, c := range []struct {
		got  []byte
		want string
	}{
		{native.Get(nil, key), length + "\x04\x00\x00\x01k"},
		{native.Set(nil, key, []byte("v")), length + "\x08\x01\x00\x01k\x02\x00\x01v"},
		{native.Delete(nil, key), length + "\x04\x02\x00\x01k"},
		{native.GetDocument(nil, key, 2), length + "\x07\x00\x00\x01k\x01\x01\x02"},
		{native.SetDocument(nil, key, document), length + "\x09\x01\x00\x01k\x03\x00\x01\x06\x01"},
		{native.Command(nil, "PING"), length + "\x0b\x03\x03\x00\x01\x02\x00\x04PING"},
		{redis.Get(nil, key), "*2|$3|GET|$1|k|"},
		{redis.Set(nil, key, []byte("v")), "*3|$3|SET|$1|k|$1|v|"},
		{redis.Delete(nil, key), "*2|$3|DEL|$1|k|"},
		{redis.GetDocument(nil, key, 0), "*2|$8|JSON.GET|$1|k|"},
		{redis.GetDocument(nil, key, 12), "*4|$7|RESOLVE|$1|k|$5|DEPTH|$2|12|"},
		{redis.SetDocument(nil, key, document), "*4|$8|JSON.SET|$1|k|$1|$|$6|[true]|"},
		{redis.Command(nil, "AUTH", "x"), "*2|$4|AUTH|$1|x|"},
		{plain.GetDocument(nil, key, 0), "*2|$3|GET|$1|k|"},
		{plain.SetDocument(nil, key, document), "*3|$3|SET|$1|k|$6|[true]|"},
	} {
		if want := strings.ReplaceAll(c.want, "|", "\r\n"); string(c.got) != want {
			t.Errorf("got %q, want %q", c.got, want)
		}
	}
}

var replies = []struct {
	protocol Protocol
	bytes    string
	kind     ReplyKind
	body     string
}{
	{Native, length + "\x01\x00", Absent, ""},
	{Native, length + "\x04\x02\x00\x01v", Object, "\x02\x00\x01v"},
	{Native, length + "\x01\xff", Refusal, ""},
	{Native, length + "\x04\xffOOM", Refusal, "OOM"},
	{RESP, "$-1\r\n", Absent, ""},
	{RESP, "$0\r\n\r\n", Bulk, ""},
	{RESP, "$10\r\n01234\r\n789\r\n", Bulk, "01234\r\n789"},
	{RESP, "+OK\r\n", Status, "OK"},
	{RESP, ":1\r\n", Status, "1"},
	{RESP, "-ERR no\r\n", Refusal, "ERR no"},
}

func TestAReplyIsFoundOnlyOnceItIsWhole(t *testing.T) {
	for _, c := range replies {
		for n := range len(c.bytes) {
			if _, size, err := c.protocol.NextReply([]byte(c.bytes[:n])); err != nil || size <= n {
				t.Errorf("%q: got size %d, %v", c.bytes[:n], size, err)
			}
		}
		r, size, err := c.protocol.NextReply([]byte(c.bytes + c.bytes))
		if err != nil || size != len(c.bytes) || r.Kind != c.kind || string(r.Body) != c.body {
			t.Errorf("%q: got %+v, %d, %v", c.bytes, r, size, err)
		}
	}
}

func TestWhatIsNoReplyIsAnError(t *testing.T) {
	for protocol, inputs := range map[Protocol][]string{
		Native: {length + "\x00", "-ERR unknown command\r\n"},
		RESP: {
			"HTTP/1.1 400\r\n", "*1\r\n", "+OK\n", "$\r\n\r\n", "$-2\r\n", "$1x\r\n", "$1\r\nabc",
			"$99999999999999999999999\r\n", "+" + strings.Repeat("x", maxLine),
		},
	} {
		for _, input := range inputs {
			if _, _, err := protocol.NextReply([]byte(input)); err == nil {
				t.Errorf("%.30q was accepted", input)
			}
		}
	}
}

func FuzzAReplyNeverReachesPastItsSize(f *testing.F) {
	for _, c := range replies {
		f.Add(c.protocol == Native, []byte(c.bytes))
	}
	f.Fuzz(func(t *testing.T, native bool, b []byte) {
		protocol := RESP
		if native {
			protocol = Native
		}
		if r, size, err := protocol.NextReply(b); err == nil && len(r.Body) >= size {
			t.Errorf("a body of %d bytes in a reply of %d", len(r.Body), size)
		}
	})
}
