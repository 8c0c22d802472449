package loop_test

import (
	"io"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"crabdb/internal/crabtest"
)

// pair is the state that a history is about: the objects under the keys a and b.
type pair [2]string

// operation is a request, with what it does to a pair and must reply.
type operation struct {
	request string
	apply   func(*pair) string
}

func randomOperation(random *rand.Rand, unique int) operation {
	i, value := random.IntN(2), integer(unique)
	name := "ab"[i : i+1]
	if random.IntN(40) == 0 {
		value = list(value, text(strings.Repeat("x", 70<<10))) // for a worker
	}
	swap := func(value string) func(*pair) string {
		return func(p *pair) (previous string) {
			previous, p[i] = p[i], value
			return previous
		}
	}
	switch random.IntN(7) {
	case 0, 1:
		return operation{set(name, value), swap(value)}
	case 2:
		return operation{del(name), swap(null)}
	case 3:
		return operation{get(name), func(p *pair) string { return p[i] }}
	case 4:
		return operation{call("MGET", text("a"), text("b")), func(p *pair) string { return list(p[:]...) }}
	case 5:
		return operation{resolve("both", 1), func(p *pair) string { return list(p[:]...) }}
	default:
		return operation{call("MSET", text("a"), value, text("b"), value), func(p *pair) string {
			*p = pair{value, value}
			return text("OK")
		}}
	}
}

var pairModel = porcupine.Model{
	Init: func() any { return pair{null, null} },
	Step: func(state, input, output any) (bool, any) {
		next := state.(pair)
		reply := input.(operation).apply(&next)
		return reply == output, next
	},
}

func TestConcurrentHistoriesAreLinearizable(t *testing.T) {
	eachWay(t, func(t *testing.T, w way) {
		const clients, each = 5, 200
		s := w.start(t, "--loops", "2")
		s.dial().gives(set("both", list(link("a"), link("b"))), null)
		history, began := make([]porcupine.Operation, clients*each), time.Now()
		var running sync.WaitGroup
		for client := range clients {
			p, random := s.dial(), rand.New(rand.NewPCG(uint64(client), 7227))
			running.Go(func() {
				for n := client * each; n < (client+1)*each; n++ {
					op, called := randomOperation(random, n), time.Since(began)
					_, _ = io.WriteString(p, op.request) // the read fails too
					reply, err := p.readFrame()
					if err != nil {
						t.Error(err)
						return
					}
					history[n] = porcupine.Operation{ClientId: client, Input: op, Call: int64(called), Output: reply, Return: int64(time.Since(began))}
				}
			})
		}
		if running.Wait(); t.Failed() {
			return
		}
		if verdict := porcupine.CheckOperationsTimeout(pairModel, history, crabtest.Patience); verdict != porcupine.Ok {
			t.Errorf("the checker's verdict is %s", verdict)
		}
	})
}
