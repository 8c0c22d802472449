package loop_test

import (
	"io"
	"math/rand/v2"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"testing"

	"crabdb/internal/crabtest"
)

// sendAside sends from another goroutine, for a test that reads meanwhile.
func (p *peer) sendAside(requests string) {
	var sending sync.WaitGroup
	sending.Go(func() { _, _ = io.WriteString(p, requests) }) // the replies show whether all arrived
	p.t.Cleanup(func() {
		p.Close()
		sending.Wait()
	})
}

// mixedScript returns quick and slow requests on one key, with the replies that only their order gives.
func mixedScript(name string, seed uint64) (requests, replies string) {
	var in, out strings.Builder
	random, value := rand.New(rand.NewPCG(seed, 7227)), integer(-1)
	exchange := func(request, reply string) {
		in.WriteString(request)
		out.WriteString(frame(reply))
	}
	exchange(set(name, value), null)
	exchange(set("to "+name, link(name)), null)
	for i := range 600 {
		switch next, draw := integer(i), random.IntN(100); {
		case draw < 2:
			next = text(strconv.Itoa(i) + strings.Repeat("x", 100<<10))
			fallthrough
		case draw < 50:
			exchange(set(name, next), value)
			value = next
		case draw < 55:
			exchange(call("KEYS", text(name)), list(text(name)))
		case draw < 60:
			exchange(frame("\x09"), bareError)
		case draw < 75:
			exchange(resolve("to "+name, 1), value)
		default:
			exchange(get(name), value)
		}
	}
	return in.String(), out.String()
}

func TestPipelinedRequestsKeepTheirOrderWhenSlowAndQuickOnesMix(t *testing.T) {
	eachWay(t, func(t *testing.T, w way) {
		s := w.start(t, "--loops", "1", "--workers", "2", "--fsync", "always")
		expected := map[*peer]string{}
		for i := range uint64(8) {
			requests, replies := mixedScript("key"+strconv.FormatUint(i, 10), i)
			p := s.dial()
			p.sendAside(requests + closeFrame)
			expected[p] = replies
		}
		for p, replies := range expected {
			p.expect(replies).expectEnd()
		}
	})
}

func TestRequestsThatArriveAByteAtATimeAreAnswered(t *testing.T) {
	eachWay(t, func(t *testing.T, w way) {
		s := w.start(t)
		received := 0
		for requests, replies := range map[string]string{
			set("a", text("hi")) + get("a"): frame(null) + frame(text("hi")),
			array("ECHO", "x") + "PING\r\n": "$1\r\nx\r\n+PONG\r\n",
		} {
			p, pacer := s.dial(), s.dial()
			for i := range len(requests) {
				p.send(requests[i : i+1])
				pacer.ping() // so that the server has time to read the byte alone
			}
			p.expect(replies)
			received += len(requests) * (1 + len("PING\r\n"))
		}
		s.await("crabdb_received_bytes_total", received)
	})
}

func TestAMillionRequestsWrittenBeforeAnyReplyIsReadAreAllAnswered(t *testing.T) {
	t.Parallel()
	const million = 1_000_000
	p := auto.start(t).dial().gives(set("", integer(7)), null)
	p.send(strings.Repeat(get(""), million-1), del("")).expect(strings.Repeat(frame(integer(7)), million)).gives(get(""), null)
}

func TestTheServerReadsOnWhileItsRepliesWait(t *testing.T) {
	const requests = 2000 // far more bytes, in each direction, than sockets hold
	value := text(strings.Repeat("v", 8<<10))
	eachWay(t, func(t *testing.T, w way) {
		w.start(t).dial().send(strings.Repeat(call("ECHO", value), requests)).expect(strings.Repeat(frame(value), requests))
	})
}

func TestAClientThatNeverReadsHoldsLittleMemoryAndNoLock(t *testing.T) {
	value := text(strings.Repeat("v", 1<<20))
	eachWay(t, func(t *testing.T, w way) {
		s := w.start(t, "--loops", "1", "--workers", "1")
		other := s.dial().gives(set("big", value), null)
		for range 3 {
			s.dial().send(strings.Repeat(get("big"), 10_000))
		}
		s.awaitAtLeast("crabdb_buffer_bytes", 3<<20)
		for range 10 {
			other.gives(set("big", value), value)
		}
		if held, heap := s.metric("crabdb_buffer_bytes"), s.metric("go_memstats_heap_alloc_bytes"); held > 12<<20 || heap > 128<<20 {
			t.Errorf("the buffers hold %d bytes, and the heap %d", held, heap)
		}
	})
}

func TestAClientThatShutsItsWriteSideGetsEveryReply(t *testing.T) {
	value := text(strings.Repeat("v", 1<<20))
	eachWay(t, func(t *testing.T, w way) {
		s := w.start(t, "--fsync", "always")
		for _, e := range [][2]string{
			{set("big", value), frame(null)},
			{"INCR n\r\nKEYS n\r\nGET n", ":1\r\n*1\r\n$1\r\nn\r\n"},
			{strings.Repeat(get("big"), 16) + del("n") + del("big")[:10], strings.Repeat(frame(value), 16) + frame(integer(1))},
		} {
			p := s.dial().send(e[0])
			p.closeWrite()
			p.expect(e[1]).expectEnd()
		}
		s.await("crabdb_connections", 0)
	})
}

// A reply that went to a closed descriptor would reach whichever connection has that number next.
func TestClientsThatVanishLeaveNothingBehindAndTheirRepliesReachNobody(t *testing.T) {
	eachWay(t, func(t *testing.T, w way) {
		s := w.start(t, "--fsync", "always")
		s.dial().gives(set("big", text(strings.Repeat("v", 200<<10))), null)
		descriptors, goroutines := s.metric("process_open_fds"), s.metric("go_goroutines")
		for i := range 60 {
			p := s.dial().send(set("a", integer(i)), call("WATCH", text("a")), strings.Repeat(get("big"), i%3*20), get("a")[:i%12])
			if i%2 == 0 {
				p.reset()
			} else {
				p.Close()
			}
			s.dial().ping().send("QUIT\r\n").expect("+OK\r\n").expectEnd()
		}
		s.await("crabdb_connections", 1)
		s.await("crabdb_buffer_bytes", 0)
		s.awaitAtMost("process_open_fds", descriptors)
		s.awaitAtMost("go_goroutines", goroutines+4) // a loop starts a goroutine with its first connection
	})
}

func TestAnIdleConnectionHoldsNoGoroutineAndNoBuffer(t *testing.T) {
	t.Parallel()
	for _, w := range []way{auto, pooled} {
		s := w.start(t, "--pprof", "--loops", "1")
		echo := text(strings.Repeat("x", 8<<10))
		liveHeap := func() int {
			for range 2 { // pools outlast one collection
				response, err := http.Get("http://" + s.Logged("ready", "admin_listen") + "/debug/pprof/heap?gc=1")
				must(t, err)
				response.Body.Close()
			}
			return s.metric("go_memstats_heap_alloc_bytes")
		}
		s.dial().ping()
		const peers = 1000
		heap, goroutines := liveHeap(), s.metric("go_goroutines")
		for range peers {
			s.dial().gives(call("ECHO", echo), echo)
		}
		s.await("crabdb_buffer_bytes", 0)
		s.awaitAtMost("go_goroutines", goroutines+4) // the admin port's come and go
		crabtest.Eventually(t, "a connection takes under 2 KiB", func() bool { return liveHeap()-heap < peers*2<<10 })
	}
}
