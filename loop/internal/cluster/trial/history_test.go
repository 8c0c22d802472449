package trial

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/anishathalye/porcupine"

	"crabdb/internal/crabtest"
	"crabdb/internal/wiretest"
)

// history records what clients saw of some counters, which they read, set and increment.
// A write that was lost, applied twice, or applied after NOTAPPLIED makes it illegal.
type history struct {
	began time.Time
	// era picks the keys in use. Each write in doubt doubles the search, so each fault gets new ones.
	era    atomic.Int64
	values atomic.Int64 // makes each SET's unique

	reads, writes atomic.Int64 // that succeeded
	mu            sync.Mutex
	byKey         map[string][]porcupine.Operation
}

type request struct {
	command string
	value   int64
}

type response struct {
	value   int64
	inDoubt bool
}

const keysPerEra = 3

func newHistory() *history {
	return &history{began: time.Now(), byKey: map[string][]porcupine.Operation{}}
}

// client returns one that picks among these commands.
func (h *history) client(commands ...string) step {
	return func(c *wiretest.Conn, random *rand.Rand) error {
		// Some reads go back to the era before, for a write that its fault may have lost.
		command, era := commands[random.IntN(len(commands))], h.era.Load()
		if command == "GET" && random.IntN(4) == 0 {
			era = max(era-1, 0)
		}
		return h.perform(c, command, fmt.Sprintf("counter:%d:%d", era, random.IntN(keysPerEra)))
	}
}

func (h *history) perform(c *wiretest.Conn, command, key string) error {
	in, words := request{command: command}, []string{command, key}
	if command == "SET" {
		in.value = h.values.Add(1_000_000)
		words = append(words, strconv.FormatInt(in.value, 10))
	}
	op := porcupine.Operation{Input: in, Call: int64(time.Since(h.began))}
	reply, err := c.Do(words...)
	op.Return = int64(time.Since(h.began))
	switch {
	case err == nil:
		value, _ := strconv.ParseInt(plain(reply), 10, 64) // an absent key counts as 0
		op.Output = (response{value: value})
		if command == "GET" {
			h.reads.Add(1)
		} else {
			h.writes.Add(1)
		}
	case command == "GET" || code(err) == "NOTAPPLIED":
		return err
	default:
		op.Output, op.Return = response{inDoubt: true}, math.MaxInt64
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.byKey[key] = append(h.byKey[key], op)
	return err
}

// readAll ends the history with a read of every key. The clients must have stopped.
func (h *history) readAll(n *node) {
	keys := slices.Collect(maps.Keys(h.byKey))
	crabtest.Eventually(n.t, n.id+" has read every counter", func() bool {
		c, err := n.dial(false)
		if err != nil {
			return false
		}
		defer c.Close()
		keys = slices.DeleteFunc(keys, func(key string) bool { return h.perform(c, "GET", key) == nil })
		return len(keys) == 0
	})
}

var counter = porcupine.Model{
	Init: func() any { return int64(0) },
	Step: func(state, input, output any) (bool, any) {
		value, in, out := state.(int64), input.(request), output.(response)
		switch in.command {
		case "SET":
			return true, in.value
		case "INCR":
			value++
		}
		return out.inDoubt || out.value == value, value
	},
}

// check returns porcupine's verdict, and if that is not Ok, the key that it is about.
func (h *history) check() (porcupine.CheckResult, string) {
	for key, operations := range h.byKey {
		if verdict := porcupine.CheckOperationsTimeout(counter, operations, crabtest.Patience); verdict != porcupine.Ok {
			return verdict, key
		}
	}
	return porcupine.Ok, ""
}
