package loop_test

import (
	"encoding/binary"
	"fmt"
	"io"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"crabdb/internal/crabtest"
)

// load is clients that write until the server goes away, and note what it has told them.
type load struct {
	acknowledged [4]atomic.Int64 // writes, by writer
	seen         atomic.Int64    // the most that a client has read of the counter
	running      sync.WaitGroup
}

func written(writer, n int) (name, value string) {
	size := 50
	if writer == 0 && n%20 == 0 {
		size = 80 << 10 // for a worker
	}
	name = fmt.Sprint(writer, ":", n)
	return name, text(name + strings.Repeat(".", size))
}

// startLoad returns once every client is well under way.
func startLoad(s *server) *load {
	l := new(load)
	for writer := range l.acknowledged {
		p := s.dial()
		window := make(chan struct{}, 1<<(3*writer)) // from no pipelining to a pipeline that is never empty
		l.running.Go(func() {
			for n, err := 0, error(nil); err == nil; n++ {
				window <- struct{}{}
				_, err = io.WriteString(p, set(written(writer, n)))
			}
			close(window)
		})
		l.running.Go(func() {
			l.read(p, func(reply string) bool {
				l.acknowledged[writer].Add(1)
				<-window
				return reply == null
			})
			for range window { // frees the sender
			}
		})
	}
	for _, request := range []string{call("INCR", text("counter")), get("counter")} {
		p := s.dial().send(request)
		l.running.Go(func() {
			l.read(p, func(reply string) bool {
				if len(reply) == len(integer(0)) && request == get("counter") {
					l.seen.Store(int64(binary.BigEndian.Uint64([]byte(reply[1:]))))
				}
				_, _ = io.WriteString(p, request) // the read fails too
				return reply[0] != bareError[0]
			})
		})
	}
	crabtest.Eventually(s.t, "the load is under way", func() bool {
		return l.acknowledged[0].Load() > 25 && l.acknowledged[3].Load() > 1000 && l.seen.Load() > 10
	})
	return l
}

// read passes on replies until the connection ends, and then closes it.
func (l *load) read(p *peer, accept func(reply string) bool) {
	defer p.Close()
	for {
		reply, err := p.readFrame()
		if err != nil {
			if !gone(err) {
				p.t.Error(err)
			}
			return
		}
		if !accept(reply) {
			p.t.Errorf("got the reply %.80q", reply)
			return
		}
	}
}

// verify restarts the server, and requires all that it acknowledged or showed, and no write
// without the same client's earlier ones. It returns how many writes were kept unacknowledged.
func (l *load) verify(t *testing.T, dir string) (surplus int) {
	t.Helper()
	l.running.Wait()
	p := auto.start(t, "--data-dir", dir).dial()
	keys := 1
	for writer := range l.acknowledged {
		acknowledged, kept := int(l.acknowledged[writer].Load()), 0
		for found := true; found; {
			var requests []string
			for n := range 256 {
				name, _ := written(writer, kept+n)
				requests = append(requests, get(name))
			}
			p.send(requests...)
			for range requests {
				reply, err := p.readFrame()
				must(t, err)
				if _, want := written(writer, kept); found && reply == want {
					kept++
				} else {
					found = false
				}
			}
		}
		if kept < acknowledged {
			t.Errorf("writer %d had %d writes acknowledged, and %d were kept", writer, acknowledged, kept)
		}
		keys, surplus = keys+kept, surplus+kept-acknowledged
	}
	p.gives(call("DBSIZE"), integer(keys))
	if counter := p.ask(get("counter")); counter < integer(int(l.seen.Load())) {
		t.Errorf("a client read %d from the counter, which is now %q", l.seen.Load(), counter)
	}
	return surplus
}
