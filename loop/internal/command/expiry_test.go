package command

import (
	"testing"
	"time"

	"crabdb/codec"
	"crabdb/storage"
)

func TestAKeyLastsExactlyUntilItsDeadline(t *testing.T) {
	eachDoor(t, func(_ *testing.T, c *conn) {
		c.script(`
			EXPIRE a 10 -> 0
			TTL a -> -2
			PEXPIRETIME a -> -2
			SET a 1
			TTL a -> -1
			EXPIRETIME a -> -1
			PERSIST a -> 0
			EXPIREAT a 1800000060 -> 1
			TTL a -> 60
			PERSIST a -> 1
			PTTL a -> -1
			PEXPIREAT a 9223372036854775807 -> 1
			EXPIRETIME a -> 9223372036854776
			PEXPIRE a 1500 -> 1
			TTL a -> 2
			PEXPIRETIME a -> 1800000001500`)
		c.advance(time.Millisecond)
		c.script(`TTL a -> 1`)
		c.advance(1498 * time.Millisecond)
		c.script("PTTL a -> 1\n" + `GET a -> "1"`)
		c.advance(time.Millisecond)
		c.script(`
			GET a -> null
			PERSIST a -> 0
			TTL a -> -2
			DEL a -> 0`)
	})
}

func TestExpireObeysItsConditions(t *testing.T) {
	eachDoor(t, func(_ *testing.T, c *conn) {
		c.script(`
			SET a 1
			EXPIRE a 10 XX -> 0
			EXPIRE a 10 GT -> 0
			EXPIRE a 10 XX LT -> 0
			EXPIRE a 10 LT -> 1
			EXPIRE a 20 NX -> 0
			EXPIRE a 10 GT -> 0
			EXPIRE a 10 LT -> 0
			EXPIRE a -1 GT -> 0
			EXPIRE a 20 xx gt -> 1
			EXPIRE a 5 NX GT -> -ERR NX and XX, GT or LT
			EXPIRE a 5 GT LT -> -ERR GT and LT
			EXPIRE a 5 soon -> -ERR Unsupported option 'soon'
			EXPIRE a five -> -ERR value is not an integer
			EXPIRE a 9223372036854775 -> -ERR invalid expire time in 'expire' command
			EXPIREAT a -9223372036854776 -> -ERR invalid expire time in 'expireat' command
			TTL a -> 20`)
	})
}

func TestATimeThatHasPassedRemovesTheKey(t *testing.T) {
	c := newRig(t).connect(RESP2)
	for _, name := range []string{"EXPIRE", "PEXPIRE", "EXPIREAT", "PEXPIREAT"} {
		for _, n := range []int64{0, -1, -epoch.Unix(), -epoch.UnixMilli()} {
			c.put("a", `1`)
			c.expect(`1`, name, "a", n)
			c.expect(`0`, "DBSIZE")
		}
	}
}

func withDefaultTTL(config *Config, _ *storage.Options) { config.DefaultTTL = time.Minute }

func TestTheDefaultTTLGoesToValuesThatAreCreatedOrReplaced(t *testing.T) {
	eachDoor(t, func(t *testing.T, c *conn) {
		for _, test := range []struct {
			words                []any
			whenAbsent, whenHeld string // the key's TTL afterwards; it is held with none
		}{
			{[]any{"SET", "a", 1}, "60", "60"},
			{[]any{"SET", "a", 1, "GET"}, "60", "60"},
			{[]any{"MSET", "b", 1, "a", 1}, "60", "60"},
			{[]any{"GETSET", "a", 1}, "60", "60"},
			{[]any{"PUT", "a", 1}, "60", "60"},
			{[]any{"SET", "a", 1, "EX", 99}, "99", "99"},
			{[]any{"PUT", "a", 1, "ttl=99"}, "99", "99"},
			{[]any{"SET", "a", 1, "KEEPTTL"}, "60", "-1"},
			{[]any{"SETNX", "a", 1}, "60", "-1"},
			{[]any{"INCR", "a"}, "60", "-1"},
			{[]any{"INCRBYFLOAT", "a", 0.5}, "60", "-1"},
			{[]any{"APPEND", "a", 1}, "60", "-1"},
			{[]any{"SETRANGE", "a", 1, 1}, "60", "-1"},
			{[]any{"COPY", "lasting", "a", "REPLACE"}, "-1", "-1"},
		} {
			c.put("lasting", `1`)
			c.do("DEL", "a")
			c.do(test.words...)
			whenAbsent := c.do("TTL", "a")
			c.put("a", `1`)
			c.do(test.words...)
			if whenHeld := c.do("TTL", "a"); whenAbsent != test.whenAbsent || whenHeld != test.whenHeld {
				t.Errorf("%v leaves a TTL of %s on a new key, and %s on an old one", test.words, whenAbsent, whenHeld)
			}
		}
		if c.client.Protocol == Native {
			c.frame(codec.Request{Op: codec.OpSet, Key: []byte("a"), Value: fromJSON(t, `1`)})
			c.expect("60", "TTL", "a")
		}
	}, withDefaultTTL)
}
