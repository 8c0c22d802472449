package command

import (
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"crabdb/codec"
	"crabdb/storage"
)

// resolves checks what RESOLVE gives: the object over CALL, and its text over RESP.
func (c *conn) resolves(arguments, want string) {
	c.t.Helper()
	words := anySlice(strings.Fields("RESOLVE " + arguments))
	if c.client.Protocol == Native {
		c.expect(want, words...)
	} else {
		c.expectText(want, words...)
	}
}

func TestAPathPassesThroughLinksAndDepthCountsFromWhereItEnds(t *testing.T) {
	eachDoor(t, func(_ *testing.T, c *conn) {
		c.put("city", `{"name":"Oslo"}`)
		c.put("org", `{"city":{"_link":"city"}}`)
		c.put("user", `{"name":"Ada","org":{"_link":"org"}}`)
		c.put("feed", `[{"_link":"me"},{"_link":"absent"},{"name":"inline"},7,{"_link":"user"}]`)
		c.script("LINK me user")
		for arguments, want := range map[string]string{
			"me DEPTH 0":                 `{"_link":"user"}`,
			"me":                         `{"name":"Ada","org":{"_link":"org"}}`,
			"me depth 255":               `{"name":"Ada","org":{"city":{"name":"Oslo"}}}`,
			"me PATH $.org.city.name":    `"Oslo"`,
			"me path org.city DEPTH 0":   `{"_link":"city"}`,
			"me PATH $.org":              `{"city":{"_link":"city"}}`,
			"me DEPTH 2 PATH $.org":      `{"city":{"name":"Oslo"}}`,
			"me PATH $.org.absent":       `null`,
			"feed PATH $[1]":             `null`,
			"feed PATH $[1].name":        `null`,
			"feed PATH $[*].name":        `["Ada","inline","Ada"]`,
			"feed PATH $[*].org.*":       `[{"name":"Oslo"},{"name":"Oslo"}]`,
			"feed PATH $[*].absent":      `[]`,
			"absent":                     `null`,
			"absent PATH $[*] DEPTH 255": `null`,
		} {
			c.resolves(arguments, want)
		}
		c.script("SET city x PX 5")
		c.advance(5 * time.Millisecond)
		c.resolves("org", `{"city":null}`)
		c.resolves("org PATH $.city.name", `null`)
	})
}

func TestACycleStaysALinkYetAPathMayGoRoundIt(t *testing.T) {
	eachDoor(t, func(_ *testing.T, c *conn) {
		c.script("LINK A B\nLINK B A\nLINK self self")
		c.resolves("A DEPTH 5", `{"_link":"A"}`)
		c.resolves("A PATH $.x", `null`)
		c.resolves("self PATH $[*]", `[]`)

		c.put("x", `{"n":1,"next":{"_link":"y"}}`)
		c.put("y", `{"n":2,"next":{"_link":"x"}}`)
		c.resolves("x PATH $.next DEPTH 9", `{"n":2,"next":{"_link":"x"}}`)
		c.resolves("x PATH $.next.next DEPTH 9", `{"_link":"x"}`)
		c.resolves("x PATH $"+strings.Repeat(".next", codec.MaxDepth)+".n", `2`)
		c.expect("-ERR the path passes through more than 255 links", "RESOLVE", "x", "PATH", "$"+strings.Repeat(".next", codec.MaxDepth+1)+".n")
	})
}

func TestABadLinkCommandNamesItsCause(t *testing.T) {
	eachDoor(t, func(_ *testing.T, c *conn) {
		c.script(`
			RESOLVE k DEPTH 256 -> -ERR DEPTH is an integer from 0 to 255
			RESOLVE k DEPTH -1 -> -ERR DEPTH is an integer
			RESOLVE k DEPTH -> -ERR syntax error
			RESOLVE k $.a 1 -> -ERR syntax error
			RESOLVE k PATH $[?(@.a)] DEPTH 1 -> -ERR bad path`)
		c.expect("-ERR a key is longer", "LINK", "k", strings.Repeat("t", codec.MaxKey+1))
		c.script(`LINK k "\xff"`)
		c.resolves("k DEPTH 0", `{"_link":{"_bytes":"/w=="}}`)
	})
}

func TestLinksThatFanOutEndInAnError(t *testing.T) {
	c := newRig(t, func(config *Config, _ *storage.Options) { config.MaxRequest = 64 << 10 }).connect(RESP2)
	for i := range 40 {
		c.put(fmt.Sprint(i), fmt.Sprintf(`[{"_link":"%d"},{"_link":"%[1]d"}]`, i+1))
	}
	c.expect("-ERR the value is larger than the limit", "RESOLVE", "0", "DEPTH", 255)
	c.expect("-ERR the value is larger than the limit", "RESOLVE", "0", "PATH", "$"+strings.Repeat("[*]", 39))
	c.expect("-ERR the request follows more than 1,000,000 links", "RESOLVE", "0", "PATH", "$"+strings.Repeat("[*]", 40)+".absent")
}

func TestAResolvedReadNeverShowsHalfOfATransaction(t *testing.T) {
	for _, engine := range []storage.Engine{storage.EngineMemory, storage.EngineDisk} {
		t.Run(string(engine), func(t *testing.T) {
			const accounts, rounds = 12, 300
			r := newRig(t, func(_ *Config, o *storage.Options) { o.Engine, o.CacheSize = engine, 1 })
			links := make([]string, accounts)
			for i := range links {
				r.put(fmt.Sprint("account:", i), `{"balance":0}`)
				links[i] = fmt.Sprintf(`{"_link":"account:%d"}`, i)
			}
			r.put("bank", "["+strings.Join(links, ",")+"]")

			var (
				group   sync.WaitGroup
				readers atomic.Int32
				moves   atomic.Int64
			)
			readers.Store(2)
			for w := range 2 {
				c := r.connect(RESP2)
				group.Go(func() {
					for i := w; readers.Load() > 0; i++ {
						c.do("MULTI")
						c.do("HINCRBY", fmt.Sprint("account:", i%accounts), "balance", i)
						c.do("JSON.NUMINCRBY", fmt.Sprint("account:", i*7%accounts), "balance", -i)
						c.do("EXEC")
						moves.Add(1)
					}
				})
			}
			for _, path := range []string{"$", "$[*].balance"} { // by depth, and by path
				c := r.connect(Native)
				group.Go(func() {
					defer readers.Add(-1)
					for i := 0; i < rounds || moves.Load() < rounds; i++ {
						view := c.object("RESOLVE", "bank", "PATH", path)
						if sum, n := sumOfBalances(view); sum != 0 || n != accounts {
							t.Errorf("RESOLVE shows %s", view)
							return
						}
					}
				})
			}
			group.Wait()
		})
	}
}

// sumOfBalances adds up a List of accounts, or of their balances, and counts those found.
func sumOfBalances(list codec.Object) (sum int64, n int) {
	for _, item := range list.Items() {
		if item.Kind() == codec.Map {
			item = fieldOf(item, []byte("balance"))
		}
		if item.Kind() == codec.Int {
			sum, n = sum+item.Int(), n+1
		}
	}
	return sum, n
}
