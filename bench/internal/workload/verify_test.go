package workload

import (
	"bytes"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"crabdb/bench/internal/wire"
	"crabdb/codec"
	"crabdb/internal/seeded"
)

// model is a correct server.
type model map[string]codec.Object

func (m model) serve(frame []byte) wire.Reply {
	var r codec.Request
	err := r.Parse(frame[8:])
	if err != nil {
		panic(err)
	}
	old := m[string(r.Key)]
	if r.Op == codec.OpSet {
		m[string(r.Key)] = r.Value
	}
	if old == nil {
		return wire.Reply{Kind: wire.Absent}
	}
	return wire.Reply{Kind: wire.Object, Body: m.resolve(nil, old, r.Depth)}
}

func (m model) resolve(dst []byte, o codec.Object, depth uint8) []byte {
	if depth == 0 {
		return append(dst, o...)
	}
	dst, _ = codec.AppendReplacingLinks(dst, o, func(dst []byte, link codec.Object) ([]byte, error) {
		return m.resolve(dst, m[string(link.Bytes())], depth-1), nil
	})
	return dst
}

func loaded(d *Dataset) (model, *Speaker) {
	m, script := model{}, d.Preload()
	speaker := script.Speaker()
	for _, op := range draw(script, 0, 1, maxKeys) {
		m.serve(speaker.Append(nil, &op))
	}
	return m, speaker
}

func TestACorrectServerPassesHoweverConnectionsInterleave(outer *testing.T) {
	type flight struct {
		op      Op
		request []byte
		reply   wire.Reply
	}
	seeded.Check(outer, func(t *rapid.T) {
		name := rapid.SampledFrom([]string{"get=2,set=1,rmw=1", "documents,get=1,set=1", "links"}).Draw(t, "workload")
		d := dataset(outer, Options{Name: name, Keys: 4, Depth: 2, Fanout: 2, Verify: true, Seed: rapid.Uint64().Draw(t, "seed")})
		m, speaker := loaded(d)
		script := d.Traffic(0)
		clients := []Client{script.Client(0, 3), script.Client(1, 3), script.Client(2, 3)}
		var sent, served [3][]flight
		send := func(i int, op Op) {
			request := speaker.Append(nil, &op)
			sent[i] = append(sent[i], flight{op: op, request: request})
		}
		for _, step := range rapid.SliceOfN(rapid.IntRange(0, 8), 150, 150).Draw(t, "steps") {
			switch i := step % 3; {
			case step < 3:
				op, _ := script.Next(&clients[i])
				send(i, op)
			case step < 6 && len(sent[i]) > 0:
				sent[i][0].reply = m.serve(sent[i][0].request)
				served[i], sent[i] = append(served[i], sent[i][0]), sent[i][1:]
			case len(served[i]) > 0:
				f := served[i][0]
				if err := speaker.Check(f.op, f.reply); err != nil {
					t.Fatal(err)
				}
				if sequel, ok := f.op.Sequel(); ok {
					send(i, sequel)
				}
				served[i] = served[i][1:]
			}
		}
	})
}

func TestEveryKindOfWrongReplyIsNamed(t *testing.T) {
	for _, name := range []string{"mix", "documents"} {
		d := dataset(t, Options{Name: name, Verify: true})
		m, speaker := loaded(d)
		ask := func(op Op) (Op, wire.Reply) {
			reply := m.serve(speaker.Append(nil, &op))
			return op, reply
		}
		_, stale := ask(Op{key: 1})
		_, other := ask(Op{key: 2})
		if err := speaker.Check(ask(Op{key: 1, kind: set, owned: true})); err != nil {
			t.Fatal(err)
		}
		read, right := ask(Op{key: 1, owned: true})
		ask(Op{key: 1, kind: set, owned: true})
		_, future := ask(Op{key: 1})
		altered := wire.Reply{Kind: wire.Object, Body: bytes.Clone(right.Body)}
		altered.Body[len(altered.Body)-1] ^= 1

		for want, reply := range map[string]wire.Reply{
			"got version 0, want 1 to 1": stale,
			"got version 2, want 1 to 1": future,
			"got the value of":           other,
			"came back altered":          altered,
			"the value is gone":          {Kind: wire.Absent},
			"never wrote":                {Kind: wire.Object, Body: []byte{0x02, 0xff}},
		} {
			if err := speaker.Check(read, reply); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want %q", name, err, want)
			}
		}
		if err := speaker.Check(read, right); err != nil {
			t.Errorf("%s: the right reply: %v", name, err)
		}
	}
}

func TestALinkedReplyHoldsEveryDocumentAndNoLink(t *testing.T) {
	d := dataset(t, Options{Name: "links", Depth: 3, Fanout: 2, Verify: true})
	m, speaker := loaded(d)
	op := Op{key: 5}
	reply := m.serve(speaker.Append(nil, &op))
	text := codec.Object(reply.Body).String()
	if n := strings.Count(text, `"value"`); n != 1+2+4+8 || strings.Contains(text, "_link") {
		t.Errorf("%d documents in %s", n, text)
	}
	reply.Body = m.resolve(nil, m[string(d.appendKey(nil, 5))], 2)
	if speaker.Check(op, reply) == nil {
		t.Error("a reply that stopped a level short was accepted")
	}
}
