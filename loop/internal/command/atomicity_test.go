package command

import (
	"fmt"
	"strconv"
	"sync"
	"testing"

	"crabdb/storage"
)

const rounds = 300

// together runs each actor's rounds on two connections, all at once, and then check.
func together(t *testing.T, prepare string, check func(*conn), actors ...func(c *conn, round int)) {
	for _, engine := range []storage.Engine{storage.EngineAOF, storage.EngineDisk} {
		t.Run(string(engine), func(t *testing.T) {
			r := newRig(t, func(_ *Config, options *storage.Options) { options.Engine = engine })
			r.connect(RESP2).script(prepare)
			var running sync.WaitGroup
			for i := range 2 * len(actors) {
				c := r.connect(RESP3)
				c.onLoop = i%2 == 0
				running.Go(func() {
					for round := 0; round < rounds && !t.Failed(); round++ {
						actors[i/2](c, round)
					}
				})
			}
			running.Wait()
			check(r.connect(RESP2))
		})
	}
}

func TestNobodySeesHalfOfAnMset(t *testing.T) {
	allEqual := func(c *conn) {
		if values := textsOf(c.object("MGET", "a", "b", "c", "d")); values[0] != values[3] {
			c.t.Errorf("MGET saw %q", values)
		}
	}
	together(t, "MSET a 0 b 0 c 0 d 0", allEqual,
		func(c *conn, n int) { c.expect(`"OK"`, "MSET", "a", n, "b", n, "c", n, "d", n) },
		func(c *conn, n int) { c.expect(`"OK"`, "MSET", "d", -n, "c", -n, "b", -n, "a", -n) },
		func(c *conn, _ int) { allEqual(c) })
}

func TestARenamedKeyIsAlwaysInExactlyOnePlace(t *testing.T) {
	inOnePlace := func(c *conn) { c.script("EXISTS a b c -> 1\nDBSIZE -> 1\nMSETNX a x b x c x -> 0") }
	names := []string{"a", "b", "c"}
	together(t, "SET a token", inOnePlace,
		func(c *conn, n int) { c.do("RENAME", names[n%3], names[(n+1)%3]) },
		func(c *conn, n int) { c.do("RENAMENX", names[(n+1)%3], names[n%3]) },
		func(c *conn, _ int) { inOnePlace(c) })
}

func TestTransfersInTransactionsKeepTheSum(t *testing.T) {
	balanced := func(c *conn) {
		var a, b int
		c.script("MULTI\n" + `GET a -> "QUEUED"` + "\n" + `GET b -> "QUEUED"`)
		if _, err := fmt.Sscanf(c.do("EXEC"), `["%d","%d"]`, &a, &b); err != nil || a+b != 0 {
			c.t.Errorf("the accounts hold %d and %d: %v", a, b, err)
		}
	}
	together(t, "MSET a 0 b 0", func(c *conn) { c.expect(fmt.Sprintf(`["%d","%d"]`, -2*rounds, 2*rounds), "MGET", "a", "b") },
		func(c *conn, _ int) {
			c.script("MULTI\n" + `DECR a -> "QUEUED"` + "\n" + `INCR b -> "QUEUED"`)
			c.do("EXEC")
		},
		func(c *conn, _ int) { balanced(c) })
}

func TestNoIncrementIsLostByAnyMethod(t *testing.T) {
	read := func(c *conn) int {
		n, _ := strconv.Atoi(string(c.object("GET", "n").Bytes())) // a 0 for anything else spoils the total
		return n
	}
	together(t, "SET n 0", func(c *conn) { c.expect(fmt.Sprintf(`"%d"`, 6*rounds), "GET", "n") },
		func(c *conn, _ int) { c.do("INCR", "n") },
		func(c *conn, _ int) {
			for n := read(c); c.do("SET", "n", n+1, "IFEQ", n) == "null"; {
				n = read(c)
			}
		},
		func(c *conn, _ int) {
			for reply := "null"; reply == "null"; reply = c.do("EXEC") {
				c.script("WATCH n")
				n := read(c)
				c.script("MULTI")
				c.do("SET", "n", n+1)
			}
		})
}
