package session

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"crabdb/codec"
	"crabdb/internal/resptest"
	"crabdb/storage"
)

var (
	hotValue = strings.Repeat("v", 64)
	hotPaths = []struct {
		name    string
		request func(key string) string
		reply   string // its end
	}{
		{"native/GET", func(key string) string { return frame(codec.OpGet, key, nil) }, hotValue},
		{"native/SET", func(key string) string { return frame(codec.OpSet, key, codec.AppendString(nil, hotValue)) }, hotValue},
		{"RESP/GET", func(key string) string { return string(resptest.Request("GET", key)) }, hotValue + "\r\n"},
		{"RESP/SET", func(key string) string { return string(resptest.Request("SET", key, hotValue)) }, "+OK\r\n"},
	}
)

// hotTurn returns all that happens between a read of some requests and the send of their replies, with the log on.
func hotTurn(t testing.TB, request func(string) string, reply string, depth int) func() {
	r := newRig(t, t.TempDir(), "")
	var input []byte
	for i := range depth {
		key := fmt.Sprintf("key:%012d", i)
		r.serve(r.connect("SET " + key + " " + hotValue + "\n"))
		input = append(input, request(key)...)
	}
	p := r.connect("")
	sessions := []*Session{&p.Session}
	return func() {
		for p.In.Write(input); p.Runnable(); p.Sent(len(p.Output())) {
			if p.Slow() { // it met the log's own chores
				r.run(r.slow, sessions...)
			} else {
				r.run(r.quick, sessions...)
			}
			if out := p.Output(); len(out) > 0 && string(out[len(out)-len(reply):]) != reply {
				t.Fatalf("the replies are %q", out)
			}
		}
	}
}

// Under the race detector a pool drops some of what it is given, at random. So the test takes
// the best of many turns: an allocation in the path itself would be in every one.
func TestGetAndSetAllocateNothing(t *testing.T) {
	for range 50_000 { // enough for a pool to settle on small buffers
		var q Queue
		q.Write([]byte("PING\r\n"))
		q.Reset()
	}
	for _, path := range hotPaths {
		for _, depth := range []int{1, 32} {
			turn := hotTurn(t, path.request, path.reply, depth)
			least := testing.AllocsPerRun(1, turn)
			for range 100 {
				least = min(least, testing.AllocsPerRun(1, turn))
			}
			if least > 0 {
				t.Errorf("%s, %d deep, allocates %v times", path.name, depth, least)
			}
		}
	}
}

func BenchmarkTurn(b *testing.B) {
	for _, path := range hotPaths {
		for _, depth := range []int{1, 32} {
			b.Run(fmt.Sprint(path.name, "/depth=", depth), func(b *testing.B) {
				turn := hotTurn(b, path.request, path.reply, depth)
				b.ReportAllocs()
				for b.Loop() {
					turn()
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*depth), "ns/request")
			})
		}
	}
}

// BenchmarkJob is BenchmarkTurn for several sessions at once, on keys that are too many for the processor's cache.
func BenchmarkJob(b *testing.B) {
	const keys, connections, depth = 1 << 20, 8, 32
	r := newRig(b, b.TempDir(), "")
	name := func(i int) string { return fmt.Sprintf("key:%012d", i) }
	filler, value := r.server.Store.Pipeline(), codec.AppendString(nil, hotValue)
	for i := range keys {
		if err := filler.Swap(r.server.Store.Key([]byte(name(i))), value, storage.Never, nil); err != nil {
			b.Fatal(err)
		}
	}
	for _, path := range hotPaths {
		inputs := make([][]byte, keys/depth)
		for i, key := range rand.New(rand.NewPCG(1, 2)).Perm(keys) {
			inputs[i/depth] = append(inputs[i/depth], path.request(name(key))...)
		}
		sessions := make([]*Session, connections)
		for i := range sessions {
			sessions[i] = &r.connect("").Session
		}
		b.Run(path.name, func(b *testing.B) {
			requests := 0
			for next := 0; b.Loop(); {
				for _, s := range sessions {
					s.In.Write(inputs[next%len(inputs)])
					next++
				}
				requests += r.run(r.quick, sessions...)
				for _, s := range sessions {
					if s.Slow() {
						requests += r.run(r.slow, s)
					}
					s.Sent(len(s.Output()))
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(requests), "ns/request")
		})
	}
}
