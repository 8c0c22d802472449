package command

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"crabdb/codec"
)

// textsOf returns the strings of a List, sorted.
func textsOf(list codec.Object) (texts []string) {
	for _, item := range list.Items() {
		texts = append(texts, string(item.Bytes()))
	}
	slices.Sort(texts)
	return texts
}

// fill stores n keys that start with prefix, and returns them sorted.
func (r *rig) fill(prefix string, n int) (keys []string) {
	for i := range n {
		keys = append(keys, fmt.Sprintf("%s%06d", prefix, i))
		r.put(keys[i], `1`)
	}
	return keys
}

// scanAll goes from cursor 0 back to 0, and returns the keys sorted.
func (c *conn) scanAll(options ...any) (keys []string, pages int) {
	for cursor := "0"; pages == 0 || cursor != "0"; pages++ {
		for i, part := range c.object(append([]any{"SCAN", cursor}, options...)...).Items() {
			if i == 0 {
				cursor = string(part.Bytes())
			}
			keys = append(keys, textsOf(part)...)
		}
	}
	slices.Sort(keys)
	return keys, pages
}

func TestScanAndKeysFindEachMatchOnce(t *testing.T) {
	eachDoor(t, func(t *testing.T, c *conn) {
		users := c.fill("user:", 2*chunkKeys+1)
		c.fill("order:", 100)
		c.put("", `{}`)
		c.script(`SET user:gone 1 PX 5`)
		c.advance(time.Second)
		if got := textsOf(c.object("KEYS", "u[a-z]?r:*")); !slices.Equal(got, users) {
			t.Errorf("KEYS found %d of %d", len(got), len(users))
		}
		for count, wantPages := range map[int64]int{100: 12, chunkKeys + 100: 2, 1 << 62: 1} {
			if got, pages := c.scanAll("MATCH", "user:*", "COUNT", count); !slices.Equal(got, users) || pages != wantPages {
				t.Errorf("SCAN with COUNT %d found %d of %d, in %d pages", count, len(got), len(users), pages)
			}
		}
		c.script(`
			SCAN 0 TYPE HASH COUNT 9999 -> ["0",[""]]
			SCAN 0 TYPE zset COUNT 9999 -> ["0",[]]
			SCAN 18446744073709551615 -> ["0",[]]
			KEYS "" -> [""]
			SCAN 18446744073709551616 -> -ERR invalid cursor
			SCAN -1 -> -ERR invalid cursor
			SCAN 0 COUNT 0 -> -ERR syntax
			SCAN 0 COUNT x -> -ERR value is not an integer
			SCAN 0 MATCH -> -ERR syntax`)
	})
}

func TestAHostilePatternEnds(t *testing.T) {
	c := newRig(t).connect(RESP2)
	c.put(strings.Repeat("a", 500), `1`)
	c.expect(`[]`, "KEYS", strings.Repeat("a*", 200)+"b")
	c.expect("-ERR a pattern is longer", "SCAN", 0, "MATCH", strings.Repeat("*", codec.MaxKey+1))
}

func TestKeysInATransactionSeesItsWrites(t *testing.T) {
	eachDoor(t, func(_ *testing.T, c *conn) {
		c.fill("other:", 2*chunkKeys)
		c.script(`
			SET a1 1
			MULTI
			RENAME a1 a2 -> "QUEUED"
			KEYS a* -> "QUEUED"
			FLUSHALL -> "QUEUED"
			SET b 1 -> "QUEUED"
			SCAN 0 COUNT 9999 -> "QUEUED"
			RANDOMKEY -> "QUEUED"
			DBSIZE -> "QUEUED"
			EXEC -> ["OK",["a2"],"OK","OK",["0",["b"]],"b",1]`)
	})
}

func TestRandomKeyReachesEveryLiveKeyAndNoOther(t *testing.T) {
	c := newRig(t).connect(RESP2)
	for i := range 100 {
		c.expect(`"OK"`, "SET", i, "expired", "PX", 1)
	}
	c.advance(time.Second)
	c.expect(`null`, "RANDOMKEY")
	unseen := c.fill("k", 3)
	all := slices.Clone(unseen)
	for tries := 0; len(unseen) > 0 || tries < 50; tries++ {
		key := string(c.object("RANDOMKEY").Bytes())
		if !slices.Contains(all, key) || tries > 100_000 {
			t.Fatalf("try %d gave %q, with %q yet to come", tries, key, unseen)
		}
		unseen = slices.DeleteFunc(unseen, func(k string) bool { return k == key })
	}
}
