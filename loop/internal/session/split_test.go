package session

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"crabdb/codec"
	"crabdb/internal/resptest"
	"crabdb/internal/seeded"
)

// drawScript returns one connection's input, on keys of its own.
func drawScript(t *rapid.T, prefix string) string {
	native := rapid.Bool().Draw(t, "native")
	request := rapid.Custom(func(t *rapid.T) string {
		key := prefix + rapid.SampledFrom([]string{"a", "b"}).Draw(t, "key")
		size := rapid.SampledFrom([]int{1, 1, 2, 3, 30, 30, 300, 5000, 40_000, chunkSize + 1}).Draw(t, "size")
		value := strings.Repeat(rapid.SampledFrom([]string{"1", "x", "*", "\n"}).Draw(t, "filler"), size)
		words := rapid.SampledFrom([][]string{
			{"SET", key, value}, {"GET", key}, {"INCR", key}, {"APPEND", key, "1"}, {"GETDEL", key}, {"MSET", key, value, prefix + "a", "2"},
			{"ECHO", value}, {"KEYS", key}, {"MULTI"}, {"EXEC"}, {"WATCH", key}, {"NOSUCH", key}, {"GET"},
		}).Draw(t, "words")
		options := []string{string(resptest.Request(words...)), strings.Join(words, " ") + "\r\n", "\r\n", "*0\r\n", "*-1\r\n", strings.Repeat("INCR "+key+"\n", 70)}
		if native {
			options = []string{
				call(words...), frame(codec.OpSet, key, codec.AppendString(nil, value)), frame(codec.OpGet, key, nil), frame(codec.OpDelete, key, nil),
				frame(codec.OpSet, key, codec.Object{9}), string(make([]byte, 8)), strings.Repeat(call("INCR", key), 70),
			}
		} else if size > 300 || value[0] == '\n' {
			options = options[:1]
		}
		return rapid.SampledFrom(options).Draw(t, "request")
	})
	endings := []string{"", "QUIT\r\nPING\r\n", "*1\r\n$-3\r\nPING\r\n", "POST / HTTP/1.1\r\nPING\r\n", "*2\r\n$4\r\nECHO\r\n$3\r\nab"}
	if native {
		endings = []string{"", frame(codec.OpClose, "", nil) + call("PING"), "\x00\x04\x00\x00\x00\x00\x00\x00\x01", call("PING")[:12]}
	}
	return strings.Join(rapid.SliceOfN(request, 1, 12).Draw(t, "requests"), "") + rapid.SampledFrom(endings).Draw(t, "ending")
}

func TestAnySplitOfTheBytesAmongOtherClientsGivesTheSameReplies(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		whole, split := newRig(t, "", ""), newRig(t, "", "")
		var scripts []string
		var alone, together []*peer
		for i := range rapid.IntRange(1, 3).Draw(t, "clients") {
			scripts = append(scripts, drawScript(t, strconv.Itoa(i)))
			alone, together = append(alone, whole.connect(scripts[i])), append(together, split.connect(""))
			whole.serve(alone[i])
		}
		sizes := rapid.SliceOfN(rapid.OneOf(rapid.IntRange(1, 12), rapid.IntRange(1, 2*chunkSize)), 1, 20).Draw(t, "pieces")
		for n, left := 0, true; left; split.serve(together...) {
			left = false
			for i, p := range together {
				size := min(sizes[n%len(sizes)]+n/200, len(scripts[i])) // growing, so that a long script ends soon
				p.In.Write([]byte(scripts[i][:size]))
				scripts[i], n, left = scripts[i][size:], n+1, left || size > 0
			}
		}
		for i, p := range together {
			if !bytes.Equal(p.received, alone[i].received) || p.Closing != alone[i].Closing {
				t.Fatalf("client %d got %.300q, closing %t; unsplit it gets %.300q, closing %t", i, p.received, p.Closing, alone[i].received, alone[i].Closing)
			}
		}
	})
}

// countReplies insists that the output is whole replies.
func countReplies(t *testing.T, p *peer, native bool) (n int) {
	for out := p.received; native && len(out) > 0; n++ {
		body, size, err := codec.NextFrame(out, len(out))
		if err == nil && size <= len(out) {
			_, err = codec.ParseReply(body)
		}
		if _, refusal := errors.AsType[codec.ReplyError](err); err != nil && !refusal || size > len(out) {
			t.Fatalf("%.200q is no reply: %v", out, err)
		}
		out = out[size:]
	}
	for out := bufio.NewReader(bytes.NewReader(p.received)); !native; n++ {
		if _, err := out.Peek(1); errors.Is(err, io.EOF) {
			break
		}
		if _, err := resptest.Read(out); err != nil {
			t.Fatalf("reply %d of %.200q: %v", n, p.received, err)
		}
	}
	return n
}

// Replies may tell the time, so only their framing and their number are compared.
func FuzzSession(f *testing.F) {
	for _, input := range []string{
		"SET a 1\r\nINCR a\nMULTI\r\nGET a\r\nEXEC\r\nQUIT\r\nPING\r\n",
		"HELLO 3\r\nJSON.SET d $ {\"a\": [1, {\"_link\": \"d\"}]}\r\nRESOLVE d DEPTH 3\r\nHGETALL d\r\n",
		"*3\r\n$3\r\nSET\r\n$1\r\na\r\n$2\r\n\r\n\r\n*-1\r\n*1\r\n$-1\r\n",
		frame(codec.OpSet, "a", codec.Object("\x05\x00\x01a")) + frame(codec.OpGet, "a", nil) + call("KEYS", "*") + frame(codec.OpClose, "", nil),
		call("MULTI") + frame(codec.OpDelete, "a", nil) + call("EXEC") + "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x04\x00\x00\x00\x00\x00\x00",
	} {
		f.Add(input, uint8(0), false)
		f.Add(input, uint8(6), true)
	}
	f.Add("PING\r\nAUTH x\r\nAUTH secret\r\nPING\r\nRESET\r\nPING\r\n", uint8(3), true)
	f.Fuzz(func(t *testing.T, input string, piece uint8, locked bool) {
		password := ""
		if locked {
			password, input = "secret", input[:min(len(input), handshakeRequest)]
		}
		whole, split := newRig(t, "", password), newRig(t, "", password)
		a, b := whole.connect(input), split.connect("")
		whole.serve(a)
		for rest := []byte(input); len(rest) > 0; split.serve(b) {
			size := min(int(piece)+1, len(rest))
			b.In.Write(rest[:size])
			rest = rest[size:]
		}
		native := strings.HasPrefix(input, "\x00")
		if m, n := countReplies(t, a, native), countReplies(t, b, native); m != n || a.Closing != b.Closing {
			t.Errorf("whole, it gets %d replies and closes: %t; in pieces, %d and %t", m, a.Closing, n, b.Closing)
		}
	})
}
